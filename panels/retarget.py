"""The Retarget panel."""

import math

import bpy

from ..bridge.files.rates import scene_rate
from ..bridge.units import length_text
from ..motion.retarget import options
from .base import SidebarPanel, paragraph
from .option_rows import draw_options


def _what_is_missing(settings: bpy.types.PropertyGroup) -> str:
    if not (settings.source and settings.target):
        return "Pick a source and a target"
    return "Pick two different armatures" if settings.source == settings.target else ""


def _draw_report(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    report, scene = context.scene.limbwise_retarget.report, context.scene
    box = layout.box()
    box.label(text=report.action, icon="ACTION")
    table = box.column(align=True)
    for label, value in (
        ("Capture rate", f"{report.capture_rate:.4g} fps"),
        ("Plants found", str(report.plants)),
        ("Drift per plant", length_text(round(report.mean_drift, 4), 2)),
        ("Below floor", length_text(round(report.depth, 4), 2)),
        ("Angle change", f"{math.degrees(report.angle_change):.1f}°"),
    ):
        row = table.split(factor=0.58)
        row.label(text=label)
        row.label(text=value)
    for lines, icon in ((report.warnings, "ERROR"), (report.notes, "INFO")):
        for line in lines.splitlines():
            paragraph(box, context, line, icon)
    same_rate = abs(scene_rate(scene) - report.rate) < 0.01
    if not same_rate or scene.frame_end != report.frame_end:
        box.operator("limbwise.match_scene", icon="TIME")


class LIMBWISE_PT_retarget(SidebarPanel):
    bl_label = "Retarget"
    bl_order = 10
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.split_layout(), context.scene.limbwise_retarget
        layout.prop(settings, "source")
        layout.prop(settings, "target")
        missing = _what_is_missing(settings)
        button = layout.row()
        button.scale_y, button.enabled = 1.5, not missing
        button.operator("limbwise.retarget", icon="ARMATURE_DATA")
        if missing:
            layout.label(text=missing, icon="INFO")
        if settings.report.action in bpy.data.actions:
            _draw_report(layout, context)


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


class LIMBWISE_PT_retarget_output(_OptionsPanel):
    bl_label = options.OUTPUT


classes = (
    LIMBWISE_PT_retarget,
    LIMBWISE_PT_retarget_weights,
    LIMBWISE_PT_retarget_source,
    LIMBWISE_PT_retarget_output,
)
