"""The scale that keeps a Rigify IK limb at its length.

Its bones may stretch, so Blender's solver shortens them by some 4% as it bends them, whatever
IK Stretch is set to. Rigify's own snapping scales the limb's first control to make up for that,
by trial. Here the trials are made once for a rig, on a passing copy, and then looked up.
"""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton
from .. import armature as arrays
from .. import sampling
from .layout import Layout, Reacher

# Scales to try with the foot at rest: a longer limb has to fold further to stand in the same place.
TRIALS = (0.98, 0.995, 1, 1.004, 1.012, 1.03, 1.06, 1.1, 1.16, 1.25, 1.4, 1.65, 2.2, 3.5, 7)
SAME_LENGTH = 0.005  # a limb this near to its rest length is brought back to it
MOST_REMEMBERED = 8

Table = tuple[np.ndarray, np.ndarray]  # how folded the limb is, and the scale that it then needs

_tables: dict[tuple, dict[int, Table]] = {}


def needed_scale(
    armature: bpy.types.Object,
    whole: Skeleton,
    layout: Layout,
    reacher: Reacher,
    joints: np.ndarray,
) -> np.ndarray:
    """(frames,) for the limb's first IK control. `joints` is (frames, 3, 3), at the rest's size."""
    stretches = [
        armature.pose.bones[b].ik_stretch for r in layout.reachers for b in (r.base, r.middle)
    ]
    key = (whole.names, whole.rest.tobytes(), *stretches, *layout.reachers)
    if key not in _tables:
        if len(_tables) >= MOST_REMEMBERED:
            _tables.clear()
        _tables[key] = _measure(armature, whole, layout)
    size = _length(joints) / _length(_rest_joints(whole, layout, reacher))
    size[np.abs(size - 1) < SAME_LENGTH] = 1
    return size * np.interp(_fold(joints), *_tables[key][reacher.base])


def _rest_joints(whole: Skeleton, layout: Layout, reacher: Reacher) -> np.ndarray:
    return whole.rest[[layout.originals[role] for role in reacher.roles], :3, 3]


def _length(joints: np.ndarray) -> np.ndarray:
    return rot.norm(np.diff(joints, axis=-2)).sum(axis=-1)


def _fold(joints: np.ndarray) -> np.ndarray:
    """0 for a straight limb and 1 for a shut one; it grows evenly with the bend."""
    span = rot.norm(joints[..., 2, :] - joints[..., 0, :])
    return np.sqrt((1 - span / _length(joints).clip(rot.TINY)).clip(0))


def _measure(armature: Any, whole: Skeleton, layout: Layout) -> dict[int, Table]:
    copy = armature.copy()
    data = None if armature.data.pose_position == "POSE" else armature.data.copy()
    try:
        if data:
            copy.data, data.pose_position = data, "POSE"
        if copy.animation_data:
            copy.animation_data.use_tweak_mode = copy.animation_data.use_nla = False
            copy.animation_data.action = None
        for bone in copy.pose.bones:
            bone.matrix_basis = Matrix()
        shown = []
        with sampling.stage_for([copy]) as scene:
            for trial in TRIALS:
                for reacher in layout.reachers:
                    copy.pose.bones[reacher.base].scale = (trial,) * 3
                [evaluated] = sampling.evaluated_at(scene, [copy], 0)
                shown.append(arrays.read_matrices(evaluated.pose.bones, "matrix"))
    finally:
        bpy.data.objects.remove(copy)
        if data:
            bpy.data.armatures.remove(data)
    return {r.base: _table(whole, layout, r, np.array(shown)) for r in layout.reachers}


def _table(whole: Skeleton, layout: Layout, reacher: Reacher, shown: np.ndarray) -> Table:
    upper, lower = shown[:, reacher.base, :3], shown[:, reacher.middle, :3]
    end = lower[..., 3] + lower[..., 1] * whole.lengths[reacher.middle]
    joints = np.stack([upper[..., 3], lower[..., 3], end], axis=1)
    scales = np.array(TRIALS) * _length(_rest_joints(whole, layout, reacher)) / _length(joints)
    order = _fold(joints).argsort()
    # Far from 1 it is no solver's shortening, but a rig that was altered by hand.
    return _fold(joints)[order], np.where(np.abs(scales - 1) < 0.2, scales, 1)[order]
