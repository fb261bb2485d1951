"""Write a retargeted motion so that it plays the same whatever state the target was in."""

from typing import Any

import bpy
import numpy as np

from ..body.anatomy import Body
from ..body.roles import ARM, LEG, part_of
from ..solvers import rotations as rot
from ..solvers.errors import listed
from ..solvers.kinematics import forward
from ..solvers.skeleton import Pose
from ..solvers.tasks import finish
from . import armature as arrays
from . import sampling
from .keys import Channel, fill_action, new_action, rest_channels
from .object_keys import object_channels
from .rig import Rig
from .rigify.layout import is_control, is_generated

# Marks an action that moves the object. It starts where the object stood, so that a later
# retarget can start from there too.
MOVES_OBJECT = "limbwise_moves_object"
STRAY_ANGLE, STRAY_DISTANCE = np.radians(3), 0.02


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
    armature = rig.armature
    turned = np.abs(pose.rotation - rot.IDENTITY).max(axis=(0, 2, 3)) > 1e-7
    slid = np.abs(pose.location).max(axis=(0, 2)) > 0
    channels = rig.channels(pose, np.flatnonzero(turned), np.flatnonzero(slid), fresh=True)
    channels += _resting_channels(armature, {*whole.map.bones.values(), *rig.own.names}, channels)
    moves_object = root_motion == "OBJECT" or _moved_by_retarget(armature)
    if moves_object:
        channels += object_channels(armature, pose.placement)
    with new_action(armature, name) as action:
        fill_action(armature, frames, channels)
        strays = bones_that_stray(rig, pose, frames)
    if root_motion == "OBJECT":
        action[MOVES_OBJECT] = 1
    warning = (
        f"Constraints or drivers keep {listed(strays)} from following. "
        "Map the bones that control them in Bone Map, or turn those off"
    )
    return action, [warning] if strays else []


def _resting_channels(
    armature: bpy.types.Object, body_bones: set[str], written: list[Channel]
) -> list[Channel]:
    """One key at rest for whatever else could show through: an old pose, or an NLA strip."""
    posed = arrays.read_pose(armature)
    off_rest = {
        "location": np.abs(posed.location[0]).max(axis=1) > 1e-6,
        "rotation": np.abs(posed.rotation[0] - rot.IDENTITY).max(axis=(1, 2)) > 1e-6,
        "scale": np.abs(posed.scale[0] - 1).max(axis=1) > 1e-6,
    }
    layered = bool(sampling.playing_strips(armature))
    taken = {(channel.bone, channel.property) for channel in written}
    channels = []
    is_rigify = is_generated(armature)
    for index, bone in enumerate(armature.pose.bones.keys()):
        if is_rigify and not is_control(bone):
            continue
        if layered or bone in body_bones or any(off[index] for off in off_rest.values()):
            channels += [
                c for c in rest_channels(armature, bone) if (bone, c.property) not in taken
            ]
    return channels


def bones_that_stray(rig: Rig, pose: Pose, frames: np.ndarray) -> list[str]:
    """The body's bones that Blender does not put where their keys say."""
    if not rig.body or not arrays.constrained_bones(rig.armature, rig.armature.pose.bones.keys()):
        return []
    rows = np.unique(np.linspace(0, len(frames) - 1, 5).astype(int))
    seen = finish(rig.sample(frames[rows]))
    meant = pose.of_frames(rows)
    seen.placement = meant.placement
    worlds = [forward(rig.skeleton, each) for each in (seen, meant)]
    turn = rot.norm(rot.to_vector(rot.transposed(worlds[0].rotations) @ worlds[1].rotations))
    distance = rot.norm(worlds[0].heads - worlds[1].heads) / rig.body.leg_length
    if is_generated(rig.armature):
        # Its IK knees and elbows are pure hinges, and leave twist to the bones that deform.
        limbs = [role for role in rig.body.map.bones if part_of(role) in (*ARM[:2], *LEG[:2])]
        turn[:, [rig.body.bone(role) for role in limbs]] = 0
    strays = ((turn > STRAY_ANGLE) | (distance > STRAY_DISTANCE)).any(axis=0)
    return [name for name in rig.body.map.bones.values() if strays[rig.skeleton.index(name)]]
