"""Pose an armature by goals, within its limits and while its locks hold."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from ...body.chains import Chains
from ...motion.posing.results import Lock, Outcome, Solved
from ...motion.posing.session import Posing
from ...solvers.chain import Chain
from ...solvers.errors import listed
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ...solvers.kinematics import forward
from ...solvers.skeleton import Pose
from ..armature import constrained_bones
from ..rig import Rig
from ..units import length_text
from .joint_settings import is_slide_range, read_limits
from .lock_goals import read_locks


class Poser:
    """A rig's limits, chains and locks. Like the rig, it lasts for one operator."""

    def __init__(self, rig: Rig, locks: Iterable[Any] | None = None) -> None:
        """locks: the stored locks to keep; by default all of the armature's."""
        self.rig, self.length = rig, rig.length
        self.limits = read_limits(rig)
        self.chains = Chains(rig.skeleton, rig.body, self.limits)
        self.pose = rig.read_pose()
        self.world = forward(rig.skeleton, self.pose)
        self.locks, self._lock_warnings = read_locks(rig, self.chains, self.world, locks)

    def begin(
        self,
        pose: Pose | None = None,
        locks: Sequence[Lock] | None = None,
        firm: Collection[int] = (),
        restarts: bool = True,
    ) -> Posing:
        """Start from a one-frame pose, by default the present one, and settle the locks on it."""
        pose, locks = pose or self.pose, self.locks if locks is None else locks
        return Posing(self.rig.skeleton, self.limits, self.length, pose, locks, firm, restarts)

    def solve(
        self,
        pose: Pose,
        goals: Sequence[Goal] = (),
        chain: Chain | str = "LIMB",
        solver: str = "NLP",
        locks: Sequence[Lock] | None = None,
        firm: Collection[int] = (),
    ) -> Solved:
        """The nearest pose that keeps the locks and meets the goals. Nothing is written.

        chain: the joints, or BONE, LIMB or BODY for that chain of each goal's bone.
        firm: bones that give way to the locks only if nothing else will do.
        """
        if isinstance(chain, str):
            kind, chain = chain, Chain()
            for goal in goals:
                own = goal.angular or getattr(goal, "offset", None) is not None
                chain |= self.chains.of(goal.bones[0], kind, turns_itself=own)
        return self.begin(pose, locks, firm).solve(goals, chain, solver)

    def stand_in(self, name: str) -> tuple[int, np.ndarray, np.ndarray]:
        """A selectable bone's working bone, and its own head and axes in that bone's space."""
        bone = self.rig.index(name)
        rest = np.array(self.rig.armature.data.bones[name].matrix_local)
        if np.array_equal(rest, self.rig.skeleton.rest[bone]):
            return bone, np.zeros(3), np.eye(3)
        relative = np.linalg.solve(self.rig.skeleton.rest[bone], rest)
        return bone, relative[:3, 3], relative[:3, :3]

    def is_pinned(self, bone: int) -> bool:
        """Whether a lock holds this very bone in one place."""
        goals = (goal for lock in self.locks for goal in lock.goals)
        return any(isinstance(goal, Position) and goal.bone == bone for goal in goals)

    def warnings(self, solved: Solved, bones: Iterable[int] = ()) -> list[str]:
        """Locks that were missed or left out, and bones that will not show what was solved.

        bones: those that the goals were on.
        """
        missed = [
            f"The lock '{lock.name}' is off by {describe_miss(outcome)}"
            for lock, outcome in zip(self.locks, solved.locks, strict=False)
            if not outcome.reached
        ]
        return [*missed, *self._lock_warnings, *self._overrides(bones)]

    def obstacles(self) -> list[str]:
        """What is in the locks' way, other than the faults that a stored lock itself reports."""
        faults = tuple(filter(None, (lock.problem() for lock in self.rig.armature.limbwise_locks)))
        return [w for w in self._lock_warnings if not w.endswith(faults)] + self._overrides(())

    def _overrides(self, bones: Iterable[int]) -> list[str]:
        held = [bone for lock in self.locks for goal in lock.goals for bone in goal.bones]
        names = self.overridden([*bones, *held])
        return [
            f"A constraint or driver also moves {listed(names)}, so the pose shown may miss. "
            "Mute it, or pose the bone that controls it"
        ] * bool(names)

    def overridden(self, bones: Iterable[int]) -> list[str]:
        """Those of these bones and their parents that a constraint or a driver moves."""
        armature = self.rig.armature
        names = [self.rig.pose_bone(bone).name for bone in self.rig.skeleton.with_ancestors(bones)]
        moved = set(constrained_bones(armature, names, ignore=is_slide_range))
        for pose_bone in armature.pose.bones:  # IK also moves the bones above its owner
            for constraint in pose_bone.constraints:
                if (
                    constraint.type in ("IK", "SPLINE_IK")
                    and constraint.enabled
                    and constraint.influence
                ):
                    line = [pose_bone, *pose_bone.parent_recursive]
                    moved.update(bone.name for bone in line[: constraint.chain_count or None])
        return [name for name in names if name in moved]


def describe_miss(outcome: Outcome) -> str:
    """Such as "12 cm and 3.5°", in the scene's units."""
    distance = length_text(outcome.distance)
    degrees = np.degrees(outcome.angle)
    if degrees < 0.05:
        return distance
    return f"{distance} and {degrees:.1f}°" if outcome.distance else f"{degrees:.1f}°"
