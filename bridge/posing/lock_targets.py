"""Move the locks' targets along with a pose, and put them back."""

from typing import Any

import bpy
import numpy as np

from ...motion.locks.capture import captured
from ...motion.pose_solve.results import Solved
from ...solvers.kinematics import forward
from .lock_specs import write_target
from .poser import RigPoser

TARGET_FIELDS = ("location", "rotation", "offset", "toe_rotation", "ankle_bend", "keyed", "frame")


def read_targets(armature: bpy.types.Object) -> list[dict[str, Any]]:
    return [
        {name: np.array(getattr(lock, name)).tolist() for name in TARGET_FIELDS}
        for lock in armature.limbwise_locks
    ]


def write_targets(armature: bpy.types.Object, targets: list[dict[str, Any]]) -> None:
    for lock, fields in zip(armature.limbwise_locks, targets, strict=False):
        for name, value in fields.items():
            setattr(lock, name, value)


def carry_locks(poser: RigPoser, solved: Solved) -> None:
    """Have the freed locks take hold where their bones now are."""
    for spec in poser.freed:
        lock = poser.rig.armature.limbwise_locks[spec.index]
        world = forward(poser.rig.skeleton, solved.pose)
        write_target(poser.rig, lock, captured(spec, poser.character, world))
        # It has been in two places, and earlier keys have it in the other.
        lock.keyed = spec.keyed = spec.keyed or spec.kind.pins
