"""Reach and Solve Locks: solve once, then write, key and report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ...motion.posing.results import Outcome, Solved
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError, listed
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ...solvers.kinematics import forward
from .. import armature as arrays
from ..auto_keys import auto_key, skipped_keys
from ..keys import check_editable
from ..rig import Rig, open_rig
from ..stored import lock_watch
from .lock_goals import orientation_goal
from .locks import capture
from .poser import Poser, describe_miss


def open_poser(armature: bpy.types.Object, freed: str = "") -> Poser:
    """freed: a bone whose own locks are left out, since they are to move with it."""
    check_editable(armature)
    arrays.check_posed(armature)
    moving = locks_on(armature, freed)
    return Poser(open_rig(armature), [k for k in armature.limbwise_locks if k not in moving])


def locks_on(armature: bpy.types.Object, bone: str) -> list[Any]:
    frame = bpy.context.scene.frame_current_final
    own = [lock for lock in armature.limbwise_locks if lock.bone == bone and lock.kind != "BALANCE"]
    return [lock for lock in own if lock.holds_on(frame) and not lock.problem()]


def chain_for(poser: Poser, bone: int, kind: str, base: str, turns_itself: bool) -> Chain:
    if kind == "BASE" and not base:
        raise LimbwiseError("The chain has no base bone. Name one, or pick another chain")
    return poser.chains.of(
        bone, kind, poser.rig.index(base) if kind == "BASE" else None, turns_itself
    )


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
    freed = bone if move_locks else ""
    poser = open_poser(armature, freed)
    index, head, axes = poser.stand_in(bone)
    goals: list[Goal] = (
        [] if location is None else [Position(index, np.array(location, float), head)]
    )
    if rotation is not None:
        # Blender takes a mirrored matrix apart into a rotation and three negative scales.
        mirror = rot.determinant(poser.world.rotation(index)[0])
        turn = rot.from_quaternion(np.array(rotation, float)) @ axes.T * mirror
        goals.append(orientation_goal(index, turn, held_axes))
    joints = chain_for(poser, index, chain, base, rotation is not None)
    solved = poser.solve(poser.pose, goals, joints, solver)
    warnings = [*miss_warnings(poser, solved, bone), *poser.warnings(solved, [index])]
    return warnings + commit(poser.rig, solved, freed)


def solve_locks(armature: bpy.types.Object) -> list[str]:
    """Settle the locks on the present pose. Returns warnings."""
    poser = open_poser(armature)
    solved = poser.solve(poser.pose)
    return poser.warnings(solved) + commit(poser.rig, solved)


def miss_warnings(poser: Poser, solved: Solved, bone: str) -> list[str]:
    """How far a bone stopped short, and what held it back."""
    if solved.reached:
        return []
    distance, angle = np.max(
        [(outcome.distance, outcome.angle) for outcome in solved.goals], axis=0
    )
    names = listed([poser.rig.skeleton.names[limited] for limited in solved.limited])
    cause = "It is out of this chain's reach"
    if poser.is_pinned(poser.rig.index(bone)):
        cause = "It is locked: mute its lock, or use Move Its Locks"
    elif names or poser.locks:
        holders = ["the locks"] * bool(poser.locks) + [f"the limits of {names}"] * bool(names)
        cause = f"That is as near as this chain gets within {' and '.join(holders)}"
    return [f"'{bone}' is off by {describe_miss(Outcome(False, distance, angle))}. {cause}"]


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


def commit(rig: Rig, solved: Solved, freed: str = "") -> list[str]:
    """Write a solved pose, bring the freed bone's locks along, and auto-key. Returns warnings."""
    with restoring(rig.armature):
        channels = rig.write_pose(solved.pose, solved.turned, solved.slid)
        for lock in locks_on(rig.armature, freed):
            capture(rig, lock, forward(rig.skeleton, solved.pose))
        keyed = auto_key(rig.armature, channels)
    return skipped_keys(channels, keyed)
