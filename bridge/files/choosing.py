"""Which of a file's armatures and actions is meant."""

import re
from pathlib import Path
from typing import Any

import bpy

from ...solvers.errors import LimbwiseError, listed
from ..sampling import animated_range
from ..versions import assigned_action
from .actions import play_clip
from .documents import Document
from .limits import refusing_damage


def _names(things: list[Any]) -> str:
    return listed([thing.name for thing in things], most=12)


def _matches(names: list[str], wanted: str) -> list[int]:
    """Blender numbers a name that is taken, and importers add the object's name to an action's."""
    for form in ("{}", r"{}\.\d+", r"(.*\|)?{}(\|.*)?", r"{}_.*"):
        pattern = form.format(re.escape(wanted))
        if found := [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found
    return []


def _named(things: list[Any], name: str) -> list[Any]:
    return [things[index] for index in _matches([thing.name for thing in things], name)]


def keep_named_animation(document: Document, name: str) -> None:
    """The name is the file's own, or that of the action which Blender makes of it."""
    with refusing_damage(document.path.name, document.kind):
        names = document.animation_names()
        if found := _matches(names, name):
            return document.keep_animations([min(found, key=lambda index: len(names[index]))])
        if found := [index for index, own in enumerate(names) if _matches([name], own)]:
            return document.keep_animations([max(found, key=lambda index: len(names[index]))])
    raise _no_such_action(document.path, name, names)


def _no_such_action(path: Path, name: str, names: list[str]) -> LimbwiseError:
    choices = f"It has {listed(names, most=12)}" if names else "It has no actions"
    return LimbwiseError(f"'{path.name}' has no action named '{name}'. {choices}")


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
            raise _no_such_action(path, name, [action.name for action in actions])
        play_clip(armature, min(found, key=lambda action: len(action.name)))
        return []
    if actions and not animated_range(armature):
        play_clip(armature, actions[0])
    playing = assigned_action(armature)
    if playing and len(actions) > 1:
        return [f"The file has {len(actions)} actions, and only '{playing.name}' was used"]
    return []
