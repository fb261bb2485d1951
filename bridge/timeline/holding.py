"""Hold Locks: make an armature's locks hold on every frame of a range."""

from collections.abc import Collection, Sequence
from typing import Any

import bpy
import numpy as np

from ...motion.locks.goals import lock_chains
from ...motion.locks.spec import strength
from ...motion.timeline.holding import active_rows, held_goal
from ...motion.timeline.rework import VISIBLE_JUMP
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from ...solvers.tasks import Task
from ..posing.lock_specs import read_ranges, read_spec, target_space
from .clips import check_range
from .passes import Pass, editable_action
from .reworking import Rework, ToolReport

TOOL = "HOLD_LOCKS"


def hold_locks(
    armature: bpy.types.Object,
    first: int,
    last: int,
    tolerance: float,
    without: Collection[int] = (),
) -> Task[ToolReport]:
    """tolerance: in limb lengths. without: the places in the list of locks to leave out."""
    check_range(first, last)
    editable_action(armature)
    locks, warnings = usable_locks(armature, without)
    if not locks:
        raise LimbwiseError(
            warnings[0]
            if warnings
            else f"'{armature.name}' has no locks. Lock a bone, or use Find Plants"
        )
    frames = np.arange(first, last + 1, dtype=float)
    timely = [lock for lock in locks if strength(read_ranges(lock), frames).any()]
    if not timely:
        raise LimbwiseError(
            f"No lock holds in frames {first} to {last}. Change the range, or a lock's frames"
        )
    work = Rework(armature, _bones_read(locks))
    work.report.warnings += warnings
    specs, served = [read_spec(work.rig, lock) for lock in timely], Chain()
    for spec in specs:
        served |= lock_chains(spec, work.character)[0]
    yield from work.read(Pass(TOOL, "", first, last), served)

    clip, timed_goals = work.clip, []
    for index, (lock, spec) in enumerate(zip(timely, specs, strict=True)):
        spec.space = target_space(lock, clip.frames[active_rows(spec, clip)])
        timed_goals.append(held_goal(work.character, clip, spec, specs))
        yield 0.15 + 0.05 * index / len(timely)
    report = yield from work.finish(timed_goals, tolerance)
    unranged = any(spec.kind.pins and not (spec.ranges or spec.follows) for spec in specs)
    if unranged and work.key_pose_shift > VISIBLE_JUMP * work.character.length:
        report.warnings.append(
            f"The locks moved the key pose on {work.key_pose_frames}, by up to "
            f"{work.character.length_text(work.key_pose_shift)}. To keep it, undo, and turn on "
            "the locks' Follow Keys or give them frame ranges"
        )
    return report


def usable_locks(armature: Any, without: Collection[int] = ()) -> tuple[list[Any], list[str]]:
    """The locks that are switched on and sound, and a warning for each fault."""
    locks, warnings = [], []
    for index, lock in enumerate(armature.limbwise_locks):
        if index in without or lock.mute or lock.weight == 0:
            continue
        if problem := lock.problem():
            warnings.append(f"The lock '{lock.label}' was left out. {problem}")
            continue
        locks.append(lock)
        warnings += [
            f"The lock '{lock.label}' has a range that runs backwards, from frame "
            f"{span.frame_start} to {span.frame_end}. Swap its start and end"
            for span in lock.ranges
            if span.frame_end < span.frame_start
        ]
    return locks, warnings


def _bones_read(locks: Sequence[Any]) -> list[str] | None:
    if any(lock.record.space == "NONE" for lock in locks):
        return None
    names = {lock.bone for lock in locks}
    names |= {lock.target_bone for lock in locks if lock.record.space == "BONE"}
    return sorted(names | {lock.base for lock in locks if lock.chain == "BASE"})
