"""Reduce Keys: refit an action's dense curves, and add keys until what Blender plays is close.

Since only playback is measured, it needs no model of a rig's controls.
"""

from dataclasses import dataclass

import bpy
import numpy as np

from ...motion import keyframes as kf
from ...motion.capture_rate import clip_rate
from ...motion.cycles import SAME_PLACE
from ...motion.reduce.budget import Budget
from ...motion.reduce.hermite import Spline
from ...motion.reduce.reducer import Reducer
from ...motion.reduce.tracks import Track
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward
from ...solvers.tasks import Task, part
from .. import sampling
from ..armature import WIDTHS
from ..key_edits import Edit, editing, read_keys, write_keys
from ..keys import resolve, rig_curves
from ..pose_values import holders
from ..rig import Rig, open_rig
from ..stored.passes import passes_of
from ..units import length_text
from .channel_model import ChannelModel
from .clips import keyed_frames
from .passes import editable_action, keep_passes
from .reworking import ToolReport

DENSE = 0.25  # keys a frame; a curve with fewer was made by hand
SHORTEST_LEVER = 0.1  # limb lengths, for a bone with no joint beyond it, such as the head
FINEST = 2e-5  # limb lengths; Blender evaluates in single precision
LEVEL = 1e-5  # baking leaves this much noise in a channel that is not animated
USUAL_ROUNDS, MOST_ROUNDS = 10, 200


@dataclass(eq=False)
class _Curves:
    """A track, and the curves that it stands for."""

    track: Track
    curves: list[bpy.types.FCurve]
    before: list[np.ndarray]  # their keys
    cut: list[np.ndarray]  # the same, with one on each end of the range
    written: Spline | None = None


def check_tolerance(tolerance: float) -> None:
    if not 0 < tolerance < np.inf:
        raise LimbwiseError(
            f"A tolerance of {tolerance:g} leaves no key to spare. Give a distance above 0"
        )


def reduce_keys(
    armature: bpy.types.Object, first: int, last: int, tolerance: float
) -> Task[ToolReport]:
    """tolerance: a length in the world."""
    check_tolerance(tolerance)
    action, rig = editable_action(armature), open_rig(armature)
    frames = keyed_frames(armature, first, last)
    given = yield from part(_played(rig, frames), 0, 0.02)
    rate, odds = sampling.presumed_rate(armature)
    rate = clip_rate(rig.body, given, rate, odds) if rig.body else rate
    tolerance = max(tolerance, FINEST * rig.length)
    budget = Budget.of(rig.skeleton, rig.body, rig.length, given, tolerance, rate)
    before, misses = _count(armature), np.zeros(budget.joints.shape)
    with editing(armature) as edit:
        groups = _dense_curves(edit, rig, frames, given, budget.bones, tolerance)
        reducer = Reducer([group.track for group in groups], budget)
        yield from part(reducer.begin(), 0.02, 0.1)
        for done in range(MOST_ROUNDS if groups else 0):
            for group in groups:
                _write(group, frames)
            armature.update_tag(refresh={"OBJECT", "DATA", "TIME"})
            start, middle, end = 1 - 0.9 * np.exp(-(done + np.arange(3) / 2) / USUAL_ROUNDS)
            misses = budget.misses((yield from part(_played(rig, frames), start, middle)))
            yield middle
            if not (yield from part(reducer.improve(misses), middle, end)):
                break
    after, worst = _count(armature), float(rot.norm(misses).max())
    if after == before:
        cause = "The tolerance needs them all" if groups else "It has no densely keyed curves there"
        return ToolReport("No key was removed", [f"'{action.name}' keeps its keys. {cause}"])
    if passes_of(armature):  # their keys are gone, so they can no longer be taken back
        keep_passes(armature)
    summary = f"Kept {after:,} of {before:,} keys ({after / before:.1%})"
    report = ToolReport(f"{summary}. No joint moved more than {length_text(worst, 2)}")
    if worst > 1.01 * tolerance:
        report.warnings.append(
            f"A joint is off by {length_text(worst, 2)}, although more keys do not help. "
            "Check the rig's constraints and drivers"
        )
    return report


def _count(armature: bpy.types.Object) -> int:
    return sum(len(curve.keyframe_points) for _, curve in rig_curves(armature))


def _played(rig: Rig, frames: np.ndarray) -> Task[World]:
    """Where the action is not all that moves the bones, the rest is part of what it does."""
    return forward(rig.skeleton, (yield from rig.sample(frames)))


