"""Retarget several pairs at once: every target gets its action, or none does."""

from collections import Counter
from dataclasses import replace

import bpy
import numpy as np

from ..motion.retarget.options import RetargetOptions, RetargetReport
from ..motion.retarget.pipeline import Retargeted
from ..motion.retarget.together import retarget_together
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task, part
from .retargeting import Pair, clip_frames, read_pair, write_result
from .rollback import all_or_nothing

Armatures = tuple[bpy.types.Object, bpy.types.Object]  # a source and its target


def together_task(cast: list[Armatures], options: RetargetOptions) -> Task[list[RetargetReport]]:
    _check(cast)
    if options.make_loop:
        raise LimbwiseError("Make Loop would find each person a different cycle. Turn it off")
    spans = np.array([clip_frames(source, options)[[0, -1]] for source, _ in cast])
    frames, pairs = np.arange(spans.min(), spans.max() + 1), []
    for number, (source, target) in enumerate(cast):
        own = replace(options, action_name=action_name_for(options, target))
        start, end = 0.3 * number / len(cast), 0.3 * (number + 1) / len(cast)
        pairs.append((yield from part(read_pair(source, target, own, frames), start, end)))
    results = yield from part(retarget_together([pair.job for pair in pairs]), 0.3, 0.9)
    return (yield from part(_write(pairs, results), 0.9, 1))


def action_name_for(options: RetargetOptions, target: bpy.types.Object) -> str:
    return options.action_name and f"{options.action_name} on {target.name}"


def _check(cast: list[Armatures]) -> None:
    if len(cast) < 2:
        raise LimbwiseError("Together needs at least two pairs. Add a source and a target")
    for column, use in enumerate(("source", "target")):
        thing, count = Counter(pair[column] for pair in cast).most_common(1)[0]
        if count > 1:
            raise LimbwiseError(f"'{thing.name}' is the {use} of {count} pairs. Give each its own")
    for source, _ in cast:
        if any(source == target for _, target in cast):
            raise LimbwiseError(f"'{source.name}' is both source and target. Pick another")


def _write(pairs: list[Pair], results: list[Retargeted]) -> Task[list[RetargetReport]]:
    """A control rig is played as it is written, so there may be a cancel between two targets."""
    reports = []
    with all_or_nothing([pair.rig.armature for pair in pairs]):
        for number, (pair, result) in enumerate(zip(pairs, results, strict=True)):
            start, end = number / len(pairs), (number + 1) / len(pairs)
            reports.append((yield from part(write_result(pair, result), start, end)))
    return reports
