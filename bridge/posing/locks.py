"""Make stored locks, and set their targets to where their bones are."""

from typing import Any

import bpy
import numpy as np

from ...body.anatomy import FORWARD
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward
from ..keys import check_editable
from ..rig import Rig, open_rig
from ..stored.locks import VERSION
from .lock_goals import lock_goals, target_space

AIM_DISTANCE = 1.0  # limb lengths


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
    lock.version = VERSION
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
        if kind == "KEEP_OUT":
            lock_goals(rig, lock, world)  # refuses a bone that it cannot apply to
    except BaseException:
        armature.limbwise_locks.remove(len(armature.limbwise_locks) - 1)
        raise
    armature.limbwise_active_lock = len(armature.limbwise_locks) - 1
    return lock


def capture(rig: Rig, lock: Any, world: World) -> None:
    """Move the target to where the bone is in a one-frame world."""
    bone = rig.index(lock.bone)
    point, frame = world.point(bone, np.array(lock.offset))[0], world.rotation(bone)[0]
    if lock.kind == "ATTACH":
        space = world.matrix[0, rig.index(lock.target_bone)]
    else:
        space = target_space(lock)[0]
    if lock.kind == "AIM":
        if rig.body and rig.body.role(bone) == "head" and not lock.is_property_set("aim_axis"):
            lock.aim_axis = rig.body.axes[bone] @ FORWARD  # a head looks out of its face
        point = point + frame @ rot.unit(np.array(lock.aim_axis)) * AIM_DISTANCE * rig.length
    turn = rot.orthonormal(space[:3, :3]).T @ frame
    lock.location = rot.inverse(space[:3, :3]) @ (point - space[:3, 3])
    lock.rotation = rot.to_euler(turn * rot.determinant(turn), "XYZ")
    if lock.kind == "AIM" and lock.target:
        lock.location = (0, 0, 0)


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
    space = target_space(lock)[0]
    lock.location = rot.inverse(space[:3, :3]) @ (np.array(place) - space[:3, 3])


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
