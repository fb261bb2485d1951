"""Record the solver's passes over an action, and take them back."""

import base64
import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...motion import keyframes as kf
from ...motion.timeline.key_history import Change, as_own, reverted
from ...solvers.errors import LimbwiseError
from ..key_edits import Edit, editing, read_keys, write_keys
from ..keys import check_rewritable
from ..stored.passes import VERSION, passes_of, slot_handle
from ..versions import assigned_action

MOST_KEYS = 10_000_000  # in one curve


@dataclass(eq=False)
class CurveRecord:
    """What a pass did to one curve."""

    index: int
    change: Change
    unkeyed: float | None  # the value that the property had, if the pass made the curve


@dataclass(eq=False)
class Pass:
    tool: str
    subject: str
    frame_start: int
    frame_end: int
    channels: dict[str, list[CurveRecord]] = field(default_factory=dict)  # by data path
    run: int = 0
    place: int = -1  # in the action's list


def editable_action(armature: bpy.types.Object) -> Any:
    check_rewritable(armature)
    action = assigned_action(armature)
    if not action:
        strips = armature.animation_data and any(
            track.strips for track in armature.animation_data.nla_tracks
        )
        raise LimbwiseError(
            f"'{armature.name}' has no action"
            + (", only NLA strips. Assign the action to edit" if strips else ". Key a pose first")
        )
    if action.library or action.override_library:
        raise LimbwiseError(f"Action '{action.name}' is linked from another file. Make it local")
    if action.limbwise_passes.version > VERSION:
        raise LimbwiseError(
            f"Action '{action.name}' was edited by a newer Limbwise. Update the add-on"
        )
    return action


def _packed(keys: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(keys.tobytes(), 1)).decode()


def _unpacked(text: str) -> np.ndarray:
    stream = zlib.decompressobj()
    data = stream.decompress(base64.b64decode(text), MOST_KEYS * kf.KEY.itemsize)
    if not stream.eof:
        raise ValueError("the keys are cut off")
    return np.frombuffer(data, kf.KEY).copy()


def read_passes(armature: bpy.types.Object) -> list[Pass]:
    """Oldest first."""
    action, own, result = editable_action(armature), passes_of(armature), []
    for place, stored in enumerate(action.limbwise_passes.passes):
        if stored not in own:
            continue
        found = Pass(stored.tool, stored.subject, stored.frame_start, stored.frame_end)
        found.run, found.place = stored.run, place
        try:
            for entry in json.loads(stored.curves):
                change = Change(
                    _unpacked(entry["before"]), _unpacked(entry["after"]), int(entry["checksum"])
                )
                unkeyed = None if entry["unkeyed"] is None else float(entry["unkeyed"])
                record = CurveRecord(int(entry["index"]), change, unkeyed)
                found.channels.setdefault(str(entry["path"]), []).append(record)
        except (ValueError, KeyError, TypeError, zlib.error):
            raise LimbwiseError(
                f"The record of the solver's keys in '{action.name}' is damaged. "
                "Use Keep Solver Keys to go on from the curves as they are"
            ) from None
        result.append(found)
    _follow_renames(armature, result)
    return result


def _follow_renames(armature: bpy.types.Object, passes: list[Pass]) -> None:
    """Renaming a bone changes its curves' paths but not ours: find those curves by their keys."""
    curves = Edit(armature).curves
    paths = {path for path, _ in curves}
    known = {path for each in passes for path in each.channels}

    def likeness(path: str, records: list[CurveRecord]) -> int:
        there = [record for record in records if (path, record.index) in curves]
        return sum(r.change.still_there(read_keys(curves[path, r.index])) for r in there)

    for lost in sorted(known - paths):
        records = [each.channels[lost] for each in passes if lost in each.channels][-1]
        ending = lost.rpartition(".")[2]
        scores = {p: likeness(p, records) for p in sorted(paths - known) if p.endswith(ending)}
        best = max(scores, key=scores.__getitem__, default="")
        if 2 * scores.get(best, 0) > sum(len(record.change.after) for record in records):
            known.add(best)
            for each in passes:
                if lost in each.channels:
                    each.channels[best] = each.channels.pop(lost)


