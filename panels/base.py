"""The sidebar tab."""

import textwrap
from typing import Any

import bpy


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Limbwise"

    def split_layout(self) -> bpy.types.UILayout:
        """The layout with labels on the left and fields on the right, as Blender's own panels."""
        layout = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        return layout


def posed(context: bpy.types.Context) -> bpy.types.Object | None:
    active = context.object
    return active if active and active.type == "ARMATURE" and active.mode == "POSE" else None


def offer_pose_mode(layout: bpy.types.UILayout, context: bpy.types.Context) -> bool:
    """Draw the next step towards Pose Mode, if that is still to do. Returns whether it is."""
    if posed(context):
        return False
    row = layout.row()
    row.scale_y = 1.3
    if any(thing.type == "ARMATURE" for thing in context.scene.objects):
        row.operator("limbwise.enter_pose_mode", icon="POSE_HLT")
    else:
        row.operator_menu_enum(
            "limbwise.add_figure", "build", text="Add a Sample Figure", icon="OUTLINER_OB_ARMATURE"
        )
    return True


def paragraph(layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: Any) -> None:
    width = int((context.region.width / context.preferences.system.ui_scale - 85) / 5.8)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(width, 12))):
        column.label(text=line, icon="BLANK1" if number else icon)
