"""Follow Path and Adjust Clip: change where one effector goes, and keep the rest of the action."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...motion import paths, signals
from ...motion.signals import frame_list
from ...motion.timeline import clip_edits
from ...motion.timeline.clip_edits import Adjustment
from ...motion.timeline.demands import Demand
from ...motion.timeline.plants import planted_rows
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import forward
from ...solvers.tasks import Task, finish, part
from .. import sampling
from ..curves import add_timed_curve, read_path
from ..posing.lock_goals import strength
from .clips import check_range, keyed_range, read_clip
from .holding import usable_locks
from .passes import Pass, editable_action
from .planting import PlantOptions, feet_of, plants_in
from .reworking import Report, Rework, rig_for

PATH_FIT = 0.02  # limb lengths: how near a drawn path keeps to the motion
MOTIONLESS = 1e-5  # limb lengths a frame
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
) -> Task[Report]:
    """The bone's head runs along the curve. It joins and leaves it in `ease` frames either side."""
    first, last = frames
    check_range(first, last)
    editable_action(armature)
    path = read_path(curve)
    work, index = _open(armature, bone)
    level = _foot_of(work, index) == index
    joints, reserve = work.chain_for(index, chain, turns_itself=level)
    start, end = keyed_range(armature)
    scene = bpy.context.scene
    start = max(first - ease - 1, min(first, start, scene.frame_start))
    end = min(last + ease + 1, max(last, end, scene.frame_end))
    # Following again on the same frames starts from the action as it was, not from the last try.
    yield from work.read(Pass("FOLLOW_PATH", f"{first} {last} {bone}", start, end), joints)

    clip = work.clip
    rows = slice(clip.row(first), clip.row(last) + 1)
    placements = yield from part(sampling.sample_placements(curve, clip.frames[rows]), 0.15, 0.2)
    # Distances along the curve are measured as it stands, so that scaling it keeps the pace even.
    stands = placements[0, :3, :3]
    if not np.isfinite(placements).all() or np.linalg.matrix_rank(stands) < 3:
        raise LimbwiseError(f"Curve '{curve.name}' has a scale of zero. Give the object a size")
    along = paths.travel(
        replace(path, points=path.points @ stands.T), clip.world.point(index)[rows], timing
    )
    places = rot.rotate(placements[:, :3, :3], along @ rot.inverse(stands).T) + placements[:, :3, 3]
    demands = clip_edits.following(clip.world, index, joints, places, rows.start, ease, level)
    demands[0] = replace(demands[0], name=f"The path '{curve.name}'", reserve=reserve)
    _warn_of_locks(work, index, demands[0].strength == 1)
    return (yield from work.finish([*demands, *_staying(work, demands[0])], tolerance))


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
) -> Task[Report]:
    """The bone is at this place on the frame. The change fades to nothing at the range's ends.

    rotation: a quaternion in world space, or None.
    """
    first, last = frames
    check_range(first, last)
    if not first <= frame <= last:
        raise LimbwiseError(
            f"Frame {frame} is not within frames {first} to {last}. Widen the range"
        )
    work, index = _open(armature, bone)
    yield from work.read(Pass("ADJUST_CLIP", "", first, last))

    clip, foot = work.clip, _foot_of(work, index)
    row, own = clip.row(frame), clip.world.rotation(index)[clip.row(frame)]
    turn = None if foot is None else rot.IDENTITY  # a foot that tilted would leave its plants
    if rotation is not None:
        turn = rot.from_quaternion(np.array(rotation)) * rot.determinant(own) @ own.T
    change = Adjustment(index, row, clip.world.point(index)[row], np.array(location), turn)
    planted = _planted(work, [index if foot is None else foot])[index if foot is None else foot]
    change.fit_between(clip.row(first), clip.row(last), planted)
    if change.slides:
        work.report.warnings.append(
            f"'{bone}' is planted on frame {frame} and until beyond the range, so it slides. "
            "Widen the range to take in the whole plant"
        )
    elif change.rushed:
        down, up = clip.frames[[change.first, change.last]].astype(int)
        work.report.warnings.append(
            f"'{bone}' is planted from frame {down} to {up}, which leaves few frames to fade in. "
            "Widen the range if it jerks"
        )
    joints, reserve = work.chain_for(index, chain, turns_itself=turn is not None)
    demand = replace(
        change.demand(clip.world, joints), name=f"The place for '{bone}'", reserve=reserve
    )
    report = yield from work.finish([demand, *_staying(work, demand)], tolerance)
    _move_locks(work, change)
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


