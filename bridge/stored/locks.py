"""Locks as a .blend keeps them, on the armature object. docs/formats/locks.md describes them."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...motion.locks.kinds import ANKLE_BEND, KINDS, LockKind
from .bone_names import EDITABLE, bone_property, stored_bone

VERSION = 1

KIND_ITEMS = tuple((k.key, k.label, k.description, k.icon, k.number) for k in KINDS.values())
# A file stores the numbers, so they must never change.
CHAINS = (
    ("BONE", "Bone", "Only the bone itself", 0),
    ("LIMB", "Limb", "The limb, up to where it branches from the body", 1),
    ("BASE", "Up to Bone", "Every joint up to a bone that you name", 2),
    ("BODY", "Body", "The whole body, and the hips may move", 3),
)
AUTO = ("AUTO", "Limb, Then Body", "The limb; the body gives way only if that is not enough", 4)
HELD_AXES = (
    ("ALL", "All", "The whole orientation", 0),
    *(
        (a, a, f"Only the bone's {a} axis: it may spin about that", i)
        for i, a in enumerate("XYZ", 1)
    ),
)
SHARED: dict[str, Any] = {"options": set(), "override": EDITABLE}


def _own_armature(lock: Any) -> bpy.types.Object:
    return lock.id_data


def _target_armature(lock: Any) -> bpy.types.Object | None:
    return lock.id_data if lock.record.space == "BONE" else lock.target


def _recapture(lock: Any, context: bpy.types.Context) -> None:
    """A lock that is given another bone, kind or target takes hold where the bone is now."""
    from ..posing.locks import recapture

    if lock.version:  # not while it is being made
        recapture(lock)


def _follow(lock: Any, context: bpy.types.Context) -> None:
    lock.follows = lock.target is not None
    _recapture(lock, context)


def _note_frame(lock: Any, context: bpy.types.Context) -> None:
    lock.frame = context.scene.frame_current_final


class LockRange(bpy.types.PropertyGroup):
    frame_start: IntProperty(
        name="Start", description="The first frame on which it holds", **SHARED
    )
    frame_end: IntProperty(name="End", description="The last frame on which it holds", **SHARED)
    ease_in: IntProperty(
        name="Ease In",
        description="Frames before the start in which it takes hold",
        min=0,
        default=4,
        **SHARED,
    )
    ease_out: IntProperty(
        name="Ease Out",
        description="Frames after the end in which it lets go",
        min=0,
        default=4,
        **SHARED,
    )


class StoredLock(bpy.types.PropertyGroup):
    version: IntProperty(
        name="Version", description="The form that it is stored in", options={"HIDDEN"}
    )
    name: StringProperty(
        name="Name", description="A label; without one, the bone's name is shown", **SHARED
    )
    label: StringProperty(
        name="Name",
        description="What the list and messages call it: its bone's name, unless you give another",
        get=lambda lock: lock.name or lock.bone,
        set=lambda lock, text: setattr(lock, "name", text),
        options=set(),
    )
    bone: bone_property(
        "bone",
        _own_armature,
        name="Bone",
        description="The bone that is held",
        update=_recapture,
        options=set(),
    )
    bone_stored: stored_bone()
    kind: EnumProperty(
        name="Kind", description="What is held", items=KIND_ITEMS, update=_recapture, **SHARED
    )
    mute: BoolProperty(name="Mute", description="Let go for now, and keep the settings", **SHARED)
    weight: FloatProperty(
        name="Weight",
        description="Where locks conflict, the heavier one is missed by less",
        default=1,
        min=0,
        max=1000,
        soft_max=10,
        **SHARED,
    )
    chain: EnumProperty(
        name="Chain",
        description="The joints that may move to keep it",
        items=(AUTO, *CHAINS),
        default="AUTO",
        **SHARED,
    )
    base: bone_property(
        "base",
        _own_armature,
        name="Base",
        description="The last joint that may move",
        options=set(),
    )
    base_stored: stored_bone()

    offset: FloatVectorProperty(
        name="Point on Bone",
        description="The held point, in the bone's own space",
        subtype="TRANSLATION",
        **SHARED,
    )
    held_axes: EnumProperty(
        name="Axes", description="How much of the orientation is held", items=HELD_AXES, **SHARED
    )
    aim_axis: FloatVectorProperty(
        name="Aim Axis",
        description="The direction that points, in the bone's own space",
        subtype="XYZ",
        default=(0, 1, 0),
        **SHARED,
    )

    target: PointerProperty(
        name="Follow",
        description="An object that carries the target along",
        type=bpy.types.Object,
        poll=lambda lock, thing: thing != lock.id_data,
        update=_follow,
        override=EDITABLE,
    )
    follows: BoolProperty(
        name="Follows",
        description="The target is given on an object, even if that has since been deleted",
        **SHARED,
    )
    target_bone: bone_property(
        "target_bone",
        _target_armature,
        name="Follow Bone",
        description="A bone that carries the target along",
        update=_recapture,
        options=set(),
    )
    target_bone_stored: stored_bone()
    location: FloatVectorProperty(
        name="Location",
        description="The target's place: in the world, or on what it follows",
        subtype="TRANSLATION",
        update=_note_frame,
        **SHARED,
    )
    rotation: FloatVectorProperty(
        name="Rotation",
        description="The target's orientation: in the world, or on what it follows",
        subtype="EULER",
        update=_note_frame,
        **SHARED,
    )
    direction: FloatVectorProperty(
        name="Direction",
        description="Along the line, or out of the plane",
        subtype="XYZ",
        default=(0, 0, 1),
        **SHARED,
    )
    ankle_bend: FloatProperty(
        name="Ankle Bend",
        description="How far the shin leans over the flat foot before the heel lifts",
        subtype="ANGLE",
        default=ANKLE_BEND,
        min=0,
        max=2.5,
        **SHARED,
    )
    toe_rotation: FloatVectorProperty(
        name="Toe Rotation",
        description="The toes' orientation on the flat foot",
        subtype="EULER",
        **SHARED,
    )

    ranges: CollectionProperty(
        name="Frame Ranges",
        description="The frames on which it holds; with none, it always does",
        type=LockRange,
        override={*EDITABLE, "USE_INSERTION"},
    )
    active_range: IntProperty(
        name="Active Range", description="The frame range being edited", **SHARED
    )
    keyed: BoolProperty(
        name="Follow Keys",
        description="Be wherever the key poses have the bone: Hold Locks then keeps it still "
        "between keys that agree, and steps a foot between keys that differ",
        **SHARED,
    )
    frame: FloatProperty(
        name="Frame", description="The frame on which its target was set", **SHARED
    )
    is_plant: BoolProperty(
        name="Found Plant",
        description="Made by Find Plants, which replaces it when run again",
        **SHARED,
    )
    is_on_part: BoolProperty(
        name="On the Part",
        description="Where it names a control, its numbers are those of that part of the body",
        options={"HIDDEN"},
        override=EDITABLE,
    )

    @property
    def record(self) -> LockKind:
        """Its kind. One from a newer Limbwise passes for Fixed, and `problem` keeps it from use."""
        return KINDS.get(self.kind) or KINDS["BOTH"]

    def mark_complete(self) -> None:
        self.version, self.is_on_part = VERSION, True

    def holds_on(self, frame: float) -> bool:
        """Whether it counts when posing on this frame."""
        timely = any(span.frame_start <= frame <= span.frame_end for span in self.ranges)
        return not self.mute and self.weight > 0 and (timely or not self.ranges)

    def problem(self) -> str:
        """Why it cannot be used, with the remedy; empty if it can."""
        bones, followed, kind = self.id_data.pose.bones, _target_armature(self), self.record
        if self.version > VERSION or self.kind not in KINDS:
            return "It was made by a newer Limbwise. Update the add-on"
        if self.bone not in bones:
            return f"Its bone '{self.bone}' is gone. Pick another, or remove the lock"
        if self.chain == "BASE" and self.base not in bones:
            return "It has no base bone. Pick one, or other joints"
        if kind.space == "BONE" and self.target_bone in ("", self.bone):
            return "It has nothing to hold on to. Pick another bone"
        if self.follows and not followed and kind.space != "NONE":
            return "The object that it follows is gone. Pick another, or remove the lock"
        if followed and followed.pose and self.target_bone not in ("", *followed.pose.bones.keys()):
            return f"The bone '{self.target_bone}' that it follows is gone. Pick another"
        if "direction" in kind.fields and not any(self.direction):
            return "Its direction is zero. Give it one"
        if "aim_axis" in kind.fields and not any(self.aim_axis):
            return "Its aim axis is zero. Give it one"
        return ""


classes = (LockRange, StoredLock)


def register() -> None:
    bpy.types.Object.limbwise_locks = CollectionProperty(
        name="Locks",
        description="What stays put while this armature is posed",
        type=StoredLock,
        override={*EDITABLE, "USE_INSERTION"},
    )
    bpy.types.Object.limbwise_active_lock = IntProperty(
        name="Active Lock", description="The lock being edited", **SHARED
    )


def unregister() -> None:
    del bpy.types.Object.limbwise_locks, bpy.types.Object.limbwise_active_lock
