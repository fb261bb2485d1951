"""The last retarget's report, under the Retarget button."""

from typing import Any

import bpy

from ..bridge.files.rates import scene_rate
from ..bridge.units import length_text
from .base import paragraph


def _length(length: float) -> str:
    """To a millimetre or so, which is as much as shows."""
    metres = bpy.context.scene.unit_settings.scale_length
    return length_text(length, 2) if length * metres >= 5e-4 else "0"


def _row(table: bpy.types.UILayout, label: str, *values: str) -> None:
    row = table.split(factor=0.4, align=True)
    row.label(text=label)
    cells = row.row(align=True)
    for value in values:
        cells.label(text=value)


def _draw_faults(layout: bpy.types.UILayout, faults: Any) -> None:
    column = layout.column(align=True)
    for index, fault in enumerate(faults):
        text = f"{fault.frame}: {fault.label}"
        column.operator("limbwise.show_fault", text=text).index = index


def draw_report(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    from ..bridge.source_rate import shown_rate

    report, scene = context.scene.limbwise_retarget.report, context.scene
    box = layout.box()
    box.label(text=report.action, icon="ACTION")
    table = box.column(align=True)
    rate, is_guess = shown_rate(scene.limbwise_retarget)
    doubt = "?" if is_guess and rate == report.capture_rate else ""
    _row(table, f"{report.capture_rate:.4g} fps{doubt}", "Source", "Result")
    _row(table, "Foot slide/s", _length(report.source_slide), _length(report.slide))
    _row(table, "Under floor", _length(report.source_under_floor), _length(report.under_floor))
    _row(table, "Inside body", _length(report.source_inside_body), _length(report.inside_body))
    for line in report.warnings.splitlines():
        paragraph(box, context, line, "ERROR")
    _draw_faults(box, report.faults)
    for line in report.notes.splitlines():
        paragraph(box, context, line, "INFO")
    same_rate = abs(scene_rate(scene) - report.rate) < 0.01
    if not same_rate or scene.frame_end != report.frame_end:
        box.operator("limbwise.match_scene", icon="TIME")
