"""The sidebar tab."""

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
