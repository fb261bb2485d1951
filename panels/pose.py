"""The Pose panel, the active joint's readout, and the entries in Blender's Pose menu."""

import math

import bpy

from ..bridge.stored.shown_status import status_of
from ..bridge.units import length_text
from .base import SidebarPanel
from .drag_tool import DragTool, draw_drag_settings, is_drag_tool_active


def posed(context: bpy.types.Context) -> bpy.types.Object | None:
    active = context.object
    return active if active and active.type == "ARMATURE" and active.mode == "POSE" else None


class LIMBWISE_PT_pose(SidebarPanel):
    bl_label = "Pose"
    bl_order = 20

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.split_layout(), posed(context)
        if armature is None:
            layout.label(text="Needs an armature in Pose Mode", icon="INFO")
            return
        active = is_drag_tool_active(context)
        tool = layout.operator(
            "wm.tool_set_by_id", text="Drag Tool", icon="VIEW_PAN", depress=active
        )
        tool.name = DragTool.bl_idname
        draw_drag_settings(layout.column(), armature)
        switches = layout.column(align=True)
        switches.prop(armature.limbwise_posing, "use_human_limits")
        switches.prop(armature.limbwise_posing, "show_overlay")

        layout.label(text="Reach To")
        row = layout.row(align=True)
        for target, label in (("CURSOR", "Cursor"), ("OBJECT", "Object"), ("LOCATION", "Numbers")):
            row.operator("limbwise.reach", text=label).target = target


class LIMBWISE_PT_joint(SidebarPanel):
    bl_label = "Active Joint"
    bl_parent_id = "LIMBWISE_PT_pose"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return posed(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        layout, bone = self.layout, context.active_pose_bone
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


def _add_to_menu(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.menu(LIMBWISE_MT_pose.__name__)


classes = (LIMBWISE_PT_pose, LIMBWISE_PT_joint, LIMBWISE_MT_pose)
MENUS = ("VIEW3D_MT_pose", "VIEW3D_MT_pose_context_menu")


def register() -> None:
    for menu in MENUS:
        getattr(bpy.types, menu).append(_add_to_menu)


def unregister() -> None:
    for menu in MENUS:
        getattr(bpy.types, menu).remove(_add_to_menu)
