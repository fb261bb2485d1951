"""The Bone Map panel: what was recognised, and the buttons that correct it."""

from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty

from ..body.roles import SINGLE_ROLES, BodyMap, label_of, listing_order, side_of
from ..bridge.versions import set_selected
from ..solvers.errors import LimbwiseError
from .base import SidebarPanel, paragraph

SHOWN = (
    ("SOURCE", "Source", "The armature that the motion comes from"),
    ("TARGET", "Target", "The armature that receives the motion"),
    ("ACTIVE", "Active", "The active armature, as posing and commands see it"),
)
COLUMNS = (
    ("CONTROLS", "Controls", "What gets each part's keys. A knee or elbow in IK shows its pole"),
    ("BONES", "Bones", "The deforming bone that each part is read from"),
)


class Drawn:
    """The map that the panel last drew, for its list and its menu. Names only: undo-safe."""

    body_map = BodyMap()
    roles: dict[str, str] = {}  # by bone
    corrected: set[str] = set()  # bones
    is_control_rig = is_twisted = False
    controls: dict[str, Any] | None = None  # by role; None until they have been found
    feet: list[str] = []  # roles that bear weight without being marked


def shown_armature(context: Any) -> Any:
    shown, settings = context.window_manager.limbwise_map_shown, context.scene.limbwise_retarget
    found = context.object if shown == "ACTIVE" else getattr(settings, shown.lower())
    return found if found and found.type == "ARMATURE" else None


def _button(layout: Any, name: str, armature: Any, values: dict | None = None, **look: Any) -> None:
    properties = layout.operator(f"limbwise.map_{name}", **look)
    for key, value in {"armature": armature.name, **(values or {})}.items():
        setattr(properties, key, value)


def _shows_controls(context: Any) -> bool:
    return Drawn.is_control_rig and context.window_manager.limbwise_map_column == "CONTROLS"


def _control_button(layout: Any, armature: Any, role: str) -> None:
    found = (Drawn.controls or {}).get(role)
    is_pole = bool(found and found.is_pole)
    icon = "PINNED" if found and found.is_chosen else "CON_KINEMATIC" if is_pole else "NONE"
    look = {"text": found.name if found else "-", "icon": icon, "translate": False}
    _button(layout, "control_pick", armature, {"role": role, "pole": is_pole}, **look)


class LIMBWISE_UL_bone_map(bpy.types.UIList):
    """Lists the bones that have a role, so that nothing need be stored for it to show."""

    def filter_items(self, context: Any, data: Any, propname: str) -> tuple[list[int], list[int]]:
        names, wanted = getattr(data, propname).keys(), self.filter_name.casefold()
        roles = [Drawn.roles.get(name, "") for name in names]
        flags = [
            self.bitflag_filter_item
            * bool(role and wanted in f"{label_of(role)} {name}".casefold())
            for name, role in zip(names, roles, strict=True)
        ]
        order = sorted(range(len(roles)), key=lambda row: listing_order(roles[row]))
        return flags, sorted(range(len(order)), key=order.__getitem__)

    def draw_filter(self, context: Any, layout: Any) -> None:
        layout.prop(self, "filter_name", text="", icon="VIEWZOOM")

    def draw_item(
        self, context: Any, layout: Any, data: Any, item: Any, icon: int, owner: Any, name: str
    ) -> None:
        role = Drawn.roles.get(item.name, "")
        split = layout.split(factor=0.5, align=True)
        split.label(text=label_of(role))
        if _shows_controls(context):
            _control_button(split, item.id_data, role)
            return
        mark = "PINNED" if item.name in Drawn.corrected else "NONE"
        look = {"text": item.name.rpartition(":")[2], "icon": mark, "translate": False}
        _button(split, "pick", item.id_data, {"role": role}, **look)


class LIMBWISE_MT_map_add(bpy.types.Menu):
    bl_label = "Add Role"
    bl_description = "Give a bone to a part that has none, or map a chain"

    def draw(self, context: Any) -> None:
        armature, layout = shown_armature(context), self.layout
        if not armature:
            return
        layout.operator_context = "INVOKE_DEFAULT"
        _button(layout, "chain", armature, text="Chain...")
        free = [role for role in SINGLE_ROLES if role not in Drawn.body_map.bones]
        for side in ("", "L", "R"):
            if roles := [role for role in free if side_of(role) == side]:
                layout.separator()
            for role in roles:
                _button(layout, "pick", armature, {"role": role}, text=label_of(role))


