"""Key what a tool has set, if and as Blender's auto-keying would."""

import bpy

from ..solvers.errors import listed
from .keys import Channel, key_current, rig_curves


def has_key(curve: bpy.types.FCurve, frame: float) -> bool:
    return any(abs(key.co.x - frame) < 0.01 for key in curve.keyframe_points)


def is_auto_keying() -> bool:
    return bpy.context.scene.tool_settings.use_keyframe_insert_auto


def auto_key(armature: bpy.types.Object, channels: list[Channel]) -> list[Channel]:
    """Returns the channels that were keyed."""
    scene = bpy.context.scene
    if not is_auto_keying():
        return []
    frame, curves = scene.frame_current_final, rig_curves(armature)
    replacing = scene.tool_settings.auto_keying_mode == "REPLACE_KEYS"
    if replacing:
        curves = [(path, curve) for path, curve in curves if has_key(curve, frame)]
    if replacing or bpy.context.preferences.edit.use_keyframe_insert_available:
        animated = {path for path, _ in curves}
        channels = [channel for channel in channels if channel.path() in animated]
    return key_current(armature, channels, frame)


def skipped_keys(channels: list[Channel], keyed: list[Channel]) -> list[str]:
    """A warning if a preference, on by default in newer Blenders, left part of a pose unkeyed."""
    tools = bpy.context.scene.tool_settings
    bones = list(dict.fromkeys(channel.group() for channel in channels if channel not in keyed))
    if not (bones and tools.use_keyframe_insert_auto) or tools.auto_keying_mode == "REPLACE_KEYS":
        return []
    return [
        f"Auto-keying skipped {listed(bones)}, whose curves are protected or missing. "
        "Key them once, or turn off Only Insert Available in the Animation preferences"
    ]
