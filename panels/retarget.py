"""The Retarget panel."""

import bpy

from ..motion.retarget import options
from .base import SidebarPanel
from .option_rows import draw_options
from .retarget_report import draw_report


def _what_is_missing(settings: bpy.types.PropertyGroup) -> str:
    if not (settings.source and settings.target):
        return "Pick a source and a target"
    return "Pick two different armatures" if settings.source == settings.target else ""


def _draw_rate(layout: bpy.types.UILayout, settings: bpy.types.PropertyGroup) -> None:
    from ..bridge.source_rate import shown_rate

    rate, is_guess = shown_rate(settings)
    if rate:
        row = layout.row(align=True)
        row.prop(settings, "source_rate", text="Guessed fps" if is_guess else "fps")
        if is_guess:
            row.label(icon="QUESTION")


class LIMBWISE_PT_retarget(SidebarPanel):
    bl_label = "Retarget"
    bl_order = 10
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.split_layout(), context.scene.limbwise_retarget
        layout.operator("limbwise.import_clip", icon="IMPORT")
        layout.prop(settings, "source")
        _draw_rate(layout, settings)
        layout.prop(settings, "target")
        missing = _what_is_missing(settings)
        button = layout.row()
        button.scale_y, button.enabled = 1.5, not missing
        button.operator("limbwise.retarget", icon="ARMATURE_DATA")
        if missing:
            layout.label(text=missing, icon="INFO")
        if settings.report.action in bpy.data.actions:
            draw_report(layout, context)


class _OptionsPanel(SidebarPanel):
    bl_parent_id = "LIMBWISE_PT_retarget"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        groups = [group for group in options.GROUPS if group.panel == self.bl_label]
        draw_options(self.layout, context.scene.limbwise_retarget, options.RetargetOptions, groups)


class LIMBWISE_PT_retarget_weights(_OptionsPanel):
    bl_label = options.WEIGHTS


class LIMBWISE_PT_retarget_source(_OptionsPanel):
    bl_label = options.CLIP


class LIMBWISE_PT_retarget_repairs(_OptionsPanel):
    bl_label = options.REPAIRS.panel


class LIMBWISE_PT_retarget_output(_OptionsPanel):
    bl_label = options.OUTPUT


classes = (
    LIMBWISE_PT_retarget,
    LIMBWISE_PT_retarget_weights,
    LIMBWISE_PT_retarget_source,
    LIMBWISE_PT_retarget_repairs,
    LIMBWISE_PT_retarget_output,
)
