"""Apply a command to an armature, and key the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy
import numpy as np

from ...body.roles import other_side
from ...motion.commands.command import Command
from ...motion.commands.command_run import Actor
from ...motion.commands.library import Library
from ...motion.commands.moves import Use
from ...motion.commands.perform import blocking_bones, perform
from ...solvers.errors import LimbwiseError
from ..armature import check_posed
from ..auto_keys import auto_key, skipped_keys
from ..key_edits import read_keys, write_keys
from ..keys import Channel, check_editable, key_current
from ..posing.joint_settings import read_limits
from ..posing.poser import RigPoser
from ..posing.reaching import PROTECTED, restoring
from ..rig import Rig
from ..sampling import current_placement
from ..versions import curves_of, is_selected, remove_curve


@dataclass(frozen=True)
class CommandReport:
    notes: list[str]
    warnings: list[str]
    keyed: bool


def target_point(scene: bpy.types.Scene, name: str) -> np.ndarray:
    """Where the named object is; with no name, the 3D cursor."""
    if name and name not in bpy.data.objects:
        raise LimbwiseError(f"There is no object named '{name}'. Pick another target")
    point = np.array(scene.cursor.location)
    if name:
        point = current_placement(bpy.data.objects[name])[:3, 3]
    if not np.isfinite(point).all():
        raise LimbwiseError("The target's location is not a number. Move it, or pick another")
    return point.astype(float)


def selected_bones(rig: Rig) -> np.ndarray:
    """(bones,) bool, of the working skeleton."""
    chosen = np.zeros(len(rig.skeleton), dtype=bool)
    for pose_bone in filter(is_selected, rig.armature.pose.bones):
        try:
            chosen[rig.index(pose_bone.name)] = True
        except LimbwiseError:  # a control that stands for no part of the body
            continue
    if not chosen.any():
        raise LimbwiseError("No bone is selected. Select some, or turn off Only Selected")
    return chosen


def apply(
    rig: Rig,
    library: Library,
    command: Command,
    use: Use,
    target: np.ndarray | None = None,
    only_selected: bool = False,
    key: bool = False,
) -> CommandReport:
    """key: key the pose even if auto-keying is off."""
    check_editable(rig.armature)
    check_posed(rig.armature)
    poser, count = RigPoser(rig), len(rig.skeleton)
    actor = Actor(
        character=poser.character,
        own_limits=read_limits(rig, human=False),
        movable=selected_bones(rig) if only_selected else np.ones(count, dtype=bool),
        pinned=np.array([any(rig.pose_bone(bone).lock_rotation) for bone in range(count)]),
        counterpart=partial(_counterpart, rig),
    )
    done = perform(actor, library, command, use, poser.pose, target, poser.locks)
    solved = done.solved
    warnings = done.warnings + poser.warnings(solved, [*solved.turned, *solved.slid])
    keyed: list[Channel] = []
    with restoring(rig.armature):
        channels = rig.write_pose(solved.pose, solved.turned, solved.slid)
        if key or bpy.context.scene.tool_settings.use_keyframe_insert_auto:
            channels += rig.channels(solved.pose, *blocking_bones(actor, done))
            channels = list({channel.path(): channel for channel in channels}.values())
            keyed = _key(rig.armature, channels, forced=key)
            if key and len(keyed) < len(channels):
                warnings.append(PROTECTED)
            elif not key:
                warnings += skipped_keys(channels, keyed)
    return CommandReport(done.notes, warnings, bool(keyed))


def _counterpart(rig: Rig, name: str) -> str:
    role = rig.body and rig.body.role(rig.skeleton.index(name))
    return rig.body.map.bones.get(other_side(role), name) if role else bpy.utils.flip_name(name)


def _key(armature: Any, channels: list[Channel], forced: bool) -> list[Channel]:
    with _keys_restored_on_failure(armature, {channel.path() for channel in channels}):
        if forced:
            return key_current(armature, channels, bpy.context.scene.frame_current_final)
        return auto_key(armature, channels)


@contextmanager
def _keys_restored_on_failure(armature: Any, paths: set[str]) -> Iterator[None]:
    had_animation = armature.animation_data is not None
    had_action = had_animation and armature.animation_data.action is not None
    before = {
        (curve.data_path, curve.array_index): read_keys(curve)
        for curve in curves_of(armature)
        if curve.data_path in paths
    }
    try:
        yield
    except BaseException:
        for curve in curves_of(armature):
            if (keys := before.get((curve.data_path, curve.array_index))) is not None:
                write_keys(curve, keys)
            elif curve.data_path in paths:
                remove_curve(armature, curve)
        if not had_action and armature.animation_data and armature.animation_data.action:
            bpy.data.actions.remove(armature.animation_data.action)
        if not had_animation:
            armature.animation_data_clear()
        raise