def replaced_by(newer: Pass, passes: Sequence[Pass]) -> list[Pass]:
    """The earlier runs that a pass redoes: the same work, on its channels and within its frames.

    A pass that later work was built on stays.
    """
    found = []
    built_on: set[str] = set()
    for each in reversed(passes):
        same = (each.tool, each.subject) == (newer.tool, newer.subject)
        within = newer.frame_start <= each.frame_start and each.frame_end <= newer.frame_end
        within |= bool(newer.subject)  # which names the frames, whatever ease lies round them
        paths = set(each.channels)
        if same and within and paths & set(newer.channels) and not paths & built_on:
            found.append(each)
        else:
            built_on |= paths
    return found[::-1]


def take_back(edit: Edit, passes: Sequence[Pass]) -> None:
    """Undo the passes' keys. Their records stay until `store`."""
    for each in reversed(passes):
        for path, every in each.channels.items():
            records = [record for record in every if (path, record.index) in edit.curves]
            if not records:
                continue
            curves = [edit.curve(path, record.index) for record in records]
            now = [read_keys(curve) for curve in curves]
            earlier = reverted(now, [record.change for record in records])
            for record, curve, current, keys in zip(records, curves, now, earlier, strict=True):
                write_keys(curve, keys)
                if not record.change.is_intact(current):
                    curve.update()
                if record.unkeyed is not None and not len(keys):
                    edit.unkey(path, record.index, record.unkeyed)


def store(armature: bpy.types.Object, gone: Iterable[Pass], new: Sequence[Pass] = ()) -> None:
    """Drop some records and add others, as one run."""
    record = editable_action(armature).limbwise_passes
    texts = [json.dumps(_entries(each)) for each in new]
    for place in sorted((each.place for each in gone), reverse=True):
        record.passes.remove(place)
    run = max((each.run for each in record.passes), default=0) + 1
    for each, text in zip(new, texts, strict=True):
        stored = record.passes.add()
        stored.tool, stored.subject, stored.curves = each.tool, each.subject, text
        stored.frame_start, stored.frame_end = each.frame_start, each.frame_end
        stored.slot, stored.run = slot_handle(armature), run
    if record.passes:
        record.version = VERSION
    else:
        armature.animation_data.action.property_unset("limbwise_passes")


def _entries(each: Pass) -> list[dict[str, Any]]:
    return [
        {
            "path": path,
            "index": record.index,
            "unkeyed": record.unkeyed,
            "checksum": record.change.checksum,
            "before": _packed(record.change.before),
            "after": _packed(record.change.after),
        }
        for path, records in each.channels.items()
        for record in records
    ]


def remove_passes(armature: bpy.types.Object, latest_only: bool = False) -> None:
    """Give the earlier curves back."""
    passes = read_passes(armature)
    if latest_only:
        passes = [each for each in passes if each.run == passes[-1].run]
    with editing(armature) as edit:
        take_back(edit, passes)
        store(armature, passes)


def keep_passes(armature: bpy.types.Object) -> None:
    """Make the solver's keys the animator's own, and forget the earlier curves."""
    action = editable_action(armature)
    own, stored = passes_of(armature), action.limbwise_passes.passes
    gone = [Pass("", "", 0, 0, place=place) for place, each in enumerate(stored) if each in own]
    try:
        passes = read_passes(armature)
    except LimbwiseError:  # damaged: the marks stay on the keys, and do no harm
        passes = []
    with editing(armature) as edit:
        for each in reversed(passes):
            for path, records in each.channels.items():
                for record in records:
                    if (path, record.index) in edit.curves:
                        curve = edit.curve(path, record.index)
                        write_keys(curve, as_own(read_keys(curve), record.change))
        store(armature, gone)
