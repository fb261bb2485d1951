"""Which of a file's armatures and actions is meant."""

import re
from pathlib import Path
from typing import Any

import bpy

from ...solvers.errors import LimbwiseError, listed
from ..sampling import animated_range
from .actions import play_action


def _names(things: list[Any]) -> str:
    return listed([thing.name for thing in things], most=12)


def _named(things: list[Any], name: str) -> list[Any]:
    """Blender numbers a name that is taken, and importers add the object's name to an action's."""
    for form in ("{}", r"{}\.\d+", r"(.*\|)?{}(\|.*)?", r"{}_.*"):
        pattern = form.format(re.escape(name))
        if found := [thing for thing in things if re.fullmatch(pattern, thing.name)]:
            return found
    return []


def pick_armature(
    path: Path, things: list[bpy.types.Object], name: str | None, prefer_animated: bool = False
) -> bpy.types.Object:
    """The named armature, or else the one with the most bones."""
    armatures = [thing for thing in things if thing.type == "ARMATURE"]
    if not armatures:
        raise LimbwiseError(f"'{path.name}' holds no armature. Export it with its skeleton")
    if not (candidates := _named(armatures, name) if name else armatures):
        raise LimbwiseError(
            f"'{path.name}' has no armature named '{name}'. It has {_names(armatures)}"
        )
    return max(
        candidates, key=lambda a: (prefer_animated and bool(animated_range(a)), len(a.data.bones))
    )


def choose_action(
    path: Path, armature: bpy.types.Object, actions: list[bpy.types.Action], name: str | None
) -> list[str]:
    """Play the named action, or else what the file plays. Returns notes."""
    if name:
        if not (found := _named(actions, name)):
            choices = f"It has {_names(actions)}" if actions else "It has no actions"
            raise LimbwiseError(f"'{path.name}' has no action named '{name}'. {choices}")
        play_action(armature, min(found, key=lambda action: len(action.name)))
        return []
    if actions and not animated_range(armature):
        play_action(armature, actions[0])
    playing = armature.animation_data and armature.animation_data.action
    if playing and len(actions) > 1:
        return [f"The file has {len(actions)} actions, and only '{playing.name}' was used"]
    return []
