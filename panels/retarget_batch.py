"""The Retarget panel's Batch sub-panel."""

from typing import Any

import bpy

from .base import SidebarPanel, paragraph


class LIMBWISE_UL_batch_actions(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, data: Any, item: Any, _icon: Any, _holder: Any, _name: Any
    ) -> None:
        layout.prop(item, "limbwise_in_batch", text=item.name, translate=False)


def _mark(outcome: Any) -> str:
    if not outcome.action:
        return "CANCEL"
    return "ERROR" if outcome.has_warning else "CHECKMARK"


class LIMBWISE_UL_batch_outcomes(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, data: Any, item: Any, _icon: Any, _holder: Any, _name: Any
    ) -> None:
        layout.label(text=item.name, icon=_mark(item), translate=False)


def _what_is_missing(settings: Any, batch: Any) -> str:
    if not settings.target:
        return "Pick a target"
    if batch.clips == "FOLDER":
        return "" if batch.folder else "Pick a folder"
    if settings.source in (None, settings.target):
        return "Pick another armature as source"
    return "" if any(action.limbwise_in_batch for action in bpy.data.actions) else "Tick actions"


class LIMBWISE_PT_retarget_batch(SidebarPanel):
    bl_label = "Batch"
    bl_parent_id = "LIMBWISE_PT_retarget"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 10

    def draw(self, context: bpy.types.Context) -> None:
        layout, batch = self.layout, context.scene.limbwise_batch
        layout.row().prop(batch, "clips", expand=True)
        if batch.clips == "FOLDER":
            layout.prop(batch, "folder", text="", placeholder="Folder of clips")
            layout.prop(batch, "source_map", text="", placeholder="Bone map (optional)")
        else:
            actions = (bpy.data, "actions", batch, "active_action")
            layout.template_list("LIMBWISE_UL_batch_actions", "", *actions, rows=4)
            ticks = layout.row(align=True)
            ticks.operator("limbwise.batch_tick", text="All").tick = True
            ticks.operator("limbwise.batch_tick", text="None").tick = False

        missing = _what_is_missing(context.scene.limbwise_retarget, batch)
        button = layout.row()
        button.enabled = not missing
        arguments = button.operator("limbwise.retarget_batch", icon="DOCUMENTS")
        if batch.clips == "FOLDER":
            arguments.folder, arguments.source_map = batch.folder, batch.source_map
        if missing:
            layout.label(text=missing, icon="INFO")

        if batch.outcomes:
            outcomes = (batch, "outcomes", batch, "active_outcome")
            layout.template_list("LIMBWISE_UL_batch_outcomes", "", *outcomes, rows=3)
        if 0 <= batch.active_outcome < len(batch.outcomes):
            outcome = batch.outcomes[batch.active_outcome]
            for number, line in enumerate(outcome.message.splitlines()):
                paragraph(layout, context, line, "INFO" if number else _mark(outcome))


classes = (LIMBWISE_UL_batch_actions, LIMBWISE_UL_batch_outcomes, LIMBWISE_PT_retarget_batch)
