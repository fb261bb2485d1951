"""Which actions suit an armature, playing one of them alone, and undoing that."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ..armature import WIDTHS, read_floats, read_values, write_values
from ..versions import SLOTTED_ACTIONS, assign_action, curves_by_slot


def _paths_by_slot(action: bpy.types.Action) -> list[tuple[object, set[str]]]:
    """The bones that each of an action's slots moves, as data paths."""
    return [
        (slot, {c.data_path.rpartition(".")[0] for c in curves if "pose.bones" in c.data_path})
        for slot, curves in curves_by_slot(action)
    ]


def retime(action: bpy.types.Action, scale: float = 1, shift: float = 0) -> None:
    """Move the key on each frame f to f * scale + shift. For baked keys: handles are not moved."""
    for _, curves in curves_by_slot(action):
        for curve in curves:
            keys = read_floats(curve.keyframe_points, "co", 2) * (scale, 1) + (shift, 0)
            curve.keyframe_points.foreach_set("co", keys.ravel())
            curve.update()


def _own_paths(armature: bpy.types.Object) -> set[str]:
    return {bone.path_from_id() for bone in (armature.pose.bones if armature.pose else ())}


def actions_for(armature: bpy.types.Object) -> list[bpy.types.Action]:
    """The actions of which most keyed bones are this armature's."""
    own = _own_paths(armature)
    return [
        action
        for action in bpy.data.actions
        if any(len(paths & own) > len(paths - own) for _, paths in _paths_by_slot(action))
    ]


def play_action(armature: bpy.types.Object, action: bpy.types.Action) -> None:
    """Assign an action, through the slot that moves most of the bones, and silence the NLA."""
    assign_action(armature, action)
    animation: Any = armature.animation_data
    animation.use_nla = False
    if SLOTTED_ACTIONS and (slots := _paths_by_slot(action)):
        own = _own_paths(armature)
        current = animation.action_slot
        animation.action_slot = max(slots, key=lambda s: (len(s[1] & own), s[0] == current))[0]


def play_on_carriers(armature: bpy.types.Object) -> None:
    """Give the objects that carry the armature their own slots of its action."""
    action: Any = armature.animation_data.action
    carrier = armature
    while SLOTTED_ACTIONS and (carrier := carrier.parent):
        for slot in (slot for slot in action.slots if slot.name_display == carrier.name):
            assign_action(carrier, action)
            carrier.animation_data.action_slot = slot  # type: ignore[attr-defined]


def _pose_restorer(things: list[bpy.types.Object]) -> Callable[[], None]:
    own = [{name: tuple(getattr(thing, name)) for name in WIDTHS} for thing in things]
    bones = [read_values(thing) if thing.pose else None for thing in things]

    def restore() -> None:
        for thing, transforms, values in zip(things, own, bones, strict=True):
            for name, value in transforms.items():
                if tuple(getattr(thing, name)) != value:
                    setattr(thing, name, value)
            if values:
                write_values(thing, values)

    return restore


def action_restorer(armature: bpy.types.Object) -> Callable[[], None]:
    """A call that has the armature play what it plays now, and stand as it stands."""
    animation, restore_pose = armature.animation_data, _pose_restorer([armature])
    names = ["action", *["action_slot"] * SLOTTED_ACTIONS, "use_nla"]
    names += ["action_blend_type", "action_influence"]
    settings = {name: getattr(animation, name) for name in names} if animation else {}

    def restore() -> None:
        if not settings:
            armature.animation_data_clear()
        for name, value in settings.items():
            if getattr(animation, name) != value:
                setattr(animation, name, value)
        bpy.context.view_layer.update()
        restore_pose()

    return restore


@contextmanager
def keeping_poses(things: list[bpy.types.Object]) -> Iterator[None]:
    """Afterwards, the objects and their bones have the transforms that they had."""
    restore = _pose_restorer(things)
    try:
        yield
    finally:
        restore()


@contextmanager
def keeping_action(armature: bpy.types.Object) -> Iterator[None]:
    """Afterwards, the armature plays what it played, and stands as it stood."""
    restore = action_restorer(armature)
    try:
        yield
    finally:
        restore()
