"""A humanoid as a pull begins: what is pulled, what is locked, and how its parts lie."""

from collections.abc import Collection, Sequence

import numpy as np

from ...body.anatomy import UP, outward
from ...body.roles import FINGERS, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.goals.aim import Direction
from ...solvers.goals.base import Goal
from ...solvers.kinematics import World
from ..character import Character
from .results import Lock

HANGS = np.radians(55)  # an upper arm this near to straight down is hanging


class Situation:
    """Parts are named by their roles."""

    def __init__(
        self,
        character: Character,
        start: World,
        goals: Sequence[Goal],
        locks: Sequence[Lock],
        switches: Collection[str],
    ) -> None:
        assert character.body
        self.character, self.body, self.length = character, character.body, character.length
        self.start, self.locks, self.switches = start, locks, switches
        self.roles = {self.body.bone(role): role for role in self.body.map.bones}
        self.pulled = {self.role_at(goal.bones[0]) for goal in goals}
        self.turned = {self.role_at(goal.bones[0]) for goal in goals if goal.angular}
        self.locked = {self.role_at(lock.bone) for lock in locks if lock.bone >= 0}
        bearing = {self.role_at(lock.bone) for lock in locks if lock.supports}
        self.standing = {role for role in bearing if part_of(role) in ("foot", "toe")}

    def role_at(self, bone: int) -> str:
        """That of the nearest bone with a role, at or above this one. Fingers count as the hand."""
        for above in self.character.skeleton.lineage(bone):
            role = self.roles.get(above, "root")
            if role != "root" and part_of(role) not in FINGERS:
                return role
        return "hips"

    def axis(self, role: str, direction: np.ndarray) -> np.ndarray:
        """An anatomical direction in the bone's own frame."""
        return self.body.axes[self.body.bone(role)] @ direction

    def way(self, role: str, direction: np.ndarray) -> np.ndarray:
        """An anatomical direction in the world, at the start."""
        return self.body.frame(self.start, role)[0] @ direction

    def keeping(self, role: str, direction: np.ndarray, stiffness: float | np.ndarray) -> Direction:
        """The goal that an anatomical direction stays as it is."""
        axis, way = self.axis(role, direction), self.way(role, direction)
        return Direction(self.body.bone(role), axis, way, weight=stiffness)

    def bend(self, role: str) -> float:
        """Of a knee or an elbow."""
        side = side_of(role)
        above, along = ("thigh", -UP) if part_of(role) == "shin" else ("upper_arm", outward(side))
        return float(rot.angle_between(self.way(f"{above}.{side}", along), self.way(role, along)))

    def hangs(self, side: str) -> bool:
        return bool(self.way(f"upper_arm.{side}", outward(side)) @ -UP > np.cos(HANGS))


def any_of(roles: Collection[str], parts: Sequence[str], side: str) -> bool:
    return any(f"{part}.{side}" in roles for part in parts)
