"""A 7-DOF arm with Blender's IK limits, and checks on it that share no code with the add-on."""

import math

import bpy
import numpy as np
from mathutils import Quaternion

from .scenes import activate, build_armature, editing

# Degrees about X, Y and Z; None locks the axis.
LIMITS = {
    "upper": ((-60, 130), (-80, 80), (-90, 60)),
    "lower": ((0, 145), None, None),
    "hand": ((-70, 75), (-85, 85), (-25, 40)),
}


def set_ik_limits(pose_bone, limits):
    for axis, span in zip("xyz", limits, strict=True):
        setattr(pose_bone, f"lock_ik_{axis}", span is None)
        if span:
            setattr(pose_bone, f"use_ik_limit_{axis}", True)
            setattr(pose_bone, f"ik_min_{axis}", math.radians(span[0]))
            setattr(pose_bone, f"ik_max_{axis}", math.radians(span[1]))


def straight_chain(lengths, name="Chain"):
    """Connected bones along +Y from the origin, in Pose Mode. `lengths` is by bone name."""
    names, ends = list(lengths), np.cumsum([0, *lengths.values()])
    parents = [None, *names]
    bones = [(n, parents[i], (0, ends[i], 0), (0, ends[i + 1], 0)) for i, n in enumerate(names)]
    chain = build_armature(bones, name)
    with editing(chain) as edit_bones:
        for bone in edit_bones:
            bone.use_connect = bone.parent is not None
    activate(chain)
    return chain


def seven_dof_arm(limits=LIMITS):
    arm = straight_chain({"upper": 0.3, "lower": 0.27, "hand": 0.1}, "Arm")
    for name, spans in limits.items():
        set_ik_limits(arm.pose.bones[name], spans)
    return arm


def excess_degrees(pose_bone, turn):
    """About how far a local rotation is outside the bone's IK limits."""
    turn = turn if turn.w >= 0 else -turn
    twist = 2 * math.atan2(turn.y, turn.w)
    swing = turn @ Quaternion((0, 1, 0), -twist)
    angles = {"x": 2 * math.asin(min(swing.x, 1)), "y": twist, "z": 2 * math.asin(min(swing.z, 1))}
    excess, ellipse = 0.0, []
    for axis, angle in angles.items():
        low, high = (getattr(pose_bone, f"ik_{end}_{axis}") for end in ("min", "max"))
        if getattr(pose_bone, f"lock_ik_{axis}"):
            excess = max(excess, abs(angle))
        elif getattr(pose_bone, f"use_ik_limit_{axis}"):
            excess = max(excess, low - angle, angle - high)
            if axis != "y" and (bound := high if angle > 0 else low):
                ellipse.append(math.sin(angle / 2) / math.sin(bound / 2))
    size = math.hypot(*ellipse)
    return math.degrees(max(excess, swing.angle * (1 - 1 / size) if size > 1 else 0))


def limit_excess(armature):
    """The worst excess in what Blender shows, constraints included."""
    bpy.context.view_layer.update()
    return max(
        excess_degrees(
            bone,
            armature.convert_space(
                pose_bone=bone, matrix=bone.matrix, from_space="POSE", to_space="LOCAL"
            ).to_quaternion(),
        )
        for bone in armature.pose.bones
    )


def random_rotation(pose_bone, random):
    """A rotation within the bone's IK limits."""
    while True:
        x, twist, z = (
            0
            if getattr(pose_bone, f"lock_ik_{axis}")
            else random.uniform(*(getattr(pose_bone, f"ik_{e}_{axis}") for e in ("min", "max")))
            for axis in "xyz"
        )
        turn = Quaternion((x, 0, z)) @ Quaternion((0, twist, 0))
        if excess_degrees(pose_bone, turn) < 1e-3:
            return turn


def random_goals(arm, count, seed=0):
    """World matrices that the last bone takes in random poses within the limits."""
    random, goals = np.random.default_rng(seed), []
    for _ in range(count):
        for bone in arm.pose.bones:
            bone.rotation_quaternion = random_rotation(bone, random)
        bpy.context.view_layer.update()
        goals.append(arm.matrix_world @ arm.pose.bones[-1].matrix)
    for bone in arm.pose.bones:
        bone.rotation_quaternion = (1, 0, 0, 0)
    return goals


def shown_miss(arm, goal):
    """The last bone's distance from a world matrix, and its angle from it in degrees."""
    bpy.context.view_layer.update()
    shown = arm.matrix_world @ arm.pose.bones[-1].matrix
    angle = shown.to_quaternion().rotation_difference(goal.to_quaternion()).angle
    return (shown.translation - goal.translation).length, math.degrees(
        min(angle, 2 * math.pi - angle)
    )
