"""The Timeline panel: locks held over frames, paths and clip edits."""

import bpy

from .base import SidebarPanel


class LIMBWISE_PT_timeline(SidebarPanel):
    bl_label = "Timeline"
    bl_order = 50

    def draw(self, context: bpy.types.Context) -> None:
        pass


classes = (LIMBWISE_PT_timeline,)
