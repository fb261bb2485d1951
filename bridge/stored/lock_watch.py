"""Notices when an armature with locks is changed by hand, and has its locks settled.

There is no frame-change handler, so playback and rendering run none of this. Only numbers are kept,
by the object's session id, so undo and loading leave nothing stale.
"""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from .. import evaluation

POLL_SECONDS = 0.05

_busy: list[bool] = []  # reading some rigs updates the scene, which would call the handler again
seen: dict[int, Any] = {}  # a `live_locks.Watch` for each armature that has locks


def remember(armature: bpy.types.Object) -> None:
    """Take the pose as it stands to be what the user wants. Call it after writing one."""
    if armature.limbwise_locks and armature.pose:
        from ..posing.live_locks import Watch

        seen[armature.session_uid] = Watch(armature)
    else:
        seen.pop(armature.session_uid, None)


def remember_pose(armature: bpy.types.Object) -> None:
    """The same, but quicker, for a drag, in which the locks do not change."""
    if watch := seen.get(armature.session_uid):
        watch.accept_pose(armature)


def is_playing() -> bool:
    windows = bpy.context.window_manager.windows
    playing = any(window.screen.is_animation_playing for window in windows)
    return playing or bpy.app.is_job_running("RENDER")


def is_transforming() -> bool:
    """Whether Blender's own move, rotate or scale is under way."""
    windows = bpy.context.window_manager.windows
    running = (operator for window in windows for operator in window.modal_operators)
    return any(operator and operator.bl_idname.startswith("TRANSFORM_OT") for operator in running)


def _watched() -> list[tuple[bpy.types.Object, Any]]:
    found = []
    for key, watch in list(seen.items()):
        armature: Any = bpy.data.objects.get(watch.name)
        if not armature or armature.session_uid != key:
            armature = next((o for o in bpy.data.objects if o.session_uid == key), None)
        if armature and armature.limbwise_locks:
            watch.name = armature.name
            found.append((armature, watch))
        else:
            del seen[key]
    return found


@persistent
def _after_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    active = getattr(bpy.context, "object", None)
    is_new = active and active.limbwise_locks and active.session_uid not in seen
    if not (seen or is_new) or scene != bpy.context.scene or depsgraph.mode != "VIEWPORT":
        return
    if _busy or evaluation.trying or is_playing():
        return
    if is_new:  # duplicated or appended
        remember(active)
    _update_all(keys_changed=depsgraph.id_type_updated("ACTION"))
    if bpy.app.timers.is_registered(_after_transform):
        return
    if not is_transforming():
        _finish_all()
    elif any(watch.gesture for watch in seen.values()):
        bpy.app.timers.register(_after_transform, first_interval=POLL_SECONDS)


def _update_all(keys_changed: bool = False) -> None:
    _busy.append(True)
    try:
        for armature, watch in _watched():
            watch.update(armature, keys_changed, is_transforming())
    finally:
        _busy.pop()


def _finish_all() -> None:
    for armature, watch in _watched():
        watch.finish(armature)


def _after_transform() -> float | None:
    """Blender has no callback for the end of a transform."""
    if is_transforming():
        return POLL_SECONDS
    _update_all()
    _finish_all()
    return None


@persistent
def _start_afresh(*_: Any) -> None:
    seen.clear()
    for thing in bpy.data.objects:
        if thing.type == "ARMATURE":
            remember(thing)


@persistent
def _after_undo(*_: Any) -> None:
    for thing in bpy.data.objects:
        if thing.type == "ARMATURE" and thing.limbwise_posing.owed_keys:
            from ..posing.owed_keys import pay_owed_keys

            pay_owed_keys(thing)
    _start_afresh()


def _hooks() -> list[tuple[list[Any], Any]]:
    handlers = bpy.app.handlers
    return [
        (handlers.depsgraph_update_post, _after_update),
        (handlers.load_post, _start_afresh),
        (handlers.undo_post, _after_undo),
        (handlers.redo_post, _after_undo),
    ]


def register() -> None:
    for handlers, hook in _hooks():
        handlers.append(hook)


def unregister() -> None:
    for handlers, hook in _hooks():
        handlers.remove(hook)
    if bpy.app.timers.is_registered(_after_transform):
        bpy.app.timers.unregister(_after_transform)
    seen.clear()
