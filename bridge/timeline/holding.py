"""Hold Locks: make an armature's locks hold on every frame of a range."""

from collections.abc import Collection, Sequence
from typing import Any

import bpy
import numpy as np

from ...motion.timeline.demands import Demand
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World
from ...solvers.tasks import Task
from ..posing.lock_goals import lock_chains, lock_goals, strength
from .clips import check_range
from .passes import Pass, editable_action
from .reworking import Report, Rework

TOOL = "HOLD_LOCKS"


def hold_locks(
    armature: bpy.types.Object,
    first: int,
    last: int,
    tolerance: float,
    without: Collection[int] = (),
) -> Task[Report]:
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
    timely = [lock for lock in locks if strength(lock, frames).any()]
    if not timely:
        raise LimbwiseError(
            f"No lock holds in frames {first} to {last}. Change the range, or a lock's frames"
        )
    work = Rework(armature, _bones_read(locks))
    work.report.warnings += warnings
    chains, served = [], Chain()
    for lock in timely:
        chain, reserve = lock_chains(work.rig, work.chains, lock)
        chains.append((chain, reserve))
        served |= chain
    yield from work.read(Pass(TOOL, "", first, last), served)

    demands = []
    for index, (lock, (chain, reserve)) in enumerate(zip(timely, chains, strict=True)):
        if lock.is_plant and work.clip.is_dense(work.rig.index(lock.bone)):
            # Capture has nearly straight knees, which would snap if the hips gave way only last.
            chain, reserve = chain | reserve, Chain()
        demands.append(_demand(work, lock, chain, reserve))
        yield 0.15 + 0.05 * index / len(timely)
    return (yield from work.finish(demands, tolerance))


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
    if any(lock.kind in ("BALANCE", "KEEP_OUT") for lock in locks):
        return None
    names = {lock.bone for lock in locks}
    names |= {lock.target_bone for lock in locks if lock.kind == "ATTACH"}
    return sorted(names | {lock.base for lock in locks if lock.chain == "BASE"})


def _demand(work: Rework, lock: Any, chain: Chain, reserve: Chain) -> Demand:
    clip = work.clip
    force = strength(lock, clip.frames)
    active = np.flatnonzero(force)
    rows = slice(int(active[0]), int(active[-1]) + 1)
    try:
        goals = lock_goals(work.rig, lock, World(clip.world.matrix[rows]), clip.frames[rows])
    except LimbwiseError as error:
        raise LimbwiseError(f"The lock '{lock.label}' cannot be held. {error}") from None
    return Demand(f"The lock '{lock.label}'", goals, chain, rows, force[rows], reserve=reserve)
