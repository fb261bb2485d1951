"""What posing takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...solvers.chain import Chain
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.kinematics import World
from ...solvers.skeleton import Pose

# A radian of error counts as a third of a limb, so that place wins over orientation.
TURN_WEIGHT = 0.1
NEAR_ENOUGH = 5e-4  # limb lengths: under half a millimetre on a person
TURNED_ENOUGH = np.radians(0.2)


@dataclass(frozen=True, eq=False)
class Lock:
    """Goals that outrank all others, and the joints that may serve them."""

    name: str
    goals: list[Goal]
    chain: Chain
    reserve: Chain = field(default_factory=Chain)  # used only if `chain` is not enough
    index: int = -1  # its place among the armature's stored locks
    bone: int = -1  # the one that it holds, unless it is about the whole body
    supports: bool = False  # that bone can bear weight


@dataclass(frozen=True)
class Miss:
    """How far a goal, or a lock's goals, are from being met."""

    reached: bool
    distance: float  # world units
    angle: float  # radians

    @classmethod
    def of(cls, goals: list[Goal], world: World, length: float) -> "Miss":
        distance = angle = 0.0
        for goal in goals:
            residual = goal.linearise(world)[0]
            size = float(np.abs(residual).max() if goal.one_sided else np.linalg.norm(residual))
            if not goal.angular:
                distance = max(distance, size)
            else:  # a direction's residual is a chord
                chord = not isinstance(goal, Orientation)
                angle = max(angle, 2 * float(np.arcsin(min(size / 2, 1))) if chord else size)
        return cls(distance < NEAR_ENOUGH * length and angle < TURNED_ENOUGH, distance, angle)

    def text(self, length_text: Callable[[float], str]) -> str:
        """Such as "12 cm and 3.5°"."""
        distance, degrees = length_text(self.distance), np.degrees(self.angle)
        if degrees < 0.05:
            return distance
        return f"{distance} and {degrees:.1f}°" if self.distance else f"{degrees:.1f}°"


@dataclass(frozen=True, eq=False)
class Solved:
    pose: Pose
    turned: list[int]  # the bones whose rotations differ from the example's
    slid: list[int]
    goals: list[Miss]  # in the order given
    locks: list[Miss]
    limited: list[int]  # the bones that a limit stopped

    @property
    def reached(self) -> bool:
        return all(outcome.reached for outcome in self.goals)
