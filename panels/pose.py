"""The Pose panel, the active joint's readout, and the entries in Blender's Pose menu."""

import math
from typing import Any

import bpy

from ..bridge.stored.shown_status import status_of
from ..bridge.units import length_text
from ..motion.pose_solve.switches import SWITCHES
from .base import SidebarPanel, offer_pose_mode, paragraph, posed
from .drag_tool import DragTool, draw_drag_settings, is_drag_tool_active


def timeline_button(
    layout: bpy.types.UILayout, name: str, icon: Any, settings: Any, *passed: str
) -> Any:
    """A timeline tool's button, which hands it the Timeline panel's range and these settings."""
    operator = layout.operator(f"limbwise.{name}", icon=icon)
    for setting in passed:
        setattr(operator, setting, getattr(settings, setting))
    if frames := settings.frame_range():
        operator.frame_start, operator.frame_end = frames
    return operator


class LIMBWISE_PT_pose(SidebarPanel):
    bl_label = "Pose"
    bl_order = 1

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.split_layout(), posed(context)
        if offer_pose_mode(layout, context):
            return
        active = is_drag_tool_active(context)
        tool = layout.operator(
            "wm.tool_set_by_id", text="Drag Tool", icon="VIEW_PAN", depress=active
        )
        tool.name = DragTool.bl_idname
        draw_drag_settings(layout.column(), armature)
        row = layout.row(align=True)
        row.operator("limbwise.lock_toggle", icon="LOCKED")
        row.operator_menu_enum("limbwise.reach", "target", text="Reach To")
        row = layout.row(align=True)
        row.operator("limbwise.key_pose", icon="KEY_HLT")
        timeline_button(row, "hold_locks", "TIME", context.scene.limbwise_timeline, "tolerance")


class PosePart(SidebarPanel):
    bl_parent_id = "LIMBWISE_PT_pose"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return posed(context) is not None


def _why_not_natural(armature: bpy.types.Object) -> str:
    status = status_of(armature)
    if status and not status.humanoid:
        return "Natural posture is for humanoids. If this is one, map its bones under Retarget"
    if armature.limbwise_posing.solver != "NLP":
        return "Natural posture needs the Precise solver. Pick it under Advanced"
    return ""


class LIMBWISE_PT_posture(PosePart):
    bl_label = "Natural Posture"
    bl_order = 1

    def draw_header(self, context: bpy.types.Context) -> None:
        self.layout.active = not _why_not_natural(context.object)
        self.layout.prop(context.object.limbwise_posing, "natural", text="")

    def draw(self, context: bpy.types.Context) -> None:
        settings, reason = context.object.limbwise_posing, _why_not_natural(context.object)
        if reason:
            paragraph(self.layout, context, reason, "INFO")
        grid = self.layout.grid_flow(columns=2, align=True)
        grid.active = settings.natural and not reason
        for name in SWITCHES:
            grid.prop(settings, name)


class LIMBWISE_PT_pose_advanced(PosePart):
    bl_label = "Advanced"
    bl_order = 4

    def draw(self, context: bpy.types.Context) -> None:
        settings = context.object.limbwise_posing
        self.split_layout().prop(settings, "solver")
        column = self.layout.column(align=True)
        column.use_property_split = False
        for name in ("use_human_limits", "move_locks", "use_live_locks", "show_overlay"):
            column.prop(settings, name)
        self.layout.operator("limbwise.solve_locks")


class LIMBWISE_PT_joint(PosePart):
    bl_label = "Active Joint"
    bl_parent_id = "LIMBWISE_PT_pose_advanced"

    def draw(self, context: bpy.types.Context) -> None:
        layout, bone = self.layout, context.object.data.bones.active
        status = status_of(context.object) if bone else None
        if status is None or status.position is None:
            layout.label(text="Click a bone" if not bone else "Shown while the pose is still")
            return
        layout.label(text=bone.name, icon="BONE_DATA")
        table = layout.column(align=True)
        for axis, value in zip("XYZ", status.position, strict=True):
            self._line(table, f"World {axis}", length_text(round(value, 4) + 0.0, 4), "")
        table.separator()
        for label, angle, span in status.angles:
            limits = "locked" if span is None else "free"
            if span and math.isfinite(span[0]):
                limits = "{:.0f} to {:.0f}".format(*map(math.degrees, span))
            self._line(table, label, f"{round(math.degrees(angle), 1) + 0:.1f}°", limits)

    @staticmethod
    def _line(table: bpy.types.UILayout, *cells: str) -> None:
        row = table.split(factor=0.3)
        row.label(text=cells[0])
        rest = row.split(factor=0.43) if cells[2] else row
        for cell in filter(None, cells[1:]):
            rest.label(text=cell)


class LIMBWISE_MT_pose(bpy.types.Menu):
    bl_label = "Limbwise"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_REGION_WIN"
        layout.operator("limbwise.drag")
        layout.operator("limbwise.reach", text="Reach to Cursor").target = "CURSOR"
        layout.operator("limbwise.reach", text="Reach to Object").target = "OBJECT"
        layout.separator()
        layout.operator("limbwise.lock_toggle")
        layout.operator_menu_enum("limbwise.lock_add", "kind")
        layout.operator("limbwise.solve_locks")
        layout.operator("limbwise.lock_clear")
        layout.separator()
        layout.operator("limbwise.key_pose")


def _add_to_menu(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.menu(LIMBWISE_MT_pose.__name__)


classes = (
    LIMBWISE_PT_pose,
    LIMBWISE_PT_posture,
    LIMBWISE_PT_pose_advanced,
    LIMBWISE_PT_joint,
    LIMBWISE_MT_pose,
)
MENUS = ("VIEW3D_MT_pose", "VIEW3D_MT_pose_context_menu")


def register() -> None:
    for menu in MENUS:
        getattr(bpy.types, menu).append(_add_to_menu)


def unregister() -> None:
    for menu in MENUS:
        getattr(bpy.types, menu).remove(_add_to_menu)
