"""Reach and Solve Locks: solve once, then write, key and report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...motion.pose_solve.results import Solved
from ...motion.posing import reach as solve
from ...solvers import rotations as rot
from .. import armature as arrays
from .. import pose_values
from ..auto_keys import auto_key, is_auto_keying, skipped_keys
from ..keys import check_editable, key_current
from ..rig import open_rig
from ..stored import lock_watch
from .lock_targets import carry_locks, read_targets, write_targets
from .poser import RigPoser
from .pull_settings import PullSettings

PROTECTED = "Some curves are protected, and were not keyed. Unlock them"


def open_poser(
    armature: bpy.types.Object, bone: str = "", settings: PullSettings | None = None
) -> RigPoser:
    """For a pull on this bone, if one is given."""
    check_editable(armature)
    arrays.check_posed(armature)
    rig = open_rig(armature)
    return RigPoser(rig, settings.freed_bones(rig, bone) if settings else ())


def reach(
    armature: bpy.types.Object,
    bone: str,
    location: Sequence[float] | None,
    rotation: Sequence[float] | None,
    held_axes: str = "ALL",
    **chosen: Any,
) -> list[str]:
    """Bring a bone's head to a place, its axes to a quaternion, or both. Returns warnings.

    chosen: `PullSettings`.
    """
    settings = PullSettings(**chosen)
    poser = open_poser(armature, bone, settings)
    effector = poser.effector(bone)
    place = None if location is None else np.array(location, float)
    turn = None if rotation is None else rot.from_quaternion(np.array(rotation, float))
    options = settings.options(poser.rig, bone)
    solved = solve.reach(poser, effector, place, turn, held_axes, options)
    warnings = poser.miss_warnings(solved, effector.bone, bone)
    return warnings + poser.warnings(solved, [effector.bone]) + commit(poser, solved, True)


def solve_locks(armature: bpy.types.Object) -> list[str]:
    """Settle the locks on the present pose. Returns warnings."""
    poser = open_poser(armature)
    solved = poser.begin().result()
    return poser.warnings(solved) + commit(poser, solved)


def key_pose(armature: bpy.types.Object) -> list[str]:
    """Key the whole body as it stands, whatever the auto-keying settings. Returns warnings."""
    poser = open_poser(armature)
    poser.pose.check_finite()
    channels = poser.rig.channels(poser.pose, *poser.character.key_pose_bones())
    keyed = key_current(armature, channels, bpy.context.scene.frame_current_final)
    lock_watch.remember(armature)
    return [PROTECTED] if len(keyed) < len(channels) else []


@contextmanager
def restoring(armature: bpy.types.Object) -> Iterator[None]:
    """Put the pose and the locks' targets back if anything fails."""
    values = pose_values.read_values(armature)
    targets = read_targets(armature)
    try:
        yield
    except BaseException:
        pose_values.write_values(armature, values)
        write_targets(armature, targets)
        raise
    finally:
        lock_watch.remember(armature)


def commit(poser: RigPoser, solved: Solved, planted: bool = False) -> list[str]:
    """Write a solved pose, bring the freed locks along, and auto-key. Returns warnings.

    planted: as for `Rig.write_pose`.
    """
    rig = poser.rig
    with restoring(rig.armature):
        channels = rig.write_pose(solved.pose, solved.turned, solved.slid, planted)
        misses = rig.misses()
        carry_locks(poser, solved)
        if any(spec.follows_keys for spec in (*poser.specs, *poser.freed)) and is_auto_keying():
            # Keys on the moved bones alone would shift with the next key pose, and the pins too.
            whole = rig.channels(solved.pose, *poser.character.key_pose_bones())
            channels = list({channel.path(): channel for channel in whole + channels}.values())
        keyed = auto_key(rig.armature, channels)
    return misses + skipped_keys(channels, keyed)
