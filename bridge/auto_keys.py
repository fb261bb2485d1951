"""Key what a tool has set, if and as Blender's auto-keying would."""

import bpy

from .keys import Channel, key_current
from .versions import curves_of


def auto_key(armature: bpy.types.Object, channels: list[Channel]) -> None:
    scene = bpy.context.scene
    if not scene.tool_settings.use_keyframe_insert_auto:
        return None
    frame, curves = scene.frame_current_final, curves_of(armature)
    if scene.tool_settings.auto_keying_mode == "REPLACE_KEYS":
        curves = [c for c in curves if any(abs(k.co.x - frame) < 0.01 for k in c.keyframe_points)]
    elif not bpy.context.preferences.edit.use_keyframe_insert_available:
        return key_current(armature, channels, frame)
    animated = {curve.data_path for curve in curves}
    return key_current(armature, [c for c in channels if c.path() in animated], frame)
