"""Where Blender's versions differ: slotted actions from 4.4, and bone selection from 5.0."""

from typing import Any

import bpy

SLOTTED_ACTIONS = bpy.app.version >= (4, 4, 0)


def assigned_action(owner: bpy.types.Object) -> Any:
    return owner.animation_data.action if owner.animation_data else None


def assign_action(owner: bpy.types.Object, action: bpy.types.Action | None) -> None:
    """Assign an action so that it plays, which from 4.4 on takes a slot too."""
    animation: Any = owner.animation_data or owner.animation_data_create()
    animation.action = action
    if SLOTTED_ACTIONS and action and not animation.action_slot:
        animation.action_slot = next(iter(animation.action_suitable_slots), None)


def _curve_holder(owner: bpy.types.Object, create: bool) -> Any:
    """What holds the `fcurves` and `groups` that the owner's assigned action plays on it."""
    animation: Any = owner.animation_data
    action = animation and animation.action
    if not action or not SLOTTED_ACTIONS:
        return action
    if create:
        if not animation.action_slot:
            animation.action_slot = action.slots.new("OBJECT", owner.name)
        layer = action.layers[0] if action.layers else action.layers.new("Layer")
        strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
        return strip.channelbag(animation.action_slot, ensure=True)
    if not (animation.action_slot and action.layers and action.layers[0].strips):
        return None
    return action.layers[0].strips[0].channelbag(animation.action_slot)


def curves_of(owner: bpy.types.Object) -> list[bpy.types.FCurve]:
    """The curves that the assigned action plays on this object."""
    holder = _curve_holder(owner, create=False)
    return list(holder.fcurves) if holder else []


def ensure_curve(owner: bpy.types.Object, path: str, index: int, group: str) -> bpy.types.FCurve:
    """Find or make a curve in the owner's assigned action."""
    holder = _curve_holder(owner, create=True)
    curve = holder.fcurves.find(path, index=index)
    if curve is None:
        curve = holder.fcurves.new(path, index=index)
        if group:
            curve.group = holder.groups.get(group) or holder.groups.new(group)
    return curve


def remove_curve(owner: bpy.types.Object, curve: bpy.types.FCurve) -> None:
    _curve_holder(owner, create=False).fcurves.remove(curve)


def _selectable(pose_bone: bpy.types.PoseBone) -> Any:
    return pose_bone if bpy.app.version >= (5, 0, 0) else pose_bone.bone


def is_selected(pose_bone: bpy.types.PoseBone) -> bool:
    return _selectable(pose_bone).select


def is_shown(pose_bone: bpy.types.PoseBone) -> bool:
    """Whether a click in the viewport could select it."""
    bone = pose_bone.bone
    in_view = not bone.collections or any(each.is_visible_effectively for each in bone.collections)
    return in_view and not (_selectable(pose_bone).hide or bone.hide_select)


def set_selected(pose_bone: bpy.types.PoseBone, selected: bool) -> None:
    _selectable(pose_bone).select = selected


def is_hidden(pose_bone: bpy.types.PoseBone) -> bool:
    """By its own flag, or with all of its bone collections."""
    groups = pose_bone.bone.collections
    shown = not groups or any(group.is_visible_effectively for group in groups)
    return _selectable(pose_bone).hide or not shown


def curves_by_slot(action: Any) -> list[tuple[object, Any]]:
    if not SLOTTED_ACTIONS:
        return [(None, action.fcurves)]
    strips = [strip for layer in action.layers for strip in layer.strips]
    return [(bag.slot, bag.fcurves) for strip in strips for bag in strip.channelbags]
