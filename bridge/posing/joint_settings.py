"""An armature's joint limits: each bone's IK settings and transform locks, or else human ranges."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...body.ranges import human_limit, natural_bend
from ...solvers import rotations as rot
from ...solvers.limits import SWING, JointLimit, Limits
from ..armature import is_slide_range
from ..rig import Rig

LOPSIDED = np.radians(45)  # a range this much longer on one side shows which way the joint bends


def read_limits(rig: Rig, human: bool | None = None) -> Limits:
    """Bones are read when first needed, so the result lasts only as long as the rig.

    human: whether a humanoid's unlimited bones get human ranges. By default, as the user set it.
    """
    human = rig.armature.limbwise_posing.use_human_limits if human is None else human
    locks = rig.armature.limbwise_locks
    level = {k.bone for k in locks if "rotation" in k.record.fields and not k.mute}
    planted = {rig.index(name) for name in level if rig.has(name)}

    def find(bone: int) -> JointLimit:
        pose_bone = rig.pose_bone(bone)
        limit = _own_limit(pose_bone)
        anatomical = None
        if human and rig.body and not limit:
            anatomical = human_limit(rig.body, bone, bone in planted)
        limit = limit or anatomical or JointLimit()
        if rig.body and not limit.bend.any() and limit.hinge is None:
            limit = replace(limit, bend=natural_bend(rig.body, bone))
        holder = rig.lock_holder(bone)
        if holder and any(holder.lock_rotation):
            limit = _with_transform_locks(limit, holder, anatomical is not None)
        # Stiffness is about the bone's own axes, which need not be the joint's.
        ease = (1 - np.array(_per_axis(pose_bone, "ik_stiffness_"))) ** 1.5
        limit = replace(limit, mobility=limit.mobility * (ease @ limit.after**2))
        if rig.skeleton.connected[bone]:
            return limit
        return _with_slides(limit, holder) if holder else replace(limit, movable=np.ones(3, bool))

    return Limits(find)


def read_ik_limits(rig: Rig) -> dict[str, JointLimit]:
    """The IK limits and locks that the artist set, by working bone."""
    found = {
        name: _own_limit(rig.pose_bone(bone), rig.twists_freely(bone))
        for bone, name in enumerate(rig.skeleton.names)
    }
    return {name: limit for name, limit in found.items() if limit}


def _per_axis(holder: Any, prefix: str) -> list[Any]:
    return [getattr(holder, prefix + axis) for axis in "xyz"]


def _own_limit(pose_bone: bpy.types.PoseBone, twists_freely: bool = False) -> JointLimit | None:
    held = np.array(_per_axis(pose_bone, "lock_ik_"))
    limited = np.array(_per_axis(pose_bone, "use_ik_limit_")) & ~held
    limited[1] &= not twists_freely
    if not (held.any() or limited.any()):
        return None
    least, most = (np.array(_per_axis(pose_bone, f"ik_{end}_")) for end in ("min", "max"))
    held |= limited & (most - least < 1e-6)
    lean = ((least + most) * limited * ~held)[SWING]
    axis = int(np.abs(lean).argmax())
    return JointLimit(
        low=np.where(limited, least, -np.inf),
        high=np.where(limited, most, np.inf),
        held=held,
        bend=rot.IDENTITY[2 * axis] * np.sign(lean[axis]) * (abs(lean[axis]) > LOPSIDED),
    )


def _with_transform_locks(
    limit: JointLimit, pose_bone: bpy.types.PoseBone, anatomical: bool
) -> JointLimit:
    """Locks hold numbers in the bone's own channel, so its angles have to be those numbers."""
    locked, mode = np.array(pose_bone.lock_rotation), pose_bone.rotation_mode
    if anatomical:
        limit = _about_own_axes(limit)
    held = limit.held | locked
    if len(mode) == 3 or not pose_bone.lock_rotations_4d:
        return replace(limit, held=held, euler=mode if len(mode) == 3 else "XYZ")
    if held.sum() > 1 or held[1]:
        return replace(limit, held=held)
    # A quaternion with no X, say, is a pure swing of the X axis.
    order = np.roll(np.arange(3), 1 - int(held.argmax()))
    frame = rot.IDENTITY[:, order]
    low, high = limit.low[order], limit.high[order]
    return replace(limit, low=low, high=high, held=held[order], before=frame, after=frame)


def _about_own_axes(limit: JointLimit) -> JointLimit:
    """A human range, moved onto the bone's axes that lie nearest to the joint's."""
    at_rest = Limits(lambda bone: limit).ranges([0]).angles(rot.IDENTITY)[0]
    nearest = np.abs(limit.after).argmax(axis=1)
    ends = np.array([limit.low - at_rest, limit.high - at_rest])[:, nearest]
    ends *= np.sign(limit.after[np.arange(3), nearest])
    low, high = np.minimum(ends.min(axis=0), 0), np.maximum(ends.max(axis=0), 0)
    return JointLimit(low=low, high=high, held=limit.held[nearest], bend=limit.bend)


def _with_slides(limit: JointLimit, pose_bone: bpy.types.PoseBone) -> JointLimit:
    """Imported bones are all loose, so a sliding joint is one that locks just some of its axes."""
    movable = ~np.array(pose_bone.lock_location)
    low, high = limit.slide_low, limit.slide_high
    for constraint in filter(is_slide_range, pose_bone.constraints):
        low = np.where(_per_axis(constraint, "use_min_"), _per_axis(constraint, "min_"), low)
        high = np.where(_per_axis(constraint, "use_max_"), _per_axis(constraint, "max_"), high)
    sliding = bool(movable.any() and not movable.all())
    return replace(limit, movable=movable, sliding=sliding, slide_low=low, slide_high=high)
