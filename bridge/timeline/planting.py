"""Find Plants: a timed lock wherever an effector is meant to stay put."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...body.anatomy import Body
from ...body.feet import foot_points
from ...body.roles import SIDES
from ...motion.timeline import plants as find
from ...motion.timeline.plants import Plant
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.tasks import Task, part
from ..posing.locks import new_lock
from ..rig import Rig
from .clips import ActionClip, check_range, read_clip
from .holding import TOOL, hold_locks
from .passes import editable_action, read_passes
from .reworking import ToolReport, rig_for

EASE = 0.12  # seconds
SETTLED = 5e-4  # limb lengths: a plant that is this near its key needs no ease


@dataclass(frozen=True)
class PlantOptions:
    method: str = "AUTO"  # or KEYS, or CONTACTS
    distance: float = 0.02  # limb lengths within which two keys are in the same place
    leniency: float = 2.0  # see `plants.on_the_ground`
    bones: Sequence[str] | None = None  # by default feet and hands, or else the skeleton's tips


def plants_in(clip: ActionClip, bones: Sequence[int] | None, options: PlantOptions) -> list[Plant]:
    """bones: those of `options`, by index."""
    rig, world = clip.rig, clip.world
    toes = feet_of(rig.body) if rig.body else {}
    wanted = list(_effectors(rig) if bones is None else bones)
    dense = [
        bone
        for bone in wanted
        if options.method == "CONTACTS" or (options.method == "AUTO" and clip.is_dense(bone))
    ]
    plants = []
    if rig.body and (soles := [bone for bone in dense if bone in toes]):
        own = {*soles, *(toes[bone] for bone in soles)}
        found = find.on_the_ground(rig.body, world, clip.rate, options.leniency)
        plants += [plant for plant in found if plant.bone in own]
    for bone in wanted:
        if bone in dense:
            # A captured hand that hangs still is at rest, not planted, unless the user says so.
            if bone not in toes and (bones is not None or not rig.body):
                plants += find.at_rest(world, bone, clip.rate, rig.length)
            continue
        keys = np.flatnonzero(clip.keyed[:, rig.skeleton.lineage(bone)].any(axis=1))
        near = options.distance * rig.length
        if toes.get(bone, bone) != bone:
            plants += find.foot_between_keys(world, bone, toes[bone], keys, near, rig.length)
        else:
            found = find.between_keys(world, bone, keys, near, rig.length)
            plants += [
                p for p in found if bones is not None or bone in toes or _swims(clip, p, near)
            ]
    return sorted(plants, key=lambda plant: (plant.first, plant.bone))


def feet_of(body: Body) -> dict[int, int]:
    """Each weight-bearing end's bone, with its toe's or else its own."""
    feet: dict[str, list[int]] = {}
    for point in foot_points(body):
        feet.setdefault(point.foot, []).append(point.bone)
    return {bones[0]: bones[-1] for bones in feet.values()}


def _effectors(rig: Rig) -> list[int]:
    if not rig.body or not rig.body.soles:
        skeleton = rig.skeleton
        return [
            b for b, below in enumerate(skeleton.children) if not below and skeleton.parents[b] >= 0
        ]
    hands = [rig.body.bone(role) for side in SIDES if (role := f"hand.{side}") in rig.body]
    return list(dict.fromkeys([*feet_of(rig.body), *hands]))


def _swims(clip: ActionClip, plant: Plant, near: float) -> bool:
    """Whether it has to be held. A hand that rides on a still body is not worth a lock."""
    rows = slice(plant.first, plant.last + 1)
    line = clip.rig.skeleton.lineage(plant.bone)
    heads = clip.world.heads[rows, line]
    return bool(rot.norm(heads - heads[0]).max() > near)


def find_plants(
    armature: bpy.types.Object, first: int, last: int, options: PlantOptions
) -> Task[ToolReport]:
    """Replace the plants that were found in this range before."""
    clip, plants = yield from _search(armature, first, last, options)
    with _replacing_locks(clip, plants, options):
        return ToolReport(f"Found {len(plants)} plants. Look them over, then use Hold Locks")


def fix_sliding(
    armature: bpy.types.Object, first: int, last: int, options: PlantOptions, tolerance: float
) -> Task[ToolReport]:
    """Find Plants, then Hold Locks; or, on a failure or a cancel, neither."""
    clip, plants = yield from part(_search(armature, first, last, options), 0, 0.15)
    with _replacing_locks(clip, plants, options) as stale:
        report = yield from part(hold_locks(armature, first, last, tolerance, stale), 0.15, 1)
    report.summary = f"Found {len(plants)} plants. {report.summary}"
    return report


def _search(
    armature: bpy.types.Object, first: int, last: int, options: PlantOptions
) -> Task[tuple[ActionClip, list[Plant]]]:
    check_range(first, last)
    editable_action(armature)
    rig = rig_for(armature, options.bones or ())
    # Keys that Hold Locks added are no key poses, and its plants are not the capture's.
    passes = read_passes(armature)
    held = passes[max((i + 1 for i, p in enumerate(passes) if p.tool != TOOL), default=0) :]
    clip = yield from part(read_clip(rig, first, last, held, margins=False), 0, 0.7)
    yield 0.7
    plants = plants_in(clip, [rig.index(name) for name in options.bones or ()] or None, options)
    if not plants:
        raise LimbwiseError(
            f"Nothing stays put in frames {first} to {last}. Raise Key Distance or Slide Leniency, "
            "or select the bones to look at"
        )
    yield 0.9
    return clip, plants


@contextmanager
def _replacing_locks(
    clip: ActionClip, plants: Sequence[Plant], options: PlantOptions
) -> Iterator[list[int]]:
    """Add the plants' locks. Gives the places of earlier ones, which go if all goes well."""
    rig = clip.rig
    armature: Any = rig.armature
    locks, count = armature.limbwise_locks, len(armature.limbwise_locks)
    bones = [rig.index(name) for name in options.bones] if options.bones else _effectors(rig)
    toes = feet_of(rig.body) if rig.body else {}
    names = {rig.pose_bone(each).name for bone in bones for each in (bone, toes.get(bone, bone))}
    stale = [
        index
        for index, lock in enumerate(locks)
        if lock.is_plant
        and lock.bone in names
        and any(s.frame_start < clip.last and s.frame_end > clip.first for s in lock.ranges)
    ]
    try:
        for plant in plants:
            _add_lock(clip, plant)
        yield stale
    except BaseException:
        while len(locks) > count:
            locks.remove(count)
        raise
    for index in reversed(stale):
        locks.remove(index)
    armature.limbwise_active_lock = len(locks) - len(plants)


def _add_lock(clip: ActionClip, plant: Plant) -> None:
    name = clip.rig.pose_bone(plant.bone).name
    first, last = (int(clip.frames[row]) for row in (plant.first, plant.last))
    fields: dict[str, Any] = {"location": plant.position, "is_plant": True}
    if plant.offset is not None:
        fields["offset"] = plant.offset
    if plant.rotation is not None:
        fields["rotation"] = rot.to_euler(plant.rotation * rot.determinant(plant.rotation), "XYZ")
    kind = "POSITION" if plant.rotation is None else "BOTH"
    span = new_lock(clip.rig.armature, name, kind, **fields).ranges.add()
    span.frame_start, span.frame_end = first, last
    path = clip.world.point(plant.bone, plant.offset)
    span.ease_in, span.ease_out = (
        max(1, round(EASE * clip.rate))
        * bool(
            rot.norm(path[row] - plant.position) > SETTLED * clip.rig.length
            or not clip.key_poses[row]
        )
        for row in (plant.first, plant.last)
    )
