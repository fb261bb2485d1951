"""Stored locks as numbers."""

from typing import Any

import bpy
import numpy as np

from ...motion.locks.spec import FrameRange, LockSpec
from ...solvers import rotations as rot
from .. import armature as arrays
from .. import sampling
from ..controls.first_release import stored_frame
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
    own, other = _stored_frames(rig, lock)
    turn = other[:3, :3] @ rot.from_euler(np.array(lock.rotation), "XYZ") @ own[:3, :3].T
    return LockSpec(
        kind=lock.record,
        bone=rig.index(lock.bone),
        label=lock.label,
        index=index,
        weight=lock.weight,
        chain=lock.chain,
        base=rig.index(lock.base) if lock.chain == "BASE" else None,
        other=rig.index(lock.target_bone) if lock.record.space == "BONE" else None,
        offset=own[:3] @ (*lock.offset, 1),
        held_axes=lock.held_axes,
        aim_axis=own[:3, :3] @ np.array(lock.aim_axis),
        space=target_space(lock),
        location=other[:3] @ (*lock.location, 1),
        rotation=turn,
        direction=np.array(lock.direction),
        toe_rotation=rot.from_euler(np.array(lock.toe_rotation), "XYZ"),
        ankle_bend=lock.ankle_bend,
        follows=bool(lock.target),
        ranges=read_ranges(lock),
        is_plant=lock.is_plant,
        keyed=lock.keyed,
        frame=lock.frame,
    )


def _stored_frames(rig: Rig, lock: Any) -> tuple[np.ndarray, np.ndarray]:
    """Of its bone, and of the one that it is attached to."""
    is_attached = lock.record.space == "BONE"
    other = stored_frame(rig, lock, lock.target_bone) if is_attached else np.eye(4)
    return stored_frame(rig, lock, lock.bone), other


def write_target(rig: Rig, lock: Any, spec: LockSpec) -> None:
    own, other = _stored_frames(rig, lock)
    lock.location = (spec.location - other[:3, 3]) @ other[:3, :3]
    lock.rotation = rot.to_euler(other[:3, :3].T @ spec.rotation @ own[:3, :3], "XYZ")
    if "roll" in spec.kind.holds:
        lock.offset, lock.toe_rotation = spec.offset, rot.to_euler(spec.toe_rotation, "XYZ")
        lock.ankle_bend = spec.ankle_bend
