"""Set channels, key them on one frame, or write them in bulk as a new action."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..solvers.errors import LimbwiseError
from . import armature as arrays
from .companions import companion_name, note_companions
from .versions import SLOTTED_ACTIONS, assign_action, assigned_action, curves_of, ensure_curve

LINEAR = 1  # in Keyframe.interpolation's order


@dataclass(eq=False)
class Channel:
    """Values over frames for one transform property of a bone, or of an object."""

    bone: str | None
    property: str
    values: np.ndarray  # (frames, width)
    owner: str = ""  # the object's name, if it is not the armature: an empty that is a control

    def curve_path(self) -> str:
        """The data path within its owner."""
        if self.bone is None:
            return self.property
        return f'pose.bones["{bpy.utils.escape_identifier(self.bone)}"].{self.property}'

    def path(self) -> str:
        """What tells it from the rig's other channels. `resolve` takes it apart."""
        return qualified(self.owner, self.curve_path())

    def group(self) -> str:
        return self.bone or self.owner or "Object Transforms"

    def owning_object(self, armature: bpy.types.Object) -> Any:
        return bpy.data.objects[self.owner] if self.owner else armature

    def holder(self, armature: bpy.types.Object) -> Any:
        return self.owning_object(armature) if self.bone is None else armature.pose.bones[self.bone]


def qualified(owner: str, path: str) -> str:
    return f'objects["{bpy.utils.escape_identifier(owner)}"].{path}' if owner else path


def resolve(armature: bpy.types.Object, path: str) -> tuple[Any, str]:
    """The object that a channel's path leads to, if it still exists, and the path within it."""
    if found := re.fullmatch(r'objects\["(.*)"\]\.(\w+)', path):
        return bpy.data.objects.get(bpy.utils.unescape_identifier(found[1])), found[2]
    return armature, path


def rig_curves(armature: bpy.types.Object) -> list[tuple[str, bpy.types.FCurve]]:
    """The curves of the armature and of the empties that pose it, each with its channel's path."""
    owners = [("", armature), *((thing.name, thing) for thing in arrays.target_empties(armature))]
    return [
        (qualified(name, curve.data_path), curve)
        for name, owner in owners
        for curve in curves_of(owner)
    ]


def check_editable(armature: bpy.types.Object) -> None:
    if armature.library or (
        armature.override_library and armature.override_library.is_system_override
    ):
        raise LimbwiseError(
            f"'{armature.name}' is linked from another file. Make an editable library override"
        )


def check_rewritable(armature: bpy.types.Object) -> None:
    """Whether its curves can be written in bulk, which takes no NLA time mapping into account."""
    check_editable(armature)
    if armature.animation_data and armature.animation_data.use_tweak_mode:
        raise LimbwiseError(f"'{armature.name}' has an NLA strip in Tweak Mode. Leave it with Tab")


def check_replaceable(armature: bpy.types.Object) -> None:
    """Whether a new action can be assigned, and would then show."""
    check_rewritable(armature)
    animation = armature.animation_data
    for track in animation.nla_tracks if animation and animation.use_nla else ():
        if track.is_solo:
            raise LimbwiseError(
                f"NLA track '{track.name}' of '{armature.name}' plays solo, which would hide "
                "a new action. Turn its star off"
            )


def check_finite(channels: list[Channel]) -> None:
    for channel in channels:
        if not np.isfinite(channel.values).all():
            raise LimbwiseError(
                f"No valid {channel.property} was found for '{channel.group()}'. "
                "Check for zero scales and for keys that are not numbers"
            )


def apply_channels(armature: bpy.types.Object, channels: list[Channel], row: int = 0) -> None:
    """Set one frame's values, without keying them."""
    check_finite(channels)
    for channel in channels:
        setattr(channel.holder(armature), channel.property, channel.values[row])


