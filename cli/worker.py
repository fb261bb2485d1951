"""The half of the command line that runs in Blender: one clip from file to file."""

import json
import math
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ..bridge.batch import apply_map, retarget_file
from ..bridge.export.blend import save_blend
from ..bridge.export.checks import is_copy_of, lost_in_conversion
from ..bridge.export.exporting import export_task
from ..bridge.export.options import ExportOptions
from ..bridge.export.playing import ExportClip
from ..bridge.files.actions import still_carriers
from ..bridge.files.importing import data_name, open_rig_file
from ..motion.retarget.options import RetargetOptions, RetargetReport
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task, finish
from .pool import TAG, Message


def serve() -> None:
    """Take orders, a line each, until standard input closes."""

    def send(message: Message) -> None:
        print(TAG + json.dumps(message), flush=True)

    for line in sys.stdin:
        try:
            send(convert(json.loads(line), lambda done: send({"progress": done})))
        except Exception as fault:
            place = traceback.extract_tb(fault.__traceback__)[-1]
            where = f"{Path(place.filename).name} line {place.lineno}"
            send({"error": f"A fault in Limbwise, please report it: {fault!r} at {where}"})


def convert(order: Message, show: Callable[[float], object]) -> Message:
    """Each clip opens the rig afresh, so no result depends on the clips before it.

    An order that is `part_of` a file of many clips saves its action alone. The last has `parts`.
    """
    began = time.monotonic()
    try:
        rig, notes = open_rig_file(Path(order["rig"]), order["target_armature"], _converts(order))
        notes += apply_map(rig, order["target_map"])
    except LimbwiseError as error:
        return {"error": str(error), "fatal": True}
    is_layered = RetargetOptions(**order["options"]).body_part != "WHOLE"
    if not is_layered and Path(order["rig"]).suffix.lower() != ".blend":
        still_carriers(rig)
    show(0.1)
    try:
        if "parts" in order:
            return {"warnings": _write(order, rig, list(map(_loaded, order["parts"])))}
        report, clip = _retarget(order, rig, show)
        result = _result(replace(report, action=clip.name, notes=notes + report.notes))
        if "part_of" in order:
            bpy.data.libraries.write(order["output"], {clip.action}, fake_user=True)
            result["part"] = {key: getattr(clip, key) for key in ("name", "first", "last", "rate")}
            result["part"]["action"] = clip.action.name
        else:
            result["warnings"] += _write(order, rig, [clip])
    except LimbwiseError as error:
        return {"error": str(error)}
    return result | {"seconds": round(time.monotonic() - began, 2)}


def _converts(order: Message) -> bool:
    """Whether the output's meshes have to pass through Blender."""
    output = Path(order.get("part_of", order["output"]))
    has_meshes = order["export"]["use_mesh"] and output.suffix.lower() not in (".bvh", ".vrma")
    return has_meshes and not is_copy_of(output, Path(order["rig"]))


def _retarget(
    order: Message, rig: bpy.types.Object, show: Callable[[float], object]
) -> tuple[RetargetReport, ExportClip]:
    path, options = Path(order["clip"]), RetargetOptions(**order["options"])
    choices = (order["source_armature"], order["action"], order["source_map"])
    report = _finish(retarget_file(path, rig, options, *choices), show)
    name = options.action_name or order["name"] or data_name(path)
    span = report.frame_start + report.lead_frames, report.frame_end
    return report, ExportClip(rig.animation_data.action, name, *span, float(report.rate))


def _loaded(part: Message) -> ExportClip:
    libraries: Any = bpy.data.libraries
    with libraries.load(part.pop("file")) as (_, wanted):
        wanted.actions = [part.pop("action")]  # which brings its companions
    return ExportClip(wanted.actions[0], **part)


def _write(order: Message, rig: bpy.types.Object, clips: list[ExportClip]) -> list[str]:
    output, rig_file = Path(order["output"]), Path(order["rig"])
    options = ExportOptions(**order["export"])
    if output.suffix.lower() == ".blend":
        return lost_in_conversion(output, rig_file) + save_blend(output, rig, clips)
    return finish(export_task(output, rig, clips, options, rig_file, as_placed=True))


def _finish(task: Task[RetargetReport], show: Callable[[float], object]) -> RetargetReport:
    """Retargeting is about the middle third of the work, between import and export."""
    try:
        while True:
            show(0.3 + 0.3 * next(task))
    except StopIteration as stop:
        return stop.value


def _result(report: RetargetReport) -> Message:
    return {
        "action": report.action,
        "frames": report.frame_end - report.frame_start - report.lead_frames + 1,
        "rate": float(report.rate),
        "capture_rate": float(report.capture_rate),
        "plants": int(report.plants),
        "mean_drift": float(report.mean_drift),
        "worst_drift": float(report.worst_drift),
        "depth": float(report.depth),
        "angle_change_degrees": math.degrees(report.angle_change),
        "slide": report.slide,
        "under_floor": report.under_floor,
        "inside_body": report.inside_body,
        "notes": report.notes,
        "warnings": report.warnings,
    }
