"""The active armature's `PoseStatus`, for code that draws and so may not compute.

Asking for it when it is out of date gives the old one, and has a timer make the new one.
"""

from typing import Any

import bpy

from .lock_watch import is_playing

JOINT_SETTINGS = ("lock_ik_", "use_ik_limit_", "ik_min_", "ik_max_")

_latest: dict[str, Any] = {}  # "status", the "key" that it was made for, and "pinned" in a drag


def status_of(armature: bpy.types.Object) -> Any:
    """None until there is one, and during playback."""
    if is_playing():
        return None
    key = _latest.get("pinned") or _key(armature)
    if key != _latest.get("key") and not bpy.app.timers.is_registered(_refresh):
        bpy.app.timers.register(_refresh)
    return _latest["status"] if _latest.get("key", [None])[0] == armature.session_uid else None


def pin(armature: bpy.types.Object, status: Any) -> None:
    """Show this until `unpin`: a drag knows more than the armature tells."""
    key = (armature.session_uid,)
    _latest.update(status=status, key=key, pinned=key)


def unpin() -> None:
    _latest.pop("pinned", None)


def _key(armature: bpy.types.Object) -> tuple[Any, ...]:
    from ..armature import read_evaluated
    from ..posing.live_locks import lock_state

    settings, active = armature.limbwise_posing, armature.data.bones.active
    bone = active and armature.pose.bones.get(active.name)
    joint = bone and [getattr(bone, name + axis) for name in JOINT_SETTINGS for axis in "xyz"]
    return (
        armature.session_uid,
        read_evaluated(armature).tobytes(),
        lock_state(armature),
        (settings.chain, settings.base, settings.use_human_limits),
        bpy.context.scene.frame_current_final,
        bone and (bone.name, joint, bone.lock_rotation[:]),
    )


def _refresh() -> None:
    from ..posing.pose_status import read_status

    armature = bpy.context.view_layer.objects.active
    if armature and armature.mode == "POSE" and "pinned" not in _latest:
        _latest.update(status=read_status(armature), key=_key(armature))
        for window in bpy.context.window_manager.windows:
            for area in window.screen.areas:
                if area.type == "VIEW_3D":
                    area.tag_redraw()


def unregister() -> None:
    if bpy.app.timers.is_registered(_refresh):
        bpy.app.timers.unregister(_refresh)
    _latest.clear()


def register() -> None:
    _latest.clear()
