"""Which actions suit an armature, playing one of them alone, and undoing that."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from ..armature import WIDTHS, carriers_of, read_floats, read_values, target_empties, write_values
from ..companions import companions_of, note_companions
from ..versions import SLOTTED_ACTIONS, assign_action, assigned_action, curves_by_slot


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
    return [action for action in bpy.data.actions if _suits(action, own)]


def _suits(action: bpy.types.Action, own: set[str]) -> bool:
    return any(len(paths & own) > len(paths - own) for _, paths in _paths_by_slot(action))


def play_action(armature: bpy.types.Object, action: bpy.types.Action) -> None:
    """Assign an action, through the slot that moves most of the bones, and silence the NLA."""
    assign_action(armature, action)
    animation: Any = armature.animation_data
    animation.use_nla = False
    if SLOTTED_ACTIONS and (slots := _paths_by_slot(action)):
        own = _own_paths(armature)
        current = animation.action_slot
        animation.action_slot = max(slots, key=lambda s: (len(s[1] & own), s[0] == current))[0]


def _companion_changes(armature: bpy.types.Object, action: Any) -> dict[Any, tuple[Any, Any]]:
    """By carrier or control: the action and slot with which it plays its part of the clip.

    A carrier that plays its part of another clip, and has none in this one, gets no action.
    """
    carriers = carriers_of(armature)
    things = [*carriers, *target_empties(armature)]
    played, bones = set(map(assigned_action, things)) - {None, action}, _own_paths(armature)
    others = {each for each in played if _suits(each, bones)}  # the parts of other clips
    others |= {own for a in bpy.data.actions if a != action for own in companions_of(a).values()}
    is_shown, noted, changes = assigned_action(armature) == action, companions_of(action), {}
    for thing in (thing for thing in things if not thing.library):
        present = assigned_action(thing)
        if is_shown and present not in others:  # as the user has set it up
            continue
        own = noted.get(thing.name, action)
        slots = [s for s in own.slots if s.name_display == thing.name] if SLOTTED_ACTIONS else []
        if slots or thing.name in noted:
            changes[thing] = own, next(iter(slots), None)
        elif thing in carriers and present in others:
            changes[thing] = None, None
    return changes


def play_clip(armature: bpy.types.Object, action: bpy.types.Action) -> None:
    """`play_action`, and the objects that carry or pose the armature play their parts of it."""
    for thing, (own, slot) in _companion_changes(armature, action).items():
        assign_action(thing, own)
        if slot:
            thing.animation_data.action_slot = slot
    play_action(armature, action)


def still_carriers(armature: bpy.types.Object) -> None:
    """Of an imported rig: what its carriers play is part of its present clip, and of no new one."""
    carriers = [thing for thing in carriers_of(armature) if assigned_action(thing)]
    if action := assigned_action(armature):
        note_companions(action, carriers)
    for carrier in carriers:
        assign_action(carrier, None)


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


@contextmanager
def keeping_clip(armature: bpy.types.Object) -> Iterator[None]:
    """`keeping_action`, for all that `play_clip` may change."""
    with ExitStack() as stack:
        for thing in (armature, *carriers_of(armature), *target_empties(armature)):
            if thing == armature or not thing.library:
                stack.enter_context(keeping_action(thing))
        yield
