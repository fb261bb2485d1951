"""Import Clip: a file's clip, at its true rate, sized and placed to stand beside the target."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ..body import inference
from ..body.anatomy import LEFT, UP
from ..motion.capture_rate import clip_rate
from ..solvers import rotations as rot
from ..solvers.kinematics import World, forward
from ..solvers.tasks import finish
from . import sampling
from .armature import carriers_of
from .files.importing import borrowed_clip, data_name
from .files.rates import running_at
from .rig import Rig, open_rig

ADULT_LEG = 0.85  # metres, where there is no target to go by
BESIDE = 1.5  # leg lengths
FRAMES_READ = 2000
SETTLED = 3  # frames; those before may be a calibration pose, somewhere else


@dataclass
class ImportedClip:
    armature: bpy.types.Object
    frames: tuple[int, int]
    rate: float
    notes: list[str]
    warnings: list[str]


def import_clip(
    path: Path, target: bpy.types.Object | None, collection: bpy.types.Collection
) -> ImportedClip:
    """Raises LimbwiseError, with nothing added, on bad input."""
    beside = open_rig(target) if target else None
    leg = beside.length if beside else ADULT_LEG / bpy.context.scene.unit_settings.scale_length
    with borrowed_clip(path) as clip:
        armature, rig = clip.armature, open_rig(clip.armature)
        first, last = span = sampling.animated_range(armature) or (0, 0)
        frames = np.arange(first, min(last, first + FRAMES_READ) + 1.0)
        world = forward(rig.skeleton, finish(rig.sample(frames)))
        world = world.of_frames(slice(SETTLED if len(world) > 4 * SETTLED else 0, None))
        size = rig.length
        change = _placing(rig, world, beside, leg)
        rate, is_fact = clip.rate or 0.0, True
        # A .blend's rate is only its scene's, which a BVH import into it will not have set.
        if not rate or path.suffix.lower() == ".blend":
            with running_at(bpy.context.scene, clip.rate):
                presumed, odds = sampling.presumed_rate(armature)
            upright = World(change @ world.matrix * size / leg)
            rate = clip_rate(rig.body, upright, presumed, odds) if rig.body else presumed
            is_fact = odds >= sampling.TRUSTED and rate == presumed

        top = [armature, *carriers_of(armature)][-1]
        family = [top, *top.children_recursive]
        clip.kept |= _with_all_they_use({*family, *clip.actions})
        for action in clip.actions:
            action.use_fake_user |= len(clip.actions) > 1
            if is_fact and sampling.RATE_PROPERTY not in action:
                action[sampling.RATE_PROPERTY] = rate
    if len(clip.actions) == 1 and path.suffix.lower() != ".blend":
        clip.actions[0].name = data_name(path)
    armature.name = data_name(path)
    for thing in [*family, *_moved(top, change, f"{armature.name} Placement", 0.3 * size)]:
        collection.objects.link(thing)
    return ImportedClip(armature, span, rate, clip.notes, clip.warnings)


def _placing(rig: Rig, world: World, beside: Rig | None, leg: float) -> np.ndarray:
    """(4, 4): what stands the clip upright, at the target's size, on its floor and to its right."""
    scene, origin = bpy.context.scene, sampling.current_placement(rig.armature)[:3, 3]
    spot = np.array(scene.cursor.location)
    if beside:
        spot = sampling.current_placement(beside.armature)[:3, 3].copy()
        spot -= BESIDE * leg * (beside.body.facing @ LEFT if beside.body else LEFT)
        spot[2] = beside.body.floor if beside.body else spot[2]
    turn, start = rot.IDENTITY, world.heads[0].mean(axis=0)
    if body := rig.body:
        up, start = inference.find_up(body, world, origin), body.pelvis(world)[0]
        # A clip that swims or crawls lies down on purpose, and its rest pose does not.
        turn = rot.between(up, UP) if body.neutral[:, 2] @ up > 0.7 else turn
    change = np.eye(4)
    change[:3, :3] = turn * leg / rig.length
    heights = world.heads @ change[2, :3]
    # Its floor is where its origin is, unless it was captured far over or under that.
    floor, lowest = origin @ change[2, :3], np.percentile(heights.min(axis=1), 10)
    floor = floor if -0.1 * leg < lowest - floor < leg else lowest
    change[:3, 3] = spot - [*(change[:2, :3] @ start), floor]
    return change


def _with_all_they_use(wanted: set[Any]) -> set[bpy.types.ID]:
    """Their meshes, materials and images, and the objects that their constraints name."""
    data: Any = bpy.data
    users = {each: by for each, by in data.user_map().items() if each.id_type != "SCENE"}
    while more := {each for each, by in users.items() if each not in wanted and by & wanted}:
        wanted |= more
    return wanted


def _moved(top: Any, change: np.ndarray, name: str, size: float) -> list[bpy.types.Object]:
    """Returns the empty that carries it, if its own keys would otherwise undo the change."""
    if not any("pose.bones" not in curve.data_path for curve in sampling.playing_curves(top)):
        top.matrix_basis = Matrix(change.tolist()) @ top.matrix_basis
        return []
    carrier = bpy.data.objects.new(name, None)
    carrier.matrix_basis = Matrix(change.tolist())
    carrier.empty_display_size = size
    top.parent = carrier
    return [carrier]
