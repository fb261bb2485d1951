"""Keeps locks while the user moves bones, or targets, with Blender's own tools."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import bpy
import numpy as np

from ...motion.locks.spec import LockSpec
from ...motion.pose_solve.results import Solved
from ...motion.posing.transform import hold_under_transform
from ...solvers.errors import LimbwiseError
from .. import armature as arrays
from .. import pose_values, sampling
from ..auto_keys import auto_key, has_key, is_auto_keying
from ..keys import Channel, check_editable, rig_curves
from ..pose_values import Values
from ..rig import Rig, open_rig
from ..versions import assigned_action, is_selected
from .lock_specs import target_space
from .lock_targets import carry_locks, read_targets, write_targets
from .owed_keys import note_owed_keys
from .poser import RigPoser

Read = TypeVar("Read")

SETTINGS = ("kind", "weight", "chain", "held_axes", "bone_stored", "base_stored", "ankle_bend")
VECTORS = ("location", "rotation", "direction", "offset", "aim_axis")


def lock_state(armature: bpy.types.Object) -> list[tuple[Any, ...] | None]:
    """Everything about each lock that decides what it asks for on this frame."""
    frame = bpy.context.scene.frame_current_final
    return [
        (
            *(getattr(lock, name) for name in SETTINGS),
            *(getattr(lock, name)[:] for name in VECTORS),
            lock.target and target_space(lock).tobytes(),
        )
        if lock.holds_on(frame) and not lock.problem()
        else None
        for lock in armature.limbwise_locks
    ]


def _setting(armature: bpy.types.Object) -> tuple[Any, ...]:
    """What changes a pose without anybody posing: the frame, and the action."""
    action = assigned_action(armature)
    return bpy.context.scene.frame_current_final, action and action.session_uid


def _differ(first: Values, second: Values) -> dict[str, np.ndarray]:
    """For each property, (bones,) bool."""
    return {name: (first[name] != second[name]).any(axis=1) for name in first}


@dataclass(eq=False)
class Gesture:
    """One move or rotate. Each step is solved from its start, so a cancel restores exactly."""

    start: Values
    start_locks: list[tuple[Any, ...] | None]
    asked: Values  # the start, with the channels that the user has set
    rig: Rig | None = None  # without its armature
    channels: list[Channel] = field(default_factory=list)
    pins: dict[int, LockSpec] | None = None  # those that follow the keys, as it found them
    targets: list[dict[str, Any]] | None = None  # the locks', if a control has taken some along


class Watch:
    """An armature as it was last seen."""

    def __init__(self, armature: bpy.types.Object) -> None:
        self.name = armature.name
        self.gesture: Gesture | None = None
        self._look(armature)

    def _look(self, armature: bpy.types.Object) -> None:
        self.values, self.locks = pose_values.read_values(armature), lock_state(armature)
        self.setting = _setting(armature)

    def accept_pose(self, armature: bpy.types.Object) -> None:
        self.values = pose_values.read_values(armature)

    def update(self, armature: bpy.types.Object, keys_changed: bool, transforming: bool) -> None:
        """Settle the locks if a bone or a target has been moved since the last look."""
        if armature.mode == "EDIT" or not self._catch_up(armature, keys_changed, transforming):
            self.gesture = None
            self._look(armature)
            return
        values, locks = pose_values.read_values(armature), lock_state(armature)
        touched = _differ(values, self.values)
        first = 0 if armature.mode == "POSE" else len(armature.pose.bones)  # then only its empties
        by_hand = any(rows[first:].any() for rows in touched.values())
        if armature.limbwise_posing.use_live_locks and (by_hand or locks != self.locks):
            asked = {name: numbers.copy() for name, numbers in self.values.items()}
            self.gesture = gesture = self.gesture or Gesture(self.values, self.locks, asked)
            for name, rows in touched.items():
                gesture.asked[name][rows] = values[name][rows]
            self._settle(armature, gesture, locks)
            if transforming and is_auto_keying():
                note_owed_keys(armature, gesture.channels)
        self._look(armature)

    def finish(self, armature: bpy.types.Object) -> None:
        """End the gesture, and auto-key what the locks moved."""
        gesture, self.gesture = self.gesture, None
        with suppress(LimbwiseError):  # Blender has said the same of the bones that were moved
            if gesture and gesture.channels:
                auto_key(armature, gesture.channels)
        if armature.limbwise_posing.owed_keys:
            armature.limbwise_posing.owed_keys = ""
        self.setting = _setting(armature)

    def _catch_up(self, armature: bpy.types.Object, keys_changed: bool, transforming: bool) -> bool:
        """Take in what the action has done, which is not posing. False if that cannot be told."""
        counts = (
            len(armature.pose.bones) + len(arrays.target_empties(armature)),
            len(armature.limbwise_locks),
        )
        if counts != (len(self.values["scale"]), len(self.locks)):
            return False
        frame, action = setting = _setting(armature)
        if frame == self.setting[0] and (
            self.gesture or not (keys_changed or setting != self.setting)
        ):
            return True
        if sampling.playing_strips(armature) or sampling.blends_action(armature):
            return False
        curves = [each for each in rig_curves(armature) if sampling.is_playing(each[1])]
        now = pose_values.read_values(armature)
        # A tool that works in one go, such as Clear Location, has auto-keyed its bones by now.
        auto_keyed = bpy.context.scene.tool_settings.use_keyframe_insert_auto and not transforming
        if action == self.setting[1]:
            auto_keyed &= keys_changed
        else:
            auto_keyed &= all(len(curve.keyframe_points) == 1 for _, curve in curves)
        rows = {path: row for row, path in enumerate(pose_values.holders(armature))}
        for path, curve in curves:
            owner, _, name = path.rpartition(".")
            if owner not in rows or curve.array_index >= arrays.WIDTHS.get(name, 0):
                continue
            row, bones = rows[owner], armature.pose.bones
            value, played = now[name][row, curve.array_index], curve.evaluate(frame)
            by_tool = auto_keyed and has_key(curve, frame)
            by_tool = by_tool and row < len(bones) and is_selected(bones[row])
            if abs(value - played) <= 1e-6 * max(1, abs(value)) and not by_tool:
                self.values[name][row, curve.array_index] = value
            elif frame != self.setting[0] and not by_tool:  # the user has moved it on from there
                self.values[name][row, curve.array_index] = played
        if frame != self.setting[0]:
            self.locks, self.gesture = lock_state(armature), None
        return True

    def _settle(self, armature: bpy.types.Object, gesture: Gesture, locks: list[Any]) -> None:
        rows = np.any([*_differ(gesture.asked, gesture.start).values()], axis=0)
        names = list(pose_values.holders(armature).values())
        moved = [names[row] for row in np.flatnonzero(rows).tolist()]
        if gesture.targets is not None:  # what the last step did to them is no wish of the user's
            write_targets(armature, gesture.targets)
            locks = lock_state(armature)
        retargeted = any(
            now and now != was for now, was in zip(locks, gesture.start_locks, strict=True)
        )
        if gesture.channels:
            pose_values.write_values(armature, gesture.asked)
        gesture.channels = []
        if not (retargeted or (moved and any(locks))):
            return
        try:
            check_editable(armature)
            rig = replace(gesture.rig, armature=armature) if gesture.rig else open_rig(armature)
            gesture.rig = replace(rig, armature=None)
            gesture.channels = _solve(rig, gesture, moved, retargeted)
        except LimbwiseError:
            # A handler has nowhere to report. The Locks panel meets the same error, and shows it.
            pose_values.write_values(armature, gesture.asked)


def _solve(rig: Rig, gesture: Gesture, moved: list[str], retargeted: bool) -> list[Channel]:
    def at_the_start(read: Callable[[], Read]) -> Read:
        pose_values.write_values(rig.armature, gesture.start)
        try:
            return read()
        finally:
            pose_values.write_values(rig.armature, gesture.asked)

    if gesture.pins is None:
        has_pins = any(lock.keyed for lock in rig.armature.limbwise_locks) and not retargeted
        specs = at_the_start(lambda: RigPoser(rig).specs) if has_pins else []
        gesture.pins = {spec.index: spec for spec in specs if spec.follows_keys}
    # A lock does not undo a foot's control, its heel or its pole: it goes along with them.
    steered = {bone for name in moved if rig.has(name) for bone in rig.steered(name)}
    poser, read_start = RigPoser(rig, steered, gesture.pins), partial(at_the_start, rig.read_pose)
    bones = {rig.index(name) for name in moved if rig.has(name)}
    detached = rig.own.parents != rig.skeleton.parents
    solved = hold_under_transform(poser, bones, retargeted, detached, read_start)
    if poser.freed:
        gesture.targets = gesture.targets or read_targets(rig.armature)
        carry_locks(poser, solved or Solved(poser.pose, [], [], [], [], []))
    return rig.write_pose(solved.pose, solved.turned, solved.slid) if solved else []