class LIMBWISE_PT_bone_map(SidebarPanel):
    bl_label = "Bone Map"
    bl_parent_id = "LIMBWISE_PT_retarget"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, armature = self.layout, shown_armature(context)
        layout.row().prop(context.window_manager, "limbwise_map_shown", expand=True)
        if not armature:
            shown = context.window_manager.limbwise_map_shown
            text = "Select an armature" if shown == "ACTIVE" else f"Pick a {shown.lower()} above"
            layout.label(text=text, icon="INFO")
            return
        try:
            _read(armature)
        except LimbwiseError as error:
            paragraph(layout, context, str(error), "ERROR")
            if armature.limbwise_bone_map and armature.mode != "EDIT":
                _button(layout, "reset", armature, text="Reset")
            return
        self.draw_verdict(armature)
        if Drawn.is_twisted:
            paragraph(layout, context, "The rig twists its skin even at rest", "ERROR")
            _button(layout, "match_rolls", armature)
        self.draw_list(context, armature)
        row = layout.row(align=True)
        _button(row, "detect", armature, text="Detect")
        _button(row, "reset", armature, text="Reset")
        row = layout.row(align=True)
        _button(row, "load", armature, text="Load...")
        _button(row, "save", armature, text="Save...")

    def draw_verdict(self, armature: Any) -> None:
        body_map = Drawn.body_map
        if not body_map.missing():
            kind = "Quadruped" if body_map.quadruped else "Humanoid"
            self.layout.label(text=f"{kind}, {len(body_map.bones)} bones", icon="CHECKMARK")
            return
        column = self.layout.column(align=True)
        column.label(text="Not recognised:", icon="ERROR")
        for role in body_map.missing():
            _button(column, "pick", armature, {"role": role}, text=f"Pick {label_of(role)}")

    def draw_list(self, context: Any, armature: Any) -> None:
        layout, body_map = self.layout, Drawn.body_map
        manager = context.window_manager
        if Drawn.is_control_rig:
            layout.row().prop(manager, "limbwise_map_column", expand=True)
        if _shows_controls(context) and Drawn.controls is None:
            _button(layout, "detect", armature, text="Find Controls", icon="VIEWZOOM")
            return
        layout.template_list(
            "LIMBWISE_UL_bone_map", "", armature.pose, "bones", manager, "limbwise_map_row", rows=8
        )
        role = Drawn.roles.get(getattr(armature.data.bones.active, "name", ""))
        row = layout.row(align=True)
        row.menu("LIMBWISE_MT_map_add", text="Add", icon="ADD")
        if role:
            _button(row, "set", armature, {"role": role, "bone": ""}, text="Clear", icon="REMOVE")
        column = layout.column(align=True)
        if role and role not in Drawn.feet:
            is_foot = role in body_map.extra_feet
            _tick(column, "foot", armature, is_foot, f"{label_of(role)} Is a Foot", role=role)
        _tick(column, "quadruped", armature, body_map.quadruped, "Quadruped")


def _tick(layout: Any, name: str, armature: Any, on: bool, text: str, **values: str) -> None:
    row = layout.row()
    row.alignment = "LEFT"
    icon = "CHECKBOX_HLT" if on else "CHECKBOX_DEHLT"
    _button(row, name, armature, {"enable": not on, **values}, text=text, icon=icon, emboss=False)


def _read(armature: Any) -> None:
    from ..body.reference import foot_roles
    from ..bridge.maps.control_choices import list_controls, twisted_bones
    from ..bridge.maps.editing import open_map

    opened = open_map(armature, drawing=True)
    Drawn.body_map = current = opened.current
    Drawn.roles = {bone: role for role, bone in current.bones.items()}
    Drawn.corrected = {
        b for b, role in Drawn.roles.items() if opened.recognised.bones.get(role) != b
    }
    Drawn.is_control_rig = opened.build is not None
    Drawn.is_twisted = Drawn.is_control_rig and bool(twisted_bones(armature))
    Drawn.controls = list_controls(armature, True) if _shows_controls(bpy.context) else None
    Drawn.feet = foot_roles(BodyMap(current.bones, current.quadruped))


def _active_row(manager: Any) -> int:
    armature = shown_armature(bpy.context)
    active = armature and armature.data.bones.active
    return armature.pose.bones.find(active.name) if active else -1


def _select_row(manager: Any, row: int) -> None:
    """Clicking a row shows its bone in the viewport."""
    if armature := shown_armature(bpy.context):
        for index, bone in enumerate(armature.pose.bones):
            set_selected(bone, index == row)
            if index == row:
                armature.data.bones.active = bone.bone


def register() -> None:
    bpy.types.WindowManager.limbwise_map_shown = EnumProperty(
        name="Armature", description="Whose bone map to show", items=SHOWN, default="TARGET"
    )
    bpy.types.WindowManager.limbwise_map_column = EnumProperty(
        name="Show", description="What to list for each part of a control rig", items=COLUMNS
    )
    bpy.types.WindowManager.limbwise_map_row = IntProperty(
        name="Bone", description="Click a role to select its bone", get=_active_row, set=_select_row
    )


def unregister() -> None:
    del bpy.types.WindowManager.limbwise_map_shown
    del bpy.types.WindowManager.limbwise_map_column
    del bpy.types.WindowManager.limbwise_map_row


classes = (LIMBWISE_UL_bone_map, LIMBWISE_MT_map_add, LIMBWISE_PT_bone_map)
