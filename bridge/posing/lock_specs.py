"""Stored locks as numbers."""

from typing import Any

import bpy
import numpy as np

from ...motion.locks.spec import FrameRange, LockSpec
from ...solvers import rotations as rot
from .. import armature as arrays
from .. import sampling
from ..rig import Rig


def target_space(lock: Any, frames: np.ndarray | None = None) -> np.ndarray:
    """(frames or 1, 4, 4): the space that the target is given in; as it is now by default."""
    target = lock.target
    if target is None or lock.record.space != "WORLD":
        return np.eye(4)[None]
    bone = lock.target_bone if target.pose else ""

    def matrix(thing: bpy.types.Object, placement: np.ndarray) -> np.ndarray:
        return placement @ np.array(thing.pose.bones[bone].matrix) if bone else placement

    if frames is None:
        return matrix(target, sampling.current_placement(target))[None]
    with sampling.stage_for([target]) as scene:
        played = (sampling.evaluated_at(scene, [target], frame)[0] for frame in frames.tolist())
        return np.array([matrix(thing, arrays.read_placement(thing)) for thing in played])


def read_ranges(lock: Any) -> list[FrameRange]:
    return [FrameRange(r.frame_start, r.frame_end, r.ease_in, r.ease_out) for r in lock.ranges]


def read_spec(rig: Rig, lock: Any, index: int = -1) -> LockSpec:
    """Of a lock that has no `problem`, with its target as it is now."""
    return LockSpec(
        kind=lock.record,
        bone=rig.index(lock.bone),
        label=lock.label,
        index=index,
        weight=lock.weight,
        chain=lock.chain,
        base=rig.index(lock.base) if lock.chain == "BASE" else None,
        other=rig.index(lock.target_bone) if lock.record.space == "BONE" else None,
        offset=np.array(lock.offset),
        held_axes=lock.held_axes,
        aim_axis=np.array(lock.aim_axis),
        space=target_space(lock),
        location=np.array(lock.location),
        rotation=rot.from_euler(np.array(lock.rotation), "XYZ"),
        direction=np.array(lock.direction),
        toe_rotation=rot.from_euler(np.array(lock.toe_rotation), "XYZ"),
        ankle_bend=lock.ankle_bend,
        follows=bool(lock.target),
        ranges=read_ranges(lock),
        is_plant=lock.is_plant,
        keyed=lock.keyed,
        frame=lock.frame,
    )


def write_target(lock: Any, spec: LockSpec) -> None:
    lock.location, lock.rotation = spec.location, rot.to_euler(spec.rotation, "XYZ")
    if "roll" in spec.kind.holds:
        lock.offset, lock.toe_rotation = spec.offset, rot.to_euler(spec.toe_rotation, "XYZ")
        lock.ankle_bend = spec.ankle_bend
