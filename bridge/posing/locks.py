"""Make stored locks, and set their targets to where their bones are."""

from typing import Any

import bpy
import numpy as np

from ...motion.locks.capture import captured, located, usual_aim_axis
from ...motion.locks.goals import LockContext, lock_goals
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward
from ..character import read_character
from ..keys import check_editable
from ..rig import Rig, open_rig
from .lock_specs import read_spec, target_space, write_target


def new_lock(armature: bpy.types.Object, bone: str, kind: str, **fields: Any) -> Any:
    """Add a lock with just these fields. Its target is whatever they say."""
    check_editable(armature)
    lock = armature.limbwise_locks.add()
    try:
        for name, value in {"bone": bone, "kind": kind, **fields}.items():
            setattr(lock, name, value)
    except BaseException:
        armature.limbwise_locks.remove(len(armature.limbwise_locks) - 1)
        raise
    lock.mark_complete()
    return lock


def add_lock(rig: Rig, bone: str, kind: str, **fields: Any) -> Any:
    """Add a lock that holds the bone where it is now, so that nothing moves."""
    armature = rig.armature
    rig.index(bone)
    pose = rig.read_pose()
    pose.check_finite()
    lock = new_lock(armature, bone, kind, **fields)
    try:
        if lock.problem():
            raise LimbwiseError(f"Cannot lock '{bone}'. {lock.problem()}")
        world = forward(rig.skeleton, pose)
        capture(rig, lock, world)
        if not lock.record.on_the_body:  # refuse a bone that it cannot apply to
            lock_goals(read_spec(rig, lock), LockContext(read_character(rig), world))
    except BaseException:
        armature.limbwise_locks.remove(len(armature.limbwise_locks) - 1)
        raise
    armature.limbwise_active_lock = len(armature.limbwise_locks) - 1
    return lock


def capture(rig: Rig, lock: Any, world: World) -> None:
    """Move the target to where the bone is in a one-frame world."""
    character = read_character(rig)
    if "aim_axis" in lock.record.fields and not lock.is_property_set("aim_axis"):
        axis = usual_aim_axis(character, rig.index(lock.bone))
        if axis is not None:
            lock.aim_axis = axis
    write_target(rig, lock, captured(read_spec(rig, lock), character, world))


def recapture(lock: Any) -> None:
    """`capture` from the present pose. A lock that cannot be used is left as it is."""
    if not lock.problem() and lock.id_data.mode != "EDIT":
        try:
            rig = open_rig(lock.id_data)
            capture(rig, lock, forward(rig.skeleton, rig.read_pose()))
        except LimbwiseError:
            pass  # the next solve says what is wrong; a property's callback has no way to


def move_target(lock: Any, place: Any) -> None:
    """Put the target at a place in the world."""
    lock.location = located(target_space(lock)[0], np.array(place))


def hand_to_empty(lock: Any, collection: bpy.types.Collection) -> None:
    """Have a new empty, standing at the target, carry it from now on."""
    space, size = target_space(lock)[0], 0.15 * open_rig(lock.id_data).length
    turn = rot.orthonormal(space[:3, :3])
    empty = bpy.data.objects.new(f"{lock.label} Target", None)
    empty.empty_display_size = size
    empty.location = space[:3, :3] @ np.array(lock.location) + space[:3, 3]
    rotation = turn @ rot.from_euler(np.array(lock.rotation), "XYZ") * rot.determinant(turn)
    direction = turn @ np.array(lock.direction)
    collection.objects.link(empty)
    lock.target, lock.target_bone = empty, ""
    lock.location, lock.rotation, lock.direction = (
        (0, 0, 0),
        rot.to_euler(rotation, "XYZ"),
        direction,
    )
