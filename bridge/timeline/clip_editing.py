"""Follow Path and Adjust Clip: change where one effector goes, and keep the rest of the action."""

from collections.abc import Sequence
from functools import partial

import bpy
import numpy as np

from ...motion import paths, signals
from ...motion.timeline.effector_edit import EffectorEdit
from ...motion.timeline.plant_search import PlantOptions, feet_of, plants_in
from ...motion.timeline.plants import planted_rows
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import forward
from ...solvers.tasks import Task, finish, part
from .. import sampling
from ..curves import add_timed_curve, read_path
from ..posing.lock_specs import read_spec, write_target
from .clips import check_range, keyed_range, read_clip
from .holding import usable_locks
from .passes import Pass, editable_action
from .reworking import Rework, ToolReport, rig_for

PATH_FIT = 0.02  # limb lengths: how near a drawn path keeps to the motion
CONTEXT = 60  # frames either side of a range in which to look for its plants


def draw_path(
    armature: bpy.types.Object, bone: str, first: int, last: int, collection: bpy.types.Collection
) -> Task[bpy.types.Object]:
    """A new curve object along the way that a bone's head now takes."""
    check_range(first, last)
    rig = rig_for(armature, [bone])
    clip = yield from part(read_clip(rig, first, last, margins=False), 0, 0.8)
    motion = clip.world.point(rig.index(bone))
    if paths.distances(motion)[-1] < PATH_FIT * rig.length:
        raise LimbwiseError(
            f"'{bone}' does not move in frames {first} to {last}, so it has no path. "
            "Pick other frames, or draw a curve of your own"
        )
    controls, rows = paths.fit_bezier(motion, PATH_FIT * rig.length)
    yield 0.9
    return add_timed_curve(f"{bone} Path", controls, rows / (last - first), collection)


def follow_path(
    armature: bpy.types.Object,
    bone: str,
    curve: bpy.types.Object,
    frames: tuple[int, int],
    *,
    ease: int,
    timing: str,
    chain: str,
    tolerance: float,
) -> Task[ToolReport]:
    """The bone's head runs along the curve. It joins and leaves it in `ease` frames either side."""
    first, last = frames
    check_range(first, last)
    editable_action(armature)
    path = read_path(curve)
    work, edit = _open(armature, bone, chain)
    joints = edit.path_chains()[0]
    start, end = keyed_range(armature)
    scene = bpy.context.scene
    start = max(first - ease - 1, min(first, start, scene.frame_start))
    end = min(last + ease + 1, max(last, end, scene.frame_end))
    # Following again on the same frames starts from the action as it was, not from the last try.
    yield from work.read(Pass("FOLLOW_PATH", f"{first} {last} {bone}", start, end), joints)

    clip = work.clip
    rows = slice(clip.row(first), clip.row(last) + 1)
    placements = yield from part(sampling.sample_placements(curve, clip.frames[rows]), 0.15, 0.2)
    timed_goals = edit.follow(clip, curve.name, path, placements, first, ease, timing)
    return (yield from work.finish(timed_goals, tolerance))


def adjust_clip(
    armature: bpy.types.Object,
    bone: str,
    frame: int,
    frames: tuple[int, int],
    *,
    location: Sequence[float],
    rotation: Sequence[float] | None,
    chain: str,
    tolerance: float,
) -> Task[ToolReport]:
    """The bone is at this place on the frame. The change fades to nothing at the range's ends.

    rotation: a quaternion in world space, or None.
    """
    first, last = frames
    check_range(first, last)
    if not first <= frame <= last:
        raise LimbwiseError(
            f"Frame {frame} is not within frames {first} to {last}. Widen the range"
        )
    work, edit = _open(armature, bone, chain)
    yield from work.read(Pass("ADJUST_CLIP", "", first, last))

    turn = None if rotation is None else rot.from_quaternion(np.array(rotation))
    change = edit.adjustment(work.clip, frame, np.array(location), turn)
    report = yield from work.finish(edit.adjusting(work.clip, change), tolerance)
    for spec in edit.moved_locks(work.clip, change):
        write_target(work.rig, usable_locks(armature)[0][spec.index], spec)
    if not work.keyed and not report.warnings:
        report.warnings.append(
            f"The action already has '{bone}' there on frame {frame}. "
            "Move it first, with Auto Keying off"
        )
    return report


def posed_place(armature: bpy.types.Object, bone: str) -> tuple[np.ndarray, np.ndarray]:
    """Where the bone is in the present pose, keyed or not: a world point and a quaternion."""
    rig = rig_for(armature, [bone])
    world = forward(rig.skeleton, rig.read_pose())
    turn = world.rotation(rig.index(bone))[0]
    return world.point(rig.index(bone))[0], rot.to_quaternion(turn * rot.determinant(turn))


def _open(armature: bpy.types.Object, bone: str, chain: str) -> tuple[Rework, EffectorEdit]:
    locks = usable_locks(armature)[0]
    work = Rework(armature, [bone, *(lock.bone for lock in locks)])
    rig = work.rig
    pins = [read_spec(rig, lock, index) for index, lock in enumerate(locks) if lock.record.pins]
    feet = list(feet_of(rig.body)) if rig.body else []
    stances, warnings = partial(_stances, work), work.report.warnings
    return work, EffectorEdit(work.character, rig.index(bone), chain, feet, pins, stances, warnings)


def _stances(work: Rework, feet: list[int]) -> dict[int, np.ndarray]:
    """The rows on which each foot is planted, found in a wider reading of the action."""
    clip, rig = work.clip, work.rig
    start, end = keyed_range(rig.armature)
    start = min(int(clip.frames[0]), max(start, clip.first - CONTEXT))
    end = max(int(clip.frames[-1]), min(end, clip.last + CONTEXT))
    wider = finish(read_clip(rig, start, end, clip.replaced, margins=False))
    try:
        plants = plants_in(wider, rig.body, rig.length, wider.rate, feet, PlantOptions())
    except LimbwiseError:  # it walks on the spot, so nothing is planted
        plants = []
    toes, stances = feet_of(rig.body), {}
    for foot in feet:
        rows = planted_rows(plants, (foot, toes[foot]), len(wider.frames))
        rows = signals.without_gaps(rows, 0.05 * wider.rate)
        stances[foot] = rows[wider.row(clip.frames[0]) :][: len(clip.frames)]
    return stances
