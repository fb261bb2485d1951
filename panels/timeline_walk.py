"""The Walk sub-panel."""

from typing import Any

from ..operators.walk import draw_settings
from .base import SidebarPanel

OPERATOR = "limbwise.generate_walk"


class LIMBWISE_PT_walk(SidebarPanel):
    bl_label = "Walk"
    bl_parent_id = "LIMBWISE_PT_timeline"
    bl_order = 5
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout = self.split_layout()
        # The operator's own last settings, so that this panel and the redo panel always agree.
        draw_settings(
            layout, context.window_manager.operator_properties_last(OPERATOR), context.scene
        )
        layout.operator(OPERATOR, icon="ARMATURE_DATA")


classes = (LIMBWISE_PT_walk,)
