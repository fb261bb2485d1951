"""Apply a command to an armature, and key the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...motion.commands.command import Command
from ...motion.commands.command_run import Actor
from ...motion.commands.library import Library
from ...motion.commands.moves import Use
from ...motion.commands.perform import Performed, blocking_bones, perform
from ...motion.pose_solve.poser import Poser
from ...motion.pose_solve.results import Solved
from ...motion.pose_solve.switches import SWITCHES
from ...solvers.errors import LimbwiseError
from ..armature import check_posed
from ..auto_keys import auto_key, skipped_keys
from ..key_edits import read_keys, write_keys
from ..keys import Channel, check_editable, key_current
from ..pose_values import read_values, write_values
from ..posing.poser import RigPoser
from ..posing.reaching import PROTECTED, carry_locks, open_poser, restoring
from ..rig import Rig
from ..sampling import current_placement
from ..stored import lock_watch
from ..versions import assigned_action, curves_of, is_selected, remove_curve
from .control_steps import ControlSteps, actor_of, share_out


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


def _perform(
    poser: RigPoser,
    library: Library,
    command: Command,
    use: Use,
    target: np.ndarray | None,
    only_selected: bool,
    move_locks: bool,
    natural: bool,
) -> tuple[Actor, Performed, ControlSteps | None]:
    rig, count = poser.rig, len(poser.rig.skeleton)
    movable = selected_bones(rig) if only_selected else np.ones(count, dtype=bool)
    actor = replace(actor_of(rig, movable), character=poser.character)
    actor, controls = share_out(rig, actor, library, command, use, target, only_selected)
    free = {spec.index for spec in poser.specs if spec.gives_way_to_commands(move_locks)}
    yielding = [lock for lock in poser.locks if lock.index in free]
    armature: Any = rig.armature
    switches = [name for name in SWITCHES if getattr(armature.limbwise_posing, name)]
    locks, posture = poser.locks, switches if natural else None
    done = perform(actor, library, command, use, poser.pose, target, locks, yielding, posture)
    if controls:
        solved = controls.remainder(done.solved, poser.pose)
        done = replace(done, solved=solved, warnings=done.warnings + controls.done.warnings)
    return actor, done, controls


def _write(poser: RigPoser, solved: Solved, controls: ControlSteps | None) -> list[Channel]:
    """Steps that name controls go last, and the locks are settled on what the rig then shows."""
    planted = bool(controls and controls.moves_a_leg)
    channels = poser.rig.write_pose(solved.pose, solved.turned, solved.slid, planted)
    channels += controls.write() if controls else []
    if controls and poser.locks:
        held = Poser(poser.character, poser.rig.read_pose(), poser.locks).begin().result()
        channels += poser.rig.write_pose(held.pose, held.turned, held.slid)
    return channels


class Preview:
    """A command shown in part, with the sidebar's settings, until it is cancelled."""

    def __init__(self, armature: Any, library: Library, name: str) -> None:
        self.poser, self.library, self.command = open_poser(armature), library, library.find(name)
        self._values = read_values(armature)

    def show(self, amount: float, mirror: bool) -> None:
        scene: Any = bpy.context.scene
        armature: Any = self.poser.rig.armature
        settings, posing = scene.limbwise_commands, armature.limbwise_posing
        target = target_point(scene, settings.target.name if settings.target else "")
        use = Use(amount, mirror)
        options = settings.only_selected, posing.move_locks, posing.natural
        write_values(armature, self._values)
        _, done, controls = _perform(self.poser, self.library, self.command, use, target, *options)
        _write(self.poser, done.solved, controls)
        lock_watch.remember(armature)

    def cancel(self) -> None:
        write_values(self.poser.rig.armature, self._values)
        lock_watch.remember(self.poser.rig.armature)


def apply(
    rig: Rig,
    library: Library,
    command: Command,
    use: Use,
    target: np.ndarray | None = None,
    only_selected: bool = False,
    key: bool = False,
    move_locks: bool = False,
    natural: bool = False,
) -> CommandReport:
    """key: key the pose even if auto-keying is off."""
    check_editable(rig.armature)
    check_posed(rig.armature)
    poser = RigPoser(rig)
    options = only_selected, move_locks, natural
    actor, done, controls = _perform(poser, library, command, use, target, *options)
    solved, passed = done.solved, {lock.index for lock in done.passed}
    poser.locks = [lock for lock in poser.locks if lock.index not in passed]
    poser.freed = [spec for spec in poser.specs if spec.index in passed and move_locks]
    warnings = done.warnings + poser.warnings(solved, [*solved.turned, *solved.slid])
    keyed: list[Channel] = []
    with restoring(rig.armature):
        channels = _write(poser, solved, controls)
        warnings += [] if controls else rig.misses()
        carry_locks(poser, solved)
        if key or bpy.context.scene.tool_settings.use_keyframe_insert_auto:
            shown = rig.read_pose() if controls else solved.pose
            channels += rig.channels(shown, *blocking_bones(actor, done))
            channels = list({channel.path(): channel for channel in channels}.values())
            keyed = _key(rig.armature, channels, forced=key)
            if key and len(keyed) < len(channels):
                warnings.append(PROTECTED)
            elif not key:
                warnings += skipped_keys(channels, keyed)
    return CommandReport(done.notes, warnings, bool(keyed))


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
        if not had_action and assigned_action(armature):
            bpy.data.actions.remove(armature.animation_data.action)
        if not had_animation:
            armature.animation_data_clear()
        raise
