"""The Retarget panel."""

import math

import bpy

from ..bridge.units import length_text
from .base import SidebarPanel, paragraph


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
    same_rate = abs(scene.render.fps / scene.render.fps_base - report.rate) < 0.01
    if not same_rate or scene.frame_end != report.frame_end:
        box.operator("limbwise.match_scene", icon="TIME")


class LIMBWISE_PT_retarget(SidebarPanel):
    bl_label = "Retarget"
    bl_order = 10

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


class _SubPanel(SidebarPanel):
    bl_parent_id = "LIMBWISE_PT_retarget"
    bl_options = {"DEFAULT_CLOSED"}


class LIMBWISE_PT_retarget_weights(_SubPanel):
    bl_label = "Weights"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.limbwise_retarget
        switches = layout.column(align=True)
        switches.prop(settings, "use_contacts")
        switches.prop(settings, "use_touch")
        paths = layout.column(align=True)
        paths.label(text="Imitate angles (0) or paths (1)")
        paths.prop(settings, "hand_paths")
        paths.prop(settings, "foot_paths")
        layout.row().prop(settings, "path_space", expand=True)
        feel = layout.column(align=True)
        for name in ("smoothing", "stiffness", "hips_freedom"):
            feel.prop(settings, name)


class LIMBWISE_PT_retarget_source(_SubPanel):
    bl_label = "Clip and Stance"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.limbwise_retarget
        layout.prop(settings, "capture_rate")
        layout.prop(settings, "use_frame_range")
        if settings.use_frame_range:
            frames = layout.column(align=True)
            frames.prop(settings, "frame_start")
            frames.prop(settings, "frame_end")
        layout = self.split_layout()
        layout.prop(settings, "up_axis")
        layout.prop(settings, "source_reference", text="Source")
        if settings.source_reference == "FRAME":
            layout.prop(settings, "reference_frame")
        layout.prop(settings, "target_reference", text="Target")


class LIMBWISE_PT_retarget_output(_SubPanel):
    bl_label = "Output"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.limbwise_retarget
        layout.prop(settings, "output_rate")
        switches = layout.column(align=True)
        switches.prop(settings, "mirror")
        switches.prop(settings, "face_forward")
        layout = self.split_layout()
        layout.prop(settings, "root_motion", text="Travel")
        layout.prop(settings, "action_name")


classes = (
    LIMBWISE_PT_retarget,
    LIMBWISE_PT_retarget_weights,
    LIMBWISE_PT_retarget_source,
    LIMBWISE_PT_retarget_output,
)