def _is_dense(curve: bpy.types.FCurve, frames: np.ndarray) -> bool:
    keys = read_keys(curve, ("co", "interpolation"))
    inside = keys[(kf.times(keys) >= frames[0]) & (kf.times(keys) <= frames[-1])]
    is_plain = all(modifier.type == "CYCLES" for modifier in curve.modifiers)
    # A repeating curve whose ends were moved would repeat other frames.
    is_whole = (
        not curve.modifiers
        or not len(keys)
        or (kf.times(keys)[0] <= frames[0] and kf.times(keys)[-1] >= frames[-1])
    )
    steps = (inside["interpolation"] == kf.CONSTANT).all()
    return bool(is_plain and is_whole and not steps and len(inside) > max(DENSE * len(frames), 2))


def _dense_curves(
    edit: Edit, rig: Rig, frames: np.ndarray, given: World, carriers: np.ndarray, tolerance: float
) -> list[_Curves]:
    """Those that move most come first. carriers: the bone of each joint that is measured."""
    bones = holders(rig.armature)
    by_holder: dict[str, list[bpy.types.FCurve]] = {}
    for (path, index), curve in edit.curves.items():
        holder, _, name = path.rpartition(".")
        is_free = name in WIDTHS and not curve.lock and sampling.is_playing(curve)
        if is_free and _is_dense(curve, frames) and not _levelled(edit.curve(path, index), frames):
            by_holder.setdefault(holder, []).append(curve)
    gains = given.heads[-1] - given.heads[0]  # in a cycle each is the travel, or a root's nothing
    strays = np.minimum(rot.norm(gains - np.median(gains, axis=0)), rot.norm(gains))
    repeats = bool(strays.max() < SAME_PLACE * rig.length)
    is_plain = not rig.has_controls and sampling.follows_its_curves(rig.armature)
    model = ChannelModel(rig, frames, given) if is_plain else None
    groups = []
    for holder, curves in by_holder.items():
        moves, reach = _influence(rig, bones.get(holder), given)
        levers = np.array([_lever(curve, reach, _unit(rig, holder)) for curve in curves])
        values = np.column_stack([sampling.sample_curve(curve, frames) for curve in curves])
        twists = None
        if model and holder.startswith("pose.bones") and holder in bones:
            moves, twists = model.twists(bones[holder], curves)
        track = Track(values, levers / tolerance, moves[carriers], repeats, twists)
        cut = before = [read_keys(curve) for curve in curves]
        for end in frames[[0, -1]].tolist():
            cut = [kf.cut(keys, end, c.evaluate) for keys, c in zip(cut, curves, strict=True)]
        groups.append(_Curves(track, curves, before, cut))
    return sorted(groups, key=lambda group: -group.track.moves.sum())


def _levelled(curve: bpy.types.FCurve, frames: np.ndarray) -> bool:
    """Leave a curve that never changes with one key, and say whether it is one."""
    keys = read_keys(curve)
    values, times = keys["co"][:, 1], kf.times(keys)
    is_inside = frames[0] <= times[0] and times[-1] <= frames[-1]
    if is_level := is_inside and np.ptp(values) < LEVEL * max(1.0, abs(values[0])):
        write_keys(curve, keys[:1])
    return bool(is_level)


def _influence(rig: Rig, name: str | None, given: World) -> tuple[np.ndarray, float]:
    """The joints that a bone or an object seems to move, and how far the furthest is from it."""
    if not name or not rig.has(name):
        return np.ones(len(rig.skeleton), bool), rig.length * (1 if name else 2)
    bone = rig.index(name)
    below = [bone, *rig.skeleton.descendants(bone)]
    reach = rot.norm(given.heads[:, below] - given.heads[:, [bone]]).max()
    moves = np.isin(np.arange(len(rig.skeleton)), [*below, *rig.steered(name)])
    return moves, max(float(reach), SHORTEST_LEVER * rig.length)


def _unit(rig: Rig, holder: str) -> float:
    """The length in the world of 1 in a location channel."""
    thing = resolve(rig.armature, f"{holder}.location")[0]
    is_bone = holder.startswith("pose.bones")
    space = sampling.current_placement(thing) if is_bone else sampling.parent_space(thing)
    return abs(float(np.linalg.det(space[:3, :3]))) ** (1 / 3)


def _lever(curve: bpy.types.FCurve, reach: float, unit: float) -> float:
    name = curve.data_path.rpartition(".")[2]
    if name == "scale":
        return reach / max(abs(curve.keyframe_points[0].co[1]), 1e-6)
    return {"location": unit, "rotation_quaternion": 2 * reach}.get(name, reach)


def _write(group: _Curves, frames: np.ndarray) -> None:
    spline = group.track.spline
    if group.written is spline:
        return
    group.written = spline
    for column, (curve, before) in enumerate(zip(group.curves, group.before, strict=True)):
        values, slopes = spline.values[:, column], spline.slopes[:, column]
        keys = kf.bezier_keys(frames[spline.rows], values, slopes)
        keys = kf.replaced(group.cut[column], keys)
        write_keys(curve, keys if len(keys) < len(before) else before)
