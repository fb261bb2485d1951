"""A clip's actions on other objects: the empties that pose a rig, and the objects that carry it."""

from collections.abc import Iterable
from typing import Any

import bpy

from .versions import assigned_action

# On the armature's action. Objects go by name, so that the action can be appended without them.
COMPANIONS = "limbwise_companions"


def companion_name(clip: str, owner: str) -> str:
    """Of the action that is made for an object, beside the clip of this name."""
    return f"{clip}: {owner}"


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
