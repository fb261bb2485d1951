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
from ...solvers.errors import LimbwiseError
from ..character import read_character
from ..rig import Rig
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

    def selectable(self, bone: int) -> str:
        return self.rig.selectable(bone)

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
        return [
            *self.lock_warnings(solved),
            *self._left_out,
            *self.rig.obstacles([*bones, *self.held_bones()]),
        ]

    def obstacles(self) -> list[str]:
        """What is in the locks' way, other than the faults that a stored lock itself reports."""
        faults = tuple(filter(None, (lock.problem() for lock in self.rig.armature.limbwise_locks)))
        left_out = [warning for warning in self._left_out if not warning.endswith(faults)]
        return left_out + self.rig.obstacles(self.held_bones(), drawing=True)
