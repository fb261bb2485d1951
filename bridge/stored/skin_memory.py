"""The skin that was last read for posing, so that a dense mesh does not hold up every drag."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.app.handlers import persistent

_last: dict[str, Any] = {}


def remembered_skin(armature: bpy.types.Object, body_key: Any, read: Callable[[], Any]) -> Any:
    """body_key: whatever else decides the skin. An edit of any mesh forgets it."""
    meshes = [
        (
            thing.session_uid,
            thing.data.session_uid,
            thing.parent and thing.parent.session_uid,
            thing.parent_bone,
            thing.matrix_basis.copy(),
            thing.hide_viewport,
            [(each.type, each.show_viewport) for each in thing.modifiers],
        )
        for thing in bpy.data.objects
        if thing.type == "MESH"
    ]
    key = armature.session_uid, body_key, meshes
    if _last.get("key") != key:
        skin = read()
        _last.update(key=key, skin=skin)
    return _last["skin"]


@persistent
def _after_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if _last and depsgraph.id_type_updated("MESH"):
        _last.clear()


@persistent
def _after_loading(*_: Any) -> None:
    _last.clear()


def register() -> None:
    bpy.app.handlers.depsgraph_update_post.append(_after_update)
    bpy.app.handlers.load_post.append(_after_loading)


def unregister() -> None:
    bpy.app.handlers.depsgraph_update_post.remove(_after_update)
    bpy.app.handlers.load_post.remove(_after_loading)
    _last.clear()
