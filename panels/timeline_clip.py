"""Make Loop and Reduce Keys, under the Timeline panel, whose range they take."""

import bpy

from .pose import timeline_button
from .timeline import TimelinePart


class LIMBWISE_PT_loop_and_reduce(TimelinePart):
    bl_label = "Loop and Reduce"
    bl_order = 5

    def draw(self, context: bpy.types.Context) -> None:
        layout, own = self.split_layout(), context.scene.limbwise_clip_tools
        frames = context.scene.limbwise_timeline
        layout.prop(own, "travel")
        layout.prop(own, "find_cycle", text="Find Cycle")
        loop = timeline_button(layout, "make_loop", "FILE_REFRESH", frames)
        loop.travel, loop.find_cycle = own.travel, own.find_cycle
        layout.separator()
        layout.prop(own, "tolerance")
        timeline_button(layout, "reduce_keys", "IPO_BEZIER", frames).tolerance = own.tolerance


classes = (LIMBWISE_PT_loop_and_reduce,)
