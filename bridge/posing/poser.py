"""An armature opened for posing: its pose and locks, and what stands in their way."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager

import bpy
import numpy as np

from ...motion.locks.goals import LockContext, as_lock, supporting_bones
from ...motion.locks.plant import resting_rotations
from ...motion.locks.spec import LockSpec
from ...motion.pose_solve.poser import Poser
from ...motion.pose_solve.results import Solved
from ...motion.posing.reach import Effector
from ...solvers.errors import LimbwiseError, listed
from .. import armature as arrays
from ..character import read_character
from ..rig import Rig
from .joint_settings import is_slide_range
from .keyed_pins import present_pin
from .lock_specs import read_spec


class RigPoser(Poser):
    """Like the rig, it lasts for one operator."""

    def __init__(
        self, rig: Rig, freed: Collection[int] = (), pins: Mapping[int, LockSpec] | None = None
    ) -> None:
        """freed: bones whose own locks do not hold, and go wherever the bones do.

        pins: locks that were read before the pose was changed, by their places in the list.
        """
        super().__init__(read_character(rig), rig.read_pose())
        self.rig = rig
        self.specs: list[LockSpec] = []
        self.freed: list[LockSpec] = []
        self._left_out: list[str] = []
        self._read_locks(freed, pins or {})

    def _read_locks(self, freed: Collection[int], pins: Mapping[int, LockSpec]) -> None:
        rig, frame = self.rig, bpy.context.scene.frame_current_final
        for index, lock in enumerate(rig.armature.limbwise_locks):
            if lock.holds_on(frame):
                with self._leaving_out(lock.label):
                    if lock.problem():
                        raise LimbwiseError(lock.problem())
                    spec = pins.get(index) or present_pin(
                        rig, self.character, read_spec(rig, lock, index), self.world
                    )
                    if spec.bone in freed and not spec.kind.on_the_body:
                        self.resting |= resting_rotations(spec, self.character, self.world)
                        self.freed.append(spec)
                    else:
                        self.specs.append(spec)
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
