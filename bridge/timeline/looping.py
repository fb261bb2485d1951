"""Make Loop: read a range, have it closed, and key it as a new action that repeats."""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ...motion import keyframes as kf
from ...motion.capture_rate import clip_rate
from ...motion.cycles import is_closed
from ...motion.loop.closing import closed_values
from ...motion.loop.solve import make_loop
from ...motion.retarget.source import count_lead_frames
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import forward
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from .. import sampling
from ..armature import WIDTHS
from ..key_edits import read_keys, write_keys
from ..keys import Channel, check_replaceable, fill_action, fill_curve, new_actions
from ..object_keys import object_channels
from ..pose_values import holders
from ..posing.joint_settings import read_ik_limits
from ..retarget_keys import MOVES_OBJECT
from ..rig import Rig, open_rig
from ..units import length_text
from ..versions import SLOTTED_ACTIONS, curves_of, ensure_curve
from .clips import keyed_frames, keyed_range
from .reworking import ToolReport


def loop_action(
    armature: bpy.types.Object, first: int, last: int, find: bool, travel: str
) -> Task[ToolReport]:
    """find: take the best cycle in the range, not all of it. travel: see `make_loop`."""
    check_replaceable(armature)
    frames, rig = keyed_frames(armature, first, last), open_rig(armature)
    earlier: Any = armature.animation_data.action
    if not rig.body:
        raise LimbwiseError(f"No hips were recognised in '{armature.name}'. Map them in Bone Map")
    pose = yield from part(rig.sample(frames), 0, 0.3)
    if frames[0] == keyed_range(armature)[0] and not is_closed(rig.body, pose):
        lead = count_lead_frames(rig.body, forward(rig.skeleton, pose))
        frames, pose = frames[lead:], pose.of_frames(slice(lead, None))
    rate = clip_rate(rig.body, forward(rig.skeleton, pose), *sampling.presumed_rate(armature))
    where = f"frames {frames[0]:g} to {frames[-1]:g}"
    task = make_loop(rig.body, pose, rate, find, travel, read_ik_limits(rig), where)
    loop = yield from part(task, 0.3, 0.7)
    frames = frames[loop.rows]
    channels = yield from part(_channels(rig, loop.pose, frames), 0.7, 1)

    animation: Any = armature.animation_data
    others, slot = _other_curves(rig, channels), SLOTTED_ACTIONS and animation.action_slot
    with new_actions(armature, f"{earlier.name} Loop", channels) as action:
        fill_action(armature, frames, channels)
        for curve in others:
            _carry_over(armature, curve, frames, rate)
        warnings = rig.strays(loop.pose, frames)
        for owner in {channel.owning_object(armature) for channel in channels}:
            _repeat(owner, frames)
    if slot:  # Blender finds an action's slot by the last one's name, when the user picks it
        animation.action_slot.name_display = slot.name_display
    for note in (sampling.RATE_PROPERTY, MOVES_OBJECT):
        if note in earlier:
            action[note] = earlier[note]
    if loop.is_forced:
        warnings.append(
            f"The poses on frames {frames[0]:g} and {frames[-1]:g} are far apart, so closing "
            "them changed the motion. Turn on Find Cycle, or move an end"
        )
    gain = float(rot.norm(loop.stride))
    stride = f", which covers {length_text(gain)} of ground a lap" if gain else ""
    summary = f"Made '{action.name}' of frames {frames[0]:g} to {frames[-1]:g}"
    return ToolReport(summary + stride, warnings)


def _channels(rig: Rig, pose: Pose, frames: np.ndarray) -> Task[list[Channel]]:
    assert rig.body
    turned = np.flatnonzero(np.abs(pose.rotation - rot.IDENTITY).max(axis=(0, 2, 3)) > 1e-6)
    slid = np.flatnonzero(np.abs(pose.location).max(axis=(0, 2)) > 0)
    channels = yield from rig.find_channels(pose, turned, slid, fresh=True, frames=frames)
    if not rig.has_controls:
        scaled = np.flatnonzero(np.abs(pose.scale - 1).max(axis=(0, 2)) > 1e-5)
        channels += [Channel(rig.own.names[bone], "scale", pose.scale[:, bone]) for bone in scaled]
    if any(curve.data_path in WIDTHS for curve in sampling.playing_curves(rig.armature)):
        channels += object_channels(rig.armature, pose.placement)
    taken = {channel.path() for channel in channels}
    channels += [
        c for c in rig.resting_channels(rig.body.map.bones.values()) if c.path() not in taken
    ]
    return [channel for channel in channels if _is_of_body(rig, channel.bone)]


def _is_of_body(rig: Rig, bone: str | None) -> bool:
    """A face's controls, say, are not: they keep their own curves."""
    return bone is None or rig.has(bone)


def _other_curves(rig: Rig, channels: list[Channel]) -> list[bpy.types.FCurve]:
    """The action's curves that the pose does not account for: switches, sliders, other controls."""
    taken, bones = {channel.path() for channel in channels}, holders(rig.armature)
    others = []
    for curve in sampling.playing_curves(rig.armature):
        owner, _, name = curve.data_path.rpartition(".")
        is_posed = name in WIDTHS and owner in bones and _is_of_body(rig, bones[owner])
        if not (is_posed or curve.data_path in taken):
            others.append(curve)
    return others


def _carry_over(armature: Any, curve: bpy.types.FCurve, frames: np.ndarray, rate: float) -> None:
    values = sampling.sample_curve(curve, frames)
    steps = read_keys(curve, ("interpolation",))["interpolation"] == kf.CONSTANT
    is_switch = (len(steps) and steps.all()) or np.isin(values, (0, 1)).all()
    group = curve.group.name if curve.group else ""
    copy = ensure_curve(armature, curve.data_path, curve.array_index, group)
    fill_curve(copy, frames, values if is_switch else closed_values(values, rate))
    if is_switch:
        keys = read_keys(copy)
        keys["interpolation"] = kf.CONSTANT
        write_keys(copy, keys)


def _repeat(owner: Any, frames: np.ndarray) -> None:
    """Have its action play on, lap after lap, either side of these frames."""
    action = owner.animation_data.action
    action.use_frame_range = action.use_cyclic = True
    action.frame_start, action.frame_end = frames[0], frames[-1]
    repeat_curves(curves_of(owner))


def repeat_curves(curves: Iterable[bpy.types.FCurve]) -> None:
    for curve in curves:
        if len(curve.keyframe_points) > 1 and not curve.modifiers:
            cycles: Any = curve.modifiers.new("CYCLES")
            if curve.data_path.endswith("location"):
                cycles.mode_before = cycles.mode_after = "REPEAT_OFFSET"
