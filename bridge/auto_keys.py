"""Key what a tool has set, if and as Blender's auto-keying would."""

import bpy

from .keys import Channel, key_current
from .versions import curves_of


def auto_key(armature: bpy.types.Object, channels: list[Channel]) -> bool:
    """Returns whether anything was keyed."""
    scene = bpy.context.scene
    if not scene.tool_settings.use_keyframe_insert_auto:
        return False
    frame, curves = scene.frame_current_final, curves_of(armature)
    replacing = scene.tool_settings.auto_keying_mode == "REPLACE_KEYS"
    if replacing:
        curves = [c for c in curves if any(abs(k.co.x - frame) < 0.01 for k in c.keyframe_points)]
    if replacing or bpy.context.preferences.edit.use_keyframe_insert_available:
        animated = {curve.data_path for curve in curves}
        channels = [channel for channel in channels if channel.path() in animated]
    key_current(armature, channels, frame)
    return bool(channels)
