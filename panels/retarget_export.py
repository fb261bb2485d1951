"""The Retarget panel's Export sub-panel."""

from typing import Any

import bpy

from ..bridge.export.options import CONTENT, ExportOptions
from .base import SidebarPanel, paragraph
from .option_rows import draw_options


class LIMBWISE_UL_export_actions(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, data: Any, item: Any, _icon: Any, _holder: Any, _name: Any
    ) -> None:
        layout.prop(item, "limbwise_in_export", text=item.name, translate=False)


class LIMBWISE_PT_retarget_export(SidebarPanel):
    bl_label = "Export"
    bl_parent_id = "LIMBWISE_PT_retarget"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 11

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.limbwise_export
        if not (target := context.scene.limbwise_retarget.target):
            layout.label(text="Pick a target", icon="INFO")
            return
        layout.prop(target, "limbwise_character_file", text="", placeholder="Character's own file")
        if not target.limbwise_character_file:
            hint = "If the game has this character already, pick its file, so that the clips bind"
            paragraph(layout, context, hint, "INFO")
        layout.prop(settings, "format", text="")
        layout.row().prop(settings, "clips", expand=True)
        if settings.clips == "TICKED":
            actions = (bpy.data, "actions", settings, "active_action")
            layout.template_list("LIMBWISE_UL_export_actions", "", *actions, rows=4)
        draw_options(layout, settings, ExportOptions, [CONTENT])
        layout.operator("limbwise.export_clips", text="Export Clips...", icon="EXPORT")
        if settings.summary:
            paragraph(layout, context, settings.summary, "CHECKMARK")
        for warning in settings.warnings.splitlines():
            paragraph(layout, context, warning, "ERROR")


classes = (LIMBWISE_UL_export_actions, LIMBWISE_PT_retarget_export)
