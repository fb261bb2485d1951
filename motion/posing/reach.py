"""Reach: one bone to a place, an orientation or both, in one step."""

from dataclasses import dataclass, field

import numpy as np

from ...solvers import rotations as rot
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ..character import Character
from ..locks.goals import orientation_goal
from ..pose_solve.natural import NaturalPosing
from ..pose_solve.poser import Poser
from ..pose_solve.results import Solved
from ..pose_solve.session import Posing


@dataclass(frozen=True, eq=False)
class Effector:
    """A bone that the animator can select, as a frame fixed to a bone of the working skeleton."""

    bone: int
    head: np.ndarray = field(default_factory=lambda: np.zeros(3))
    axes: np.ndarray = field(default_factory=rot.IDENTITY.copy)


@dataclass(frozen=True)
class PullOptions:
    """What Drag and Reach share."""

    chain: str = "LIMB"
    base: int | None = None
    solver: str = "NLP"
    posture: frozenset[str] | None = None  # the switches that are on; None for no natural posture
    twin: int | None = None  # the bone that X-Mirror moves too
    relative_mirror: bool = False  # it goes on from its own pose, and not from the mirrored one

    def is_natural(self, character: Character) -> bool:
        return self.posture is not None and self.solver == "NLP" and bool(character.humanoid)

    def posture_for(self, character: Character) -> frozenset[str]:
        return self.posture if self.posture and self.is_natural(character) else frozenset()

    def begin(self, poser: Poser) -> Posing:
        character = poser.character
        if not self.is_natural(character):
            return poser.begin()
        switches = self.posture_for(character)
        return NaturalPosing(character, poser.pose, poser.locks, switches, resting=poser.resting)


def reach(
    poser: Poser,
    effector: Effector,
    place: np.ndarray | None,
    rotation: np.ndarray | None,
    held_axes: str,
    options: PullOptions,
) -> Solved:
    """place: (3,), and rotation: (3, 3), both in world space."""
    bone = effector.bone
    goals: list[Goal] = [] if place is None else [Position(bone, place, effector.head)]
    if rotation is not None:
        # Blender takes a mirrored matrix apart into a rotation and three negative scales.
        mirror = rot.determinant(poser.world.rotation(bone)[0])
        goals.append(orientation_goal(bone, rotation @ effector.axes.T * mirror, held_axes))
    chain = poser.chain_for(bone, options.chain, options.base, rotation is not None)
    return options.begin(poser).solve(goals, chain, options.solver)
