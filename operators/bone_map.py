"""Correct, save and load an armature's bone map."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..body.roles import CENTRE_CHAINS, FINGERS, FREE_CHAIN, label_of
from ..solvers.errors import LimbwiseError
from .base import CheckedOperator

if TYPE_CHECKING:
    from ..bridge.maps.editing import OpenMap

PARTS = (
    ("OTHER", "Other", "Any other limb, such as a wing. Give it the same name on both rigs"),
    ("SPINE", "Spine", "From above the hips to the chest"),
    ("NECK", "Neck", "From above the chest to below the head"),
    ("TAIL", "Tail", "From the hips to the tail's tip"),
    *((f.upper(), f.title(), "From the knuckle outward, three bones at most") for f in FINGERS),
)
SIDES = (
    ("CENTRE", "Centre", "The chain has no mirror image"),
    ("L", "Left", "On the character's own left"),
    ("R", "Right", "On the character's own right"),
)

_offered: list[tuple[str, str, str]] = []  # Blender does not keep an enum's strings alive


class MapOperator(CheckedOperator):
    bl_options = {"UNDO"}

    def target(self, context: Any) -> Any:
        name = self.armature
        found = bpy.data.objects.get(name) if name else context.object
        if name and not found:
            raise LimbwiseError(f"There is no object named '{name}'. Pick an armature")
        if not found or found.type != "ARMATURE":
            raise LimbwiseError("A bone map belongs to an armature. Select one")
        return found

    def open(self, context: Any) -> OpenMap:
        from ..bridge.maps.editing import open_map

        return open_map(self.target(context))

    def execute(self, context: Any) -> set[Any]:
        for area in context.screen.areas if context.screen else ():
            area.tag_redraw()
        return super().execute(context)


def armature_property() -> Any:
    return StringProperty(
        name="Armature",
        description="The armature object's name; the active object if empty",
        options={"HIDDEN", "SKIP_SAVE"},
    )


def role_property() -> Any:
    return StringProperty(
        name="Role",
        description="A part of the body, such as hips, spine.2, thigh.L or index.1.R",
        options={"SKIP_SAVE"},
    )


class LIMBWISE_OT_map_detect(MapOperator):
    bl_idname = "limbwise.map_detect"
    bl_label = "Detect Bones"
    bl_description = "Recognise the body and find its controls afresh. Corrections stay"
    bl_options: set[Any] = set()

    armature: armature_property()

    def run(self, context: Any) -> None:
        from ..bridge.maps import body_maps, control_choices

        body_maps.forget()
        control_choices.forget()
        opened = self.open(context)
        found = opened.current
        controls = control_choices.list_controls(opened.armature) if opened.build else None
        if found.missing():
            lacking = ", ".join(map(label_of, found.missing()))
            self.report({"WARNING"}, f"Not found: {lacking}. Give these roles their bones")
        else:
            kind = "quadruped" if found.quadruped else "humanoid"
            also = f", and found controls for {len(controls)}" if controls else ""
            self.report({"INFO"}, f"Mapped {len(found.bones)} bones of a {kind}{also}")


class LIMBWISE_OT_map_reset(MapOperator):
    bl_idname = "limbwise.map_reset"
    bl_label = "Reset Bone Map"
    bl_description = "Drop every correction and go back to what is recognised"

    armature: armature_property()

    def run(self, context: Any) -> None:
        from ..bridge.keys import check_editable

        check_editable(self.target(context))
        self.target(context).limbwise_bone_map = ""


class LIMBWISE_OT_map_set(MapOperator):
    bl_idname = "limbwise.map_set"
    bl_label = "Set Role"
    bl_description = "Give a role to a bone, or leave it without one"

    armature: armature_property()
    role: role_property()
    bone: StringProperty(
        name="Bone", description="The bone's name; empty for none", options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return cls.bl_description if properties.bone else "Leave this role without a bone"

    def run(self, context: Any) -> None:
        _give_role(self.open(context), self.role, self.bone)


def _give_role(opened: OpenMap, role: str, bone: str) -> None:
    from ..body.corrections import with_bone

    opened.change_to(with_bone(opened.current, role, bone and opened.check_bone(bone)))


def _bone_items(operator: Any, context: Any) -> list[tuple[str, str, str]]:
    return _offered


class LIMBWISE_OT_map_pick(MapOperator):
    bl_idname = "limbwise.map_pick"
    bl_label = "Pick Bone"
    bl_description = "Search for this role's bone. The active bone is offered first"
    bl_options = {"UNDO", "INTERNAL"}
    bl_property = "bone"

    armature: armature_property()
    role: role_property()
    bone: EnumProperty(name="Bone", description="The bone that takes the role", items=_bone_items)

    def invoke(self, context: Any, event: bpy.types.Event) -> set[Any]:
        try:
            opened = self.open(context)
        except LimbwiseError as error:
            return self.refuse(error)
        active = getattr(opened.armature.data.bones.active, "name", "")
        names = sorted(opened.skeleton.names, key=lambda name: name != active)
        _offered[:] = [(name, name, "") for name in names]
        context.window_manager.invoke_search_popup(self)
        return {"INTERFACE"}

    def run(self, context: Any) -> None:
        _give_role(self.open(context), self.role, self.bone)


class LIMBWISE_OT_map_chain(MapOperator):
    bl_idname = "limbwise.map_chain"
    bl_label = "Map Chain"
    bl_description = "Map a run of bones as a spine, neck, tail, finger or any other limb"

    armature: armature_property()
    part: EnumProperty(name="Part", description="What the bones are", items=PARTS)
    chain: StringProperty(
        name="Name", description="Chains of one name and side match between rigs", default="wing"
    )
    side: EnumProperty(name="Side", description="The side of the body", items=SIDES)
    first: StringProperty(name="First", description="The bone nearest to the body")
    last: StringProperty(name="Last", description="The outermost bone; empty for a lone bone")

    def invoke(self, context: Any, event: bpy.types.Event) -> set[Any]:
        try:
            armature = self.target(context)
        except LimbwiseError as error:
            return self.refuse(error)
        selected = [b for b in context.selected_pose_bones or () if b.id_data == armature]
        names = [bone.name for bone in sorted(selected, key=lambda b: len(b.parent_recursive))]
        self.first, self.last = (names[0], names[-1]) if names else ("", "")
        return context.window_manager.invoke_props_dialog(self)

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.use_property_split = True
        layout.prop(self, "part")
        if self.part == "OTHER":
            layout.prop(self, "chain")
        if self.part.lower() not in CENTRE_CHAINS:
            layout.row().prop(self, "side", expand=True)
        for end in ("first", "last"):
            layout.prop_search(self, end, self.target(context).data, "bones")

    def run(self, context: Any) -> None:
        from ..body.corrections import with_chain

        opened, part = self.open(context), self.part.lower()
        side = "" if self.side == "CENTRE" or part in CENTRE_CHAINS else self.side
        if not self.first:
            raise LimbwiseError("The chain has no bones. Pick its first and last")
        line = opened.line(self.first, self.last)
        if part in FINGERS and (not side or len(line) > 3):
            raise LimbwiseError("A finger has a side and up to three bones. Start at the knuckle")
        if part == "other":
            name = re.sub(r"\W+", "_", self.chain.casefold()).strip("_")[:40]
            if not name:
                raise LimbwiseError("The chain has no name. Give it one, such as wing")
            part = FREE_CHAIN + name
        opened.change_to(with_chain(opened.current, part, side, line))


class LIMBWISE_OT_map_foot(MapOperator):
    bl_idname = "limbwise.map_foot"
    bl_label = "Use as Foot"
    bl_description = "Plant this bone on the ground as the feet are"

    armature: armature_property()
    role: role_property()
    enable: BoolProperty(name="Foot", description="Whether the bone bears weight", default=True)

    def run(self, context: Any) -> None:
        from ..body.corrections import with_foot

        opened = self.open(context)
        opened.change_to(with_foot(opened.current, self.role, self.enable))


class LIMBWISE_OT_map_quadruped(MapOperator):
    bl_idname = "limbwise.map_quadruped"
    bl_label = "Quadruped"
    bl_description = "Treat the arms as front legs that bear weight"

    armature: armature_property()
    enable: BoolProperty(name="Quadruped", description="Whether it walks on four", default=True)

    def run(self, context: Any) -> None:
        opened = self.open(context)
        opened.change_to(replace(opened.current, quadruped=self.enable))


classes = (
    LIMBWISE_OT_map_detect,
    LIMBWISE_OT_map_reset,
    LIMBWISE_OT_map_set,
    LIMBWISE_OT_map_pick,
    LIMBWISE_OT_map_chain,
    LIMBWISE_OT_map_foot,
    LIMBWISE_OT_map_quadruped,
)
