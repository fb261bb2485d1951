"""Tell a retarget's own untouched result from an action that anyone has worked on."""

import hashlib
from typing import Any

import bpy
import numpy as np

from .companions import companion_name, companions_of
from .versions import assigned_action, curves_by_slot

STAMP = "limbwise_attempt"  # on an action: what it was made from, and a digest of its keys
KEY_FIELDS = {"co": (2, "f"), "handle_right": (2, "f"), "interpolation": (1, "i"), "type": (1, "i")}


def _origin(source: bpy.types.Object, target: bpy.types.Object) -> str:
    clip = assigned_action(source)
    return repr((source.name_full, clip.name_full if clip else "", target.name_full))


def _digest(action: Any) -> str:
    """Of its name, its settings, and each key's place, shape and type."""
    notes = sorted(name for name in action.keys() if not name.startswith("limbwise"))  # noqa: SIM118
    marks = action.name, notes, len(action.pose_markers), action.use_frame_range, action.use_cyclic
    digest = hashlib.sha256(repr(marks).encode())
    for _, curves in curves_by_slot(action):
        for curve in curves:
            keys = curve.keyframe_points
            facts = curve.data_path, curve.array_index, curve.mute, curve.extrapolation
            digest.update(repr((facts, len(curve.modifiers))).encode())
            for name, (width, kind) in KEY_FIELDS.items():
                values = np.empty(width * len(keys), kind)
                keys.foreach_get(name, values)
                digest.update(values.tobytes())
    for own in _parts(action).values():
        digest.update(_digest(own).encode())
    return digest.hexdigest()


def _parts(action: Any) -> dict[str, Any]:
    """By object name: the actions that were made with it, for a rig's empties."""
    companions, prefix = companions_of(action).items(), companion_name(action.name, "")
    return {owner: own for owner, own in companions if own.name.startswith(prefix)}


def unedited(source: bpy.types.Object, target: bpy.types.Object) -> list[str]:
    """The names of this pair's earlier results that are as they were made, and in no other use."""
    playing = assigned_action(target)
    origin = _origin(source, target)
    actions: Any = bpy.data.actions
    return [
        action.name
        for action in actions
        if not (action.library or action.asset_data)
        and action.users - action.use_fake_user == (action == playing)
        and str(action.get(STAMP)).startswith(origin)
        and action[STAMP] == origin + _digest(action)
    ]


def supersede(
    earlier: list[str], action: Any, name: str, source: bpy.types.Object, target: bpy.types.Object
) -> str:
    """Let a new result replace those that were to have its name. Returns the name that it gets."""
    each: Any
    for each in [each for each in bpy.data.actions if each.name in earlier]:
        if each.get(STAMP + "_name") == name:
            wanted, parts = each.name, _parts(each).values()
            bpy.data.actions.remove(each)
            for own in [own for own in parts if own.users == own.use_fake_user]:
                bpy.data.actions.remove(own)
            for owner, own in _parts(action).items():
                own.name = companion_name(wanted, owner)
            action.name = wanted
    action[STAMP], action[STAMP + "_name"] = _origin(source, target) + _digest(action), name
    return action.name
