"""Clean Up, under the Timeline panel."""

import bpy

from ..motion.repair.options import REPAIRS
from ..motion.retarget.clean_up_options import CLEANING, CleanUpOptions
from .option_rows import draw_options
from .timeline import TimelinePart


class LIMBWISE_PT_clean_up(TimelinePart):
    bl_label = "Clean Up"
    bl_order = 5

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator("limbwise.clean_up", icon="BRUSH_DATA")
        settings = context.scene.limbwise_clean_up
        draw_options(self.layout, settings, CleanUpOptions, (CLEANING, REPAIRS))


classes = (LIMBWISE_PT_clean_up,)
