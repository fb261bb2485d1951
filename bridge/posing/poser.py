"""An armature opened for posing: its pose and locks, and what stands in their way."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...motion.locks.goals import LockContext, as_lock, supporting_bones
from ...motion.locks.spec import LockSpec
from ...motion.pose_solve.poser import Poser
from ...motion.pose_solve.results import Solved
from ...motion.posing.reach import Effector, PullOptions
from ...solvers.errors import LimbwiseError, listed
from .. import armature as arrays
from ..character import read_character
from ..rig import Rig
from .joint_settings import is_slide_range
from .lock_specs import read_spec


class RigPoser(Poser):
    """Like the rig, it lasts for one operator."""

    def __init__(self, rig: Rig, freed: Iterable[Any] = ()) -> None:
        """freed: stored locks that do not hold, and go wherever their bones do."""
        super().__init__(read_character(rig), rig.read_pose())
        self.rig, self.freed = rig, list(freed)
        self.specs: list[LockSpec] = []
        self._left_out: list[str] = []
        self._read_locks()

    def _read_locks(self) -> None:
        frame = bpy.context.scene.frame_current_final
        for index, lock in enumerate(self.rig.armature.limbwise_locks):
            if lock.holds_on(frame) and lock not in self.freed:
                with self._leaving_out(lock.label):
                    if lock.problem():
                        raise LimbwiseError(lock.problem())
                    self.specs.append(read_spec(self.rig, lock, index))
        for spec in self.specs:
            with self._leaving_out(spec.label):
                context = LockContext(self.character, self.world, supporting_bones(self.specs))
                self.locks.append(as_lock(spec, context))

    @contextmanager
    def _leaving_out(self, label: str) -> Iterator[None]:
        try:
            yield
        except LimbwiseError as error:
            self._left_out.append(f"The lock '{label}' was left out. {error}")

    def effector(self, name: str) -> Effector:
        bone = self.rig.index(name)
        rest = np.array(self.rig.armature.data.bones[name].matrix_local)
        if np.array_equal(rest, self.rig.skeleton.rest[bone]):
            return Effector(bone)
        relative = np.linalg.solve(self.rig.skeleton.rest[bone], rest)
        return Effector(bone, relative[:3, 3], relative[:3, :3])

    def options(self, chain: str, base: str, solver: str) -> PullOptions:
        return PullOptions(
            chain, self.rig.index(base) if base and chain == "BASE" else None, solver
        )

    def warnings(self, solved: Solved, bones: Iterable[int] = ()) -> list[str]:
        """Locks that were missed or left out, and bones that will not show what was solved.

        bones: those that the goals were on.
        """
        return [*self.lock_warnings(solved), *self._left_out, *self._overrides(bones)]

    def obstacles(self) -> list[str]:
        """What is in the locks' way, other than the faults that a stored lock itself reports."""
        faults = tuple(filter(None, (lock.problem() for lock in self.rig.armature.limbwise_locks)))
        return [w for w in self._left_out if not w.endswith(faults)] + self._overrides(())

    def _overrides(self, bones: Iterable[int]) -> list[str]:
        names = self.overridden([*bones, *self.held_bones()])
        if not names:
            return []
        return [
            f"A constraint or driver also moves {listed(names)}, so the pose shown may miss. "
            "Mute it, or pose the bone that controls it"
        ]

    def overridden(self, bones: Iterable[int]) -> list[str]:
        """Those of these bones and their parents that a constraint or a driver moves."""
        armature = self.rig.armature
        names = [self.rig.pose_bone(bone).name for bone in self.rig.skeleton.with_ancestors(bones)]
        moved = set(arrays.constrained_bones(armature, names, ignore=is_slide_range))
        for pose_bone in armature.pose.bones:  # IK also moves the bones above its owner
            for constraint in pose_bone.constraints:
                is_ik = constraint.type in ("IK", "SPLINE_IK")
                if is_ik and constraint.enabled and constraint.influence:
                    line = [pose_bone, *pose_bone.parent_recursive]
                    moved.update(bone.name for bone in line[: constraint.chain_count or None])
        return [name for name in names if name in moved]


def locks_on(armature: bpy.types.Object, bone: str) -> list[Any]:
    """The bone's own locks that hold on this frame."""
    frame = bpy.context.scene.frame_current_final
    own = [k for k in armature.limbwise_locks if k.bone == bone and not k.record.on_the_body]
    return [lock for lock in own if lock.holds_on(frame) and not lock.problem()]
