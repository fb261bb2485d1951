"""Write a retargeted motion so that it plays the same whatever state the target was in."""

from typing import Any

import bpy
import numpy as np

from ..body.anatomy import Body
from ..solvers import rotations as rot
from ..solvers.skeleton import Pose
from ..solvers.tasks import Task, finish
from . import sampling
from .keys import fill_action, new_actions
from .object_keys import object_channels
from .rig import Rig

# Marks an action that moves the object. It starts where the object stood, so that a later
# retarget can start from there too.
MOVES_OBJECT = "limbwise_moves_object"


def _moved_by_retarget(armature: bpy.types.Object) -> bool:
    animation: Any = armature.animation_data
    return bool(animation and animation.action and MOVES_OBJECT in animation.action)


def home_placement(armature: bpy.types.Object) -> np.ndarray:
    """(4, 4): where the user placed the armature."""
    span = sampling.animated_range(armature) if _moved_by_retarget(armature) else None
    if span is None:
        return sampling.current_placement(armature)
    return sampling.sample_channels(armature, (), np.array([float(span[0])])).placement[0]


def write(
    rig: Rig, whole: Body, pose: Pose, frames: np.ndarray, name: str, root_motion: str
) -> tuple[bpy.types.Action, list[str]]:
    """The action and any warnings. `rig` may be narrowed; `whole` is its body with every role."""
    return finish(write_task(rig, whole, pose, frames, name, root_motion))


def write_task(
    rig: Rig, whole: Body, pose: Pose, frames: np.ndarray, name: str, root_motion: str
) -> Task[tuple[bpy.types.Action, list[str]]]:
    """`write`, with progress while a control rig is played. It writes after its last yield."""
    armature = rig.armature
    turned = np.flatnonzero(np.abs(pose.rotation - rot.IDENTITY).max(axis=(0, 2, 3)) > 1e-7)
    slid = np.flatnonzero(np.abs(pose.location).max(axis=(0, 2)) > 0)
    channels = yield from rig.find_channels(pose, turned, slid, fresh=True, frames=frames)
    taken = {channel.path() for channel in channels}
    channels += [c for c in rig.resting_channels(whole.map.bones.values()) if c.path() not in taken]
    if root_motion == "OBJECT" or _moved_by_retarget(armature):
        channels += object_channels(armature, pose.placement)
    with new_actions(armature, name, channels) as action:
        fill_action(armature, frames, channels)
        warnings = rig.strays(pose, frames)
    if root_motion == "OBJECT":
        action[MOVES_OBJECT] = 1
    return action, warnings
