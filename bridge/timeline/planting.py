"""Find Plants: a timed lock wherever an effector is meant to stay put."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy

from ...motion.timeline.plant_search import PlantOptions, effectors, feet_of, plants_in
from ...motion.timeline.plants import Plant
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.tasks import Task, part
from ..posing.locks import new_lock
from .clips import ActionClip, check_range, read_clip
from .holding import TOOL, hold_locks
from .passes import editable_action, read_passes
from .reworking import ToolReport, rig_for

EASE = 0.12  # seconds
SETTLED = 5e-4  # limb lengths: a plant that is this near its key needs no ease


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
    bones = [rig.index(name) for name in options.bones or ()] or None
    plants = plants_in(clip, rig.body, rig.length, clip.rate, bones, options)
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
    bones = (
        [rig.index(name) for name in options.bones]
        if options.bones
        else effectors(rig.skeleton, rig.body)
    )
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
