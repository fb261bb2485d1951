"""The half of the command line that runs in Blender: one clip from file to file."""

import json
import math
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from ..bridge.batch import apply_map, retarget_file
from ..bridge.files.exporting import export
from ..bridge.files.importing import open_rig_file
from ..motion.retarget.options import RetargetOptions, RetargetReport
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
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
    """Each clip opens the rig afresh, so no result depends on the clips before it."""
    began = time.monotonic()
    try:
        rig = open_rig_file(Path(order["rig"]), order["target_armature"])
        notes = apply_map(rig, order["target_map"])
    except LimbwiseError as error:
        return {"error": str(error), "fatal": True}
    show(0.1)
    options = RetargetOptions(**order["options"])
    choices = (order["source_armature"], order["action"], order["source_map"])
    task = retarget_file(Path(order["clip"]), rig, options, *choices)
    try:
        report = _finish(task, show)
        export(Path(order["output"]), rig, report.frame_start, report.frame_end, report.rate)
    except LimbwiseError as error:
        return {"error": str(error)}
    report.notes[:0] = notes
    return _result(report) | {"seconds": round(time.monotonic() - began, 2)}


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
        "frames": report.frame_end - report.frame_start + 1,
        "rate": float(report.rate),
        "capture_rate": float(report.capture_rate),
        "plants": int(report.plants),
        "mean_drift": float(report.mean_drift),
        "worst_drift": float(report.worst_drift),
        "depth": float(report.depth),
        "angle_change_degrees": math.degrees(report.angle_change),
        "notes": report.notes,
        "warnings": report.warnings,
    }
