"""A clip's actions on other objects: the empties that pose a rig, and the objects that carry it."""

from collections.abc import Iterable
from typing import Any

import bpy

# On the armature's action. Objects go by name, so that the action can be appended without them.
COMPANIONS = "limbwise_companions"


def carriers_of(armature: bpy.types.Object) -> list[bpy.types.Object]:
    return [armature.parent, *carriers_of(armature.parent)] if armature.parent else []


def assigned_action(thing: bpy.types.Object) -> Any:
    return thing.animation_data.action if thing.animation_data else None


def companions_of(action: Any) -> dict[str, bpy.types.Action]:
    """By object name. One that has been deleted is left out."""
    noted = action.get(COMPANIONS, ())
    return {each["object"]: each["action"] for each in noted if each.get("action")}


def note_companions(action: Any, things: Iterable[bpy.types.Object]) -> None:
    """What these objects play now is part of the action's clip."""
    playing = {thing.name: assigned_action(thing) for thing in things}
    found = {name: own for name, own in playing.items() if own not in (None, action)}
    if found:
        noted = companions_of(action) | found
        action[COMPANIONS] = [{"object": name, "action": own} for name, own in noted.items()]
