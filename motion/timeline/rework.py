"""What the timeline tools share: solve timed goals on a range, and say where that fell short."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task
from .. import signals
from ..character import Character
from ..pose_solve.results import TURNED_ENOUGH, Miss
from ..signals import frame_list
from .action_range import ActionRange
from .carry import ClipSetup, Solution, carry
from .timed_goals import TimedGoal

VISIBLE_JUMP = 0.01  # limb lengths
MOST_MISSES = 3  # named in messages


def solve_range(
    setup: ClipSetup, clip: ActionRange, timed_goals: Sequence[TimedGoal]
) -> Task[list[Solution]]:
    timed_goals = [_within_range(clip, timed) for timed in timed_goals]
    return carry(setup, _rejoined(clip, timed_goals), timed_goals, clip.key_poses)


def _within_range(clip: ActionRange, timed: TimedGoal) -> TimedGoal:
    frames = clip.frames[timed.rows]
    inside = (frames >= clip.first) & (frames <= clip.last)
    return replace(timed, strength=timed.strength * inside)


def _rejoined(clip: ActionRange, timed_goals: Sequence[TimedGoal]) -> Pose:
    """The example with each detached bone as far from its limb as on the keys around.

    A foot that is keyed apart from its shin stays put between keys, and the shin drifts off it.
    """
    location = clip.example.location.copy()
    for bone in np.flatnonzero(clip.detached).tolist():
        between = np.zeros(len(clip.frames), bool)
        for timed in timed_goals:
            if bone in clip.skeleton.with_ancestors(timed.bones):
                between[timed.rows] |= timed.strength > 0
        between &= ~(clip.key_poses | clip.keyed[:, bone])
        between[[0, -1]] = False
        if between.any():
            for axis in range(3):
                location[:, bone, axis] = signals.bridged(location[:, bone, axis], ~between)
    return replace(clip.example, location=location)


def changed_key_poses(clip: ActionRange, solutions: Sequence[Solution]) -> tuple[np.ndarray, float]:
    """(frames,) bool, the key poses that differ now; and the furthest that a joint moved in one."""
    shifts = np.zeros(len(clip.frames))
    for solution in solutions:
        moved = rot.norm(solution.world.heads - clip.world.heads).max(axis=1)
        shifts = np.maximum(shifts, moved * clip.key_poses * (moved > solution.setup.tolerance))
    return shifts > 0, float(shifts.max())


def range_warnings(
    character: Character, clip: ActionRange, solutions: Sequence[Solution]
) -> list[str]:
    return [*_misses(character, clip, solutions), *_jumps(character, clip, solutions)]


def _misses(character: Character, clip: ActionRange, solutions: Sequence[Solution]) -> list[str]:
    found = []
    for solution in solutions:
        for timed, misses in solution.misses():
            missed = misses > 2 * solution.setup.tolerance
            if missed.any():
                distance, angle = timed.shortfall(solution.world, missed[timed.rows])
                angle *= angle > TURNED_ENOUGH
                distance *= distance > solution.setup.tolerance or not angle
                size = Miss(False, distance, angle).text(character.length_text)
                frames = frame_list(clip.frames, missed)
                text = f"{timed.name} is out of reach on {frames}, by up to {size}"
                found.append((misses.max(), text))
    texts = [text for _, text in sorted(found, reverse=True)]
    if len(texts) > MOST_MISSES:
        texts[MOST_MISSES:] = [f"{len(texts) - MOST_MISSES} more are missed by less"]
    return texts


def _jumps(character: Character, clip: ActionRange, solutions: Sequence[Solution]) -> list[str]:
    """Frames outside the range do not change, so a change that is cut off there is a jump."""
    found = []
    for frame, outside in ((clip.first, clip.first - 1), (clip.last, clip.last + 1)):
        shift, bone = _largest_shift(clip, solutions, clip.row(frame))
        if outside in clip.frames[[0, -1]] and shift > VISIBLE_JUMP * character.length:
            found.append(
                f"'{character.name(bone)}' jumps by {character.length_text(shift)} between frames "
                f"{min(frame, outside)} and {max(frame, outside)}. "
                "Widen the range, so that it has room to ease"
            )
    return found


def _largest_shift(clip: ActionRange, solutions: Sequence[Solution], row: int) -> tuple[float, int]:
    """How far the goal's bone that moved most on this row has moved, and that bone."""
    largest = 0.0, 0
    for solution in solutions:
        shifts = rot.norm(solution.world.heads[row] - clip.world.heads[row])
        for timed in solution.timed_goals:
            largest = max(largest, *((float(shifts[bone]), bone) for bone in timed.bones))
    return largest