def fill_curve(curve: bpy.types.FCurve, frames: np.ndarray, values: np.ndarray) -> None:
    """Give an empty curve linear keys on rising frames. A value that never changes gets one key."""
    if values.max() - values.min() < 1e-7 * max(1.0, abs(values[0])):
        frames, values = frames[:1], values[:1]
    keys = np.empty((len(frames), 2), dtype=np.float32)
    keys[:, 0], keys[:, 1] = frames, values
    points = curve.keyframe_points
    points.add(len(keys))
    points.foreach_set("co", keys.ravel())
    # Bytes are what Blender stores, so they are copied ten times quicker than integers.
    points.foreach_set("interpolation", np.full(len(keys), LINEAR, dtype=np.uint8))
    points.handles_recalc()  # half the time of `update`, which would also sort them


@contextmanager
def new_action(
    armature: bpy.types.Object, name: str, from_present: bool = False
) -> Iterator[bpy.types.Action]:
    """Assign a new action. The earlier one is kept in the file, and comes back on any failure.

    from_present: it starts as a copy of that one.
    """
    check_replaceable(armature)
    had_animation = armature.animation_data is not None
    animation: Any = armature.animation_data or armature.animation_data_create()
    earlier, slot = animation.action, animation.action_slot if SLOTTED_ACTIONS else None
    blending = animation.action_blend_type, animation.action_influence
    action = earlier.copy() if earlier and from_present else bpy.data.actions.new(name)
    action.name = name
    try:
        animation.action_blend_type, animation.action_influence = "REPLACE", 1.0
        assign_action(armature, action)
        if slot and from_present:
            animation.action_slot = action.slots[slot.identifier]
        yield action
    except BaseException:
        animation.action_blend_type, animation.action_influence = blending
        animation.action = earlier
        if slot:
            animation.action_slot = slot
        bpy.data.actions.remove(action)
        if not had_animation:
            armature.animation_data_clear()
        raise
    if earlier and not earlier.library:
        earlier.use_fake_user = True
    action.use_fake_user = True


@contextmanager
def new_actions(
    armature: bpy.types.Object, name: str, channels: list[Channel], from_present: bool = False
) -> Iterator[bpy.types.Action]:
    """`new_action` for the armature, and for each other object that these channels belong to."""
    with ExitStack() as stack:
        action = stack.enter_context(new_action(armature, name, from_present))
        owners = dict.fromkeys(channel.owner for channel in channels if channel.owner)
        for owner in owners:
            thing = bpy.data.objects[owner]
            stack.enter_context(new_action(thing, companion_name(action.name, owner), from_present))
        note_companions(action, (bpy.data.objects[owner] for owner in owners))
        yield action


def fill_action(armature: bpy.types.Object, frames: np.ndarray, channels: list[Channel]) -> None:
    """Key the channels in the armature's new action."""
    check_finite(channels)
    for channel in channels:
        owner, path, group = channel.owning_object(armature), channel.curve_path(), channel.group()
        for index, values in enumerate(channel.values.T):
            fill_curve(ensure_curve(owner, path, index, group), frames, values)
    for owner in {channel.owning_object(armature) for channel in channels} - {armature}:
        owner.update_tag(refresh={"OBJECT", "TIME"})
    armature.update_tag(refresh={"OBJECT", "DATA", "TIME"})


def key_current(armature: bpy.types.Object, channels: list[Channel], frame: float) -> list[Channel]:
    """Key what these properties hold now, as pressing I would. Returns those that took a key."""
    check_editable(armature)
    action = assigned_action(armature)
    if channels and action and action.library:
        raise LimbwiseError(
            f"'{action.name}' is linked from another file, and cannot be keyed. "
            "Make it local, or turn keying off"
        )
    protected = {path for path, curve in rig_curves(armature) if curve.lock}
    return [
        channel
        for channel in channels
        if channel.path() not in protected
        and channel.holder(armature).keyframe_insert(
            channel.property, frame=frame, group=channel.group()
        )
    ]


def rest_channels(armature: bpy.types.Object, bone: str) -> list[Channel]:
    """One-frame channels that put a bone at rest."""
    name = arrays.rotation_property(armature.pose.bones[bone].rotation_mode)
    turn = {"rotation_quaternion": (1, 0, 0, 0), "rotation_axis_angle": (0, 0, 1, 0)}
    values = {"location": (0, 0, 0), name: turn.get(name, (0, 0, 0)), "scale": (1, 1, 1)}
    return [Channel(bone, key, np.array([value], dtype=float)) for key, value in values.items()]