def _open(armature: bpy.types.Object, bone: str) -> tuple[Rework, int]:
    work = Rework(armature, [bone, *(lock.bone for lock in usable_locks(armature)[0])])
    return work, work.rig.index(bone)


def _foot_of(work: Rework, bone: int) -> int | None:
    feet = feet_of(work.rig.body) if work.rig.body else {}
    return next((b for b in work.rig.skeleton.lineage(bone) if b in feet), None)


def _placing_locks(work: Rework, bone: int | None = None) -> list[Any]:
    """The locks that hold a place; given a bone, those on it, or anywhere on the same foot."""
    locks = [
        lock for lock in usable_locks(work.rig.armature)[0] if lock.kind in ("BOTH", "POSITION")
    ]
    if bone is None:
        return locks

    def effector(each: int) -> int:
        foot = _foot_of(work, each)
        return each if foot is None else foot

    return [lock for lock in locks if effector(work.rig.index(lock.bone)) == effector(bone)]


def _planted(work: Rework, bones: Sequence[int]) -> dict[int, np.ndarray]:
    """For each bone, the clip's rows on which it is locked, or stands on the ground."""
    clip, rig = work.clip, work.rig
    feet = feet_of(rig.body) if rig.body else {}
    result = {bone: np.zeros(len(clip.frames), bool) for bone in bones}
    for bone in bones:
        for lock in _placing_locks(work, bone):
            result[bone] |= strength(lock, clip.frames) == 1
    unlocked = [bone for bone in bones if bone in feet and not result[bone].any()]
    if unlocked:
        start, end = keyed_range(rig.armature)
        start = min(int(clip.frames[0]), max(start, clip.first - CONTEXT))
        end = max(int(clip.frames[-1]), min(end, clip.last + CONTEXT))
        wider = finish(read_clip(rig, start, end, clip.replaced, margins=False))
        try:
            plants = plants_in(wider, unlocked, PlantOptions())
        except LimbwiseError:  # it walks on the spot, so nothing is planted
            plants = []
        for bone in unlocked:
            mask = planted_rows(plants, (bone, feet[bone]), len(wider.frames))
            mask = signals.without_gaps(mask, 0.05 * wider.rate)
            result[bone] = mask[wider.row(clip.frames[0]) :][: len(clip.frames)]
    for bone in set(bones) & set(feet):  # before the first key and after the last, for one
        steps = rot.norm(signals.velocities(clip.world.point(bone))) / rig.length
        result[bone] |= signals.without_short(steps < MOTIONLESS, 3)
    return result


def _staying(work: Rework, edit: Demand) -> list[Demand]:
    """Feet and locked bones stay as the action has them, whatever the body does for the edit."""
    locked = [work.rig.index(lock.bone) for lock in _placing_locks(work)]
    feet = feet_of(work.rig.body) if work.rig.body else {}
    bones = dict.fromkeys([*feet, *(bone for bone in locked if _foot_of(work, bone) is None)])
    disturbed = clip_edits.disturbed(work.chains, edit, list(bones))
    return clip_edits.staying(work.clip.world, work.chains, edit, _planted(work, disturbed))


def _warn_of_locks(work: Rework, bone: int, followed: np.ndarray) -> None:
    for lock in _placing_locks(work, bone):
        both = followed & (strength(lock, work.clip.frames) == 1)
        if both.any() and not lock.is_plant:
            work.report.warnings.append(
                f"The lock '{lock.label}' also holds on {frame_list(work.clip.frames, both)}, "
                "so Hold Locks would pull the bone off the path. Mute it, or change its frames"
            )


def _move_locks(work: Rework, change: Adjustment) -> None:
    """A plant that moved takes its locks along, or Hold Locks would put it back."""
    first, last = work.clip.frames[[change.first, change.last]]
    for lock in _placing_locks(work, change.bone):
        inside = [first <= span.frame_start and span.frame_end <= last for span in lock.ranges]
        if inside and all(inside) and not lock.target:
            lock.location = change.moved(np.array(lock.location))
            if change.turn is not None:
                turn = change.turn @ rot.from_euler(np.array(lock.rotation), "XYZ")
                lock.rotation = rot.to_euler(turn, "XYZ")
