"""Plays a clip alone on its armature, and records what moves."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import forward
from ...solvers.tasks import Task, part
from .. import sampling
from ..armature import read_skeleton, write_values
from ..files.actions import keeping_clip, play_clip
from ..files.limits import MAX_FRAMES, check_limit
from ..files.rates import scene_rate
from ..lead_frames import motion_range
from ..retarget_keys import home_placement
from ..versions import SLOTTED_ACTIONS
from .belongings import belongings
from .binding import Take

AT_REST: dict[str, Any] = {"location": (0, 0, 0), "scale": (1, 1, 1), "rotation_euler": (0, 0, 0)}
AT_REST |= {"rotation_quaternion": (1, 0, 0, 0), "rotation_axis_angle": (0, 0, 1, 0)}


@dataclass
class ExportClip:
    action: bpy.types.Action
    name: str  # in the file
    first: int
    last: int
    rate: float

    @property
    def frames(self) -> np.ndarray:
        return np.arange(self.first, self.last + 1, dtype=float)


def whole_action(action: Any) -> ExportClip:
    """At the rate that a retarget gave it, or else the scene's."""
    first, last = motion_range(action)
    check_limit(action.name, "frames", last - first + 1, MAX_FRAMES)
    rate = action.get(sampling.RATE_PROPERTY)
    if not (isinstance(rate, int | float) and rate > 0):
        rate = scene_rate(bpy.context.scene)
    return ExportClip(action, action.name, first, last, rate)


@contextmanager
def shown_in(armature: bpy.types.Object, position: str) -> Iterator[None]:
    """position: POSE or REST."""
    data: Any = armature.data
    earlier, data.pose_position = data.pose_position, position
    try:
        yield
    finally:
        data.pose_position = earlier


@contextmanager
def _playing_shapes(armature: bpy.types.Object, action: bpy.types.Action) -> Iterator[None]:
    """Shape keys play their slot of the action, where an importer stashed it in their NLA."""
    meshes = [thing.data for thing in belongings(armature) if thing.type == "MESH"]
    all_keys: set[Any] = {mesh.shape_keys for mesh in meshes if mesh.shape_keys}
    with ExitStack() as restore:
        for keys in all_keys if SLOTTED_ACTIONS else ():
            animation = keys.animation_data
            if not animation or animation.action == action or keys.library:
                continue
            strips = [strip for track in animation.nla_tracks for strip in track.strips]
            if not (slots := [strip.action_slot for strip in strips if strip.action == action]):
                continue
            for block in keys.key_blocks:
                restore.callback(setattr, block, "value", block.value)
            if animation.action:
                restore.callback(setattr, animation, "action_slot", animation.action_slot)
            restore.callback(setattr, animation, "action", animation.action)
            animation.action, animation.action_slot = action, slots[0]
        yield


@contextmanager
def playing(armature: bpy.types.Object, action: bpy.types.Action) -> Iterator[None]:
    """What an action other than the assigned one does not key is at rest, and at home."""
    with keeping_clip(armature), shown_in(armature, "POSE"), _playing_shapes(armature, action):
        if not (armature.animation_data and armature.animation_data.action == action):
            shift = home_placement(armature) @ np.linalg.inv(sampling.current_placement(armature))
            if not np.allclose(shift, np.eye(4)):
                space = sampling.parent_space(armature)
                basis = np.linalg.inv(space) @ shift @ space @ np.array(armature.matrix_basis)
                armature.matrix_basis = basis.T.tolist()
            count = len(armature.pose.bones)
            write_values(armature, {n: np.tile(value, (count, 1)) for n, value in AT_REST.items()})
        play_clip(armature, action)
        armature.animation_data.action_blend_type = "REPLACE"
        armature.animation_data.action_influence = 1
        yield


def record_take(armature: bpy.types.Object, clip: ExportClip) -> Task[Take]:
    skeleton = read_skeleton(armature)
    with playing(armature, clip.action):
        if sampling.follows_its_curves(armature):
            pose = sampling.sample_channels(armature, skeleton.names, clip.frames)
            matrices, placements = forward(skeleton, pose).matrix, pose.placement
        else:
            task = sampling.sample_evaluated(armature, skeleton.names, clip.frames)
            matrices, placements = yield from part(task, 0, 0.5)
        if not np.isfinite(matrices).all():
            raise LimbwiseError(f"'{clip.name}' has a pose that is not a number. Check its keys")
        bones = dict(zip(skeleton.names, matrices.swapaxes(0, 1), strict=True))
        take = Take(clip.name, clip.rate, bones, {armature.name: placements})
        yield from part(_record_followers(armature, clip, take), 0.5, 1)
    return take


def _record_followers(armature: bpy.types.Object, clip: ExportClip, take: Take) -> Task[None]:
    """Props that a constraint moves, and shape keys that a driver or this action does."""
    things = belongings(armature)
    props = [thing for thing in things if any(each.enabled for each in thing.constraints)]
    shaped = {thing: names for thing in things if (names := moving_shapes(thing, clip.action))}
    if not (props or shaped):
        return
    frames = clip.frames
    take.objects |= {thing.name: np.empty((len(frames), 4, 4)) for thing in props}
    take.shapes = {t.name: {n: np.empty(len(frames)) for n in names} for t, names in shaped.items()}
    with sampling.stage_for([armature, *props, *shaped]) as stage:
        for row, frame in enumerate(frames.tolist()):
            for thing, shown in zip(props, sampling.evaluated_at(stage, props, frame), strict=True):
                take.objects[thing.name][row] = shown.matrix_world
            for thing in shaped:
                keys = thing.data.shape_keys.evaluated_get(stage.view_layers[0].depsgraph)
                for name, values in take.shapes[thing.name].items():
                    values[row] = keys.key_blocks[name].value
            yield row / len(frames)


def moving_shapes(thing: Any, action: bpy.types.Action) -> list[str]:
    keys = thing.data.shape_keys if thing.type == "MESH" else None
    if not (keys and keys.animation_data):
        return []
    curves = [curve for curve in keys.animation_data.drivers if not curve.mute]
    curves += sampling.playing_curves(keys) if keys.animation_data.action == action else []
    paths = {curve.data_path for curve in curves}
    return [block.name for block in keys.key_blocks if block.path_from_id("value") in paths]
