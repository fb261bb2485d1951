"""A character in a pose, with its locks: where every single-pose feature starts."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...body.roles import ARM, LEG, part_of
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError, listed
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from ..character import Character
from .results import Lock, Miss, Solved
from .session import Posing

# The parts whose own chains hardly move them.
TRUNK = ("spine", "neck", "head", "clavicle", "upper_arm", "thigh")


@dataclass(eq=False)
class Poser:
    character: Character
    pose: Pose  # one frame
    locks: list[Lock] = field(default_factory=list)
    # The world rotations that feet and toes had before their heels lifted, for those now freed.
    resting: dict[int, np.ndarray] = field(default_factory=dict)

    @cached_property
    def world(self) -> World:
        return forward(self.character.skeleton, self.pose)

    def begin(
        self, pose: Pose | None = None, firm: Collection[int] = (), restarts: bool = True
    ) -> Posing:
        """Start from a one-frame pose, by default the present one, and settle the locks on it."""
        figure, pose = self.character, pose or self.pose
        return Posing(
            figure.skeleton, figure.limits, figure.length, pose, self.locks, firm, restarts
        )

    def chain_for(self, bone: int, kind: str, base: int | None, turns_itself: bool) -> Chain:
        if kind == "BASE" and base is None:
            raise LimbwiseError("The chain has no base bone. Name one, or pick another chain")
        kind = self._automatic_chain(bone) if kind == "AUTO" else kind
        return self.character.chains.of(bone, kind, base, turns_itself)

    def _automatic_chain(self, bone: int) -> str:
        """The body for a humanoid's trunk, and for a limb while a lock holds the body somewhere."""
        body = self.character.humanoid
        part = part_of(body.role(bone) or "") if body else ""
        grounded = any(lock.supports for lock in self.locks)
        return "BODY" if part in TRUNK or (grounded and part in (*ARM, *LEG)) else "LIMB"

    def selectable(self, bone: int) -> str:
        """The name of the bone that a press on this one selects."""
        return self.character.name(bone)

    def is_pinned(self, bone: int) -> bool:
        """Whether a lock holds this very bone in one place."""
        goals = (goal for lock in self.locks for goal in lock.goals)
        return any(isinstance(goal, Position) and goal.bone == bone for goal in goals)

    def held_bones(self) -> list[int]:
        return [bone for lock in self.locks for goal in lock.goals for bone in goal.bones]

    def lock_warnings(self, solved: Solved) -> list[str]:
        return [
            f"The lock '{lock.name}' is off by {miss.text(self.character.length_text)}"
            for lock, miss in zip(self.locks, solved.locks, strict=False)
            if not miss.reached
        ]

    def miss_warnings(self, solved: Solved, bone: int, name: str) -> list[str]:
        """How far a bone stopped short, and what held it back."""
        if solved.reached:
            return []
        worst = Miss(
            False, max(m.distance for m in solved.goals), max(m.angle for m in solved.goals)
        )
        names = listed([self.character.skeleton.names[limited] for limited in solved.limited])
        holders = ["the locks"] if self.locks else []
        if names:
            holders.append(f"the limits of {names}")
        if self.is_pinned(bone):
            cause = "It is locked: mute its lock, or use Move Locks Along"
        elif holders:
            cause = f"That is as near as this chain gets within {' and '.join(holders)}"
        else:
            cause = "It is out of this chain's reach"
        return [f"'{name}' is off by {worst.text(self.character.length_text)}. {cause}"]
