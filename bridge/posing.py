"""Pose an armature by goals, within its limits and while its locks hold."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import bpy

from ..body.chains import Chains
from ..motion.posing.results import Lock, Outcome, Solved
from ..motion.posing.session import Posing
from ..solvers.chain import Chain
from ..solvers.goals.base import Goal
from ..solvers.kinematics import forward
from ..solvers.skeleton import Pose
from .armature import constrained_bones
from .joint_settings import is_slide_range, read_limits
from .lock_goals import read_locks
from .rig import Rig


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
    ) -> Posing:
        """Start from a one-frame pose, by default the present one, and settle the locks on it."""
        pose, locks = pose or self.pose, self.locks if locks is None else locks
        return Posing(self.rig.skeleton, self.limits, self.length, pose, locks, firm)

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

    def warnings(self, solved: Solved, bones: Iterable[int] = ()) -> list[str]:
        """Locks that were left out or missed, and bones that will not show what was solved.

        bones: those that the goals were on.
        """
        found = list(self._lock_warnings)
        for lock, outcome in zip(self.locks, solved.locks, strict=False):
            if not outcome.reached:
                found.append(f"The lock '{lock.name}' is off by {describe_miss(outcome)}")
        held = [bone for lock in self.locks for goal in lock.goals for bone in goal.bones]
        if overridden := self.overridden([*bones, *held]):
            listed = ", ".join(f"'{name}'" for name in overridden[:5])
            more = f" and {len(overridden) - 5} more" if len(overridden) > 5 else ""
            found.append(
                f"A constraint or driver also moves {listed}{more}, so the pose shown may miss. "
                "Mute it, or pose the bone that controls it"
            )
        return found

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
    units = bpy.context.scene.unit_settings
    distance = f"{outcome.distance:.3g}"
    if units.system != "NONE":
        size = outcome.distance * units.scale_length
        distance = bpy.utils.units.to_string(units.system, "LENGTH", size, precision=3)
    degrees = outcome.angle * 57.29578
    if degrees < 0.05:
        return distance
    return f"{distance} and {degrees:.1f}°" if outcome.distance else f"{degrees:.1f}°"
