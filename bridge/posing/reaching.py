"""Reach and Solve Locks: solve once, then write, key and report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy
import numpy as np

from ...motion.pose_solve.results import Solved
from ...motion.posing import reach as solve
from ...solvers import rotations as rot
from ...solvers.kinematics import forward
from .. import armature as arrays
from ..auto_keys import auto_key, skipped_keys
from ..keys import check_editable
from ..rig import open_rig
from ..stored import lock_watch
from .locks import capture
from .poser import RigPoser, locks_on


def open_poser(armature: bpy.types.Object, freed: str = "") -> RigPoser:
    """freed: a bone whose own locks are left out, since they are to move with it."""
    check_editable(armature)
    arrays.check_posed(armature)
    return RigPoser(open_rig(armature), locks_on(armature, freed))


def reach(
    armature: bpy.types.Object,
    bone: str,
    location: Sequence[float] | None,
    rotation: Sequence[float] | None,
    *,
    held_axes: str = "ALL",
    chain: str = "LIMB",
    base: str = "",
    solver: str = "NLP",
    move_locks: bool = False,
) -> list[str]:
    """Bring a bone's head to a place, its axes to a quaternion, or both. Returns warnings."""
    poser = open_poser(armature, bone if move_locks else "")
    effector = poser.effector(bone)
    place = None if location is None else np.array(location, float)
    turn = None if rotation is None else rot.from_quaternion(np.array(rotation, float))
    options = poser.options(chain, base, solver)
    solved = solve.reach(poser, effector, place, turn, held_axes, options)
    warnings = poser.miss_warnings(solved, effector.bone, bone)
    return warnings + poser.warnings(solved, [effector.bone]) + commit(poser, solved)


def solve_locks(armature: bpy.types.Object) -> list[str]:
    """Settle the locks on the present pose. Returns warnings."""
    poser = open_poser(armature)
    solved = poser.begin().result()
    return poser.warnings(solved) + commit(poser, solved)


@contextmanager
def restoring(armature: bpy.types.Object) -> Iterator[None]:
    """Put the pose and the locks' targets back if anything fails."""
    values = arrays.read_values(armature)
    targets = [
        (lock, tuple(lock.location), tuple(lock.rotation)) for lock in armature.limbwise_locks
    ]
    try:
        yield
    except BaseException:
        arrays.write_values(armature, values)
        for lock, location, rotation in targets:
            lock.location, lock.rotation = location, rotation
        raise
    finally:
        lock_watch.remember(armature)


def commit(poser: RigPoser, solved: Solved) -> list[str]:
    """Write a solved pose, bring the freed locks along, and auto-key. Returns warnings."""
    rig = poser.rig
    with restoring(rig.armature):
        channels = rig.write_pose(solved.pose, solved.turned, solved.slid)
        for lock in poser.freed:
            capture(rig, lock, forward(rig.skeleton, solved.pose))
        keyed = auto_key(rig.armature, channels)
    return skipped_keys(channels, keyed)
