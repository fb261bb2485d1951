"""Read an armature's pose, or its change since a recording began, as a command."""

import json
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...motion.commands.command import Command
from ...motion.commands.recording import as_command
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import pose_from_world
from ...solvers.skeleton import Pose
from ..armature import constrained_bones, read_evaluated
from ..character import read_character
from ..posing.joint_settings import read_limits
from ..rig import Rig, open_rig
from .applying import selected_bones


def starting_pose(armature: Any) -> str:
    """The pose as text, which outlives an undo."""
    rig = open_rig(armature)
    pose = _visible_pose(rig)
    return json.dumps(
        [rig.skeleton.parents.tolist(), pose.location.tolist(), pose.rotation.tolist()]
    )


def captured(armature: Any, name: str, only_selected: bool) -> Command:
    rig = open_rig(armature)
    command = _command(rig, name, None, False, selected_bones(rig) if only_selected else None)
    if not command.steps:
        raise LimbwiseError("The selected bones are helpers at rest. Select the limbs to capture")
    return command


def recorded(armature: Any, name: str, start_text: str, relative: bool) -> Command:
    rig = open_rig(armature)
    parents, location, rotation = json.loads(start_text)
    if parents != rig.skeleton.parents.tolist():
        raise LimbwiseError("The bones were edited during the recording. Cancel, and record again")
    start = rig.read_pose()
    start.location, start.rotation = np.array(location), np.array(rotation)
    command = _command(rig, name, start, relative, None)
    if not command.steps:
        raise LimbwiseError("Nothing has moved since you pressed Record. Pose the rig, or cancel")
    return command


def _visible_pose(rig: Rig) -> Pose:
    """With what Blender's own IK and other constraints have done to it."""
    pose, names = rig.read_pose(), rig.skeleton.names
    if names == tuple(rig.armature.pose.bones.keys()) and constrained_bones(rig.armature, names):
        bpy.context.view_layer.update()
        pose = pose_from_world(rig.skeleton, read_evaluated(rig.armature)[None], pose.placement)
    pose.check_finite()
    return pose


def _command(
    rig: Rig, name: str, start: Pose | None, relative: bool, among: np.ndarray | None
) -> Command:
    character = replace(read_character(rig), limits=read_limits(rig, human=True))
    return as_command(name, character, _visible_pose(rig), start, relative, among)
