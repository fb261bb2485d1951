"""The Drag tool in the Pose Mode toolbar."""

from typing import Any

import bpy

from ..operators.pose_mode import DRAG_TOOL


def draw_drag_settings(layout: bpy.types.UILayout, armature: bpy.types.Object) -> None:
    settings = armature.limbwise_posing
    layout.prop(settings, "chain")
    if settings.chain == "BASE":
        layout.prop_search(settings, "base", armature.data, "bones")


class DragTool(bpy.types.WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_context_mode = "POSE"
    bl_idname = DRAG_TOOL
    bl_label = "Drag"
    bl_description = (
        "Press on a handle, the body or a bone, and pull. The rest follows, and locks hold"
    )
    bl_icon = "ops.pose.relax"
    bl_keymap = (
        (
            "limbwise.drag",
            {"type": "LEFTMOUSE", "value": "PRESS"},
            {"properties": [("pick", True)]},
        ),
        ("limbwise.hover", {"type": "MOUSEMOVE", "value": "ANY", "any": True}, None),
    )

    @staticmethod
    def draw_settings(context: bpy.types.Context, layout: bpy.types.UILayout, tool: Any) -> None:
        draw_drag_settings(layout, context.object)
        layout.prop(context.object.limbwise_posing, "natural")
        layout.operator("limbwise.lock_toggle", icon="LOCKED")


def is_drag_tool_active(context: bpy.types.Context) -> bool:
    tool = context.workspace.tools.from_space_view3d_mode("POSE")
    return bool(tool) and tool.idname == DragTool.bl_idname


def register() -> None:
    bpy.utils.register_tool(DragTool, after={"builtin.transform"}, separator=True)


def unregister() -> None:
    bpy.utils.unregister_tool(DragTool)
