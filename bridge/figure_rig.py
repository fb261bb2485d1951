"""An IK rig for a sample figure, as one is made by hand: a control and a pole for each limb."""

from typing import Any

import bpy
import numpy as np

from ..body.figure import FORWARD, Proportions
from ..body.roles import SIDES

# Its bones, its pole's name, and the way that its middle joint points.
LIMBS = (
    (("thigh", "shin", "foot"), "knee_pole", FORWARD),
    (("upper_arm", "forearm", "hand"), "elbow_pole", -FORWARD),
)
PREBEND = 0.03  # of the upper bone's length: IK cannot tell which way to bend a straight limb
POLE_DISTANCE = 1.5  # in the same unit
COLORS = {"L": (0.25, 0.55, 1), "R": (1, 0.3, 0.3), "": (1, 0.85, 0.2)}  # by side
RING_SIDES = 24


def add_ik_rig(armature: Any, size: Proportions) -> None:
    """armature: a sample figure's, active and in Object Mode."""
    limbs = [
        ([f"{part}.{side}" for part in parts], f"{parts[2]}_ik.{side}", f"{pole}.{side}", way)
        for parts, pole, way in LIMBS
        for side in SIDES
    ]
    bpy.ops.object.mode_set(mode="EDIT")
    for limb in limbs:
        _add_controls(armature.data.edit_bones, *limb)
    bpy.ops.object.mode_set(mode="OBJECT")

    bones = armature.pose.bones
    driven = armature.data.collections.new("Driven by IK")
    driven.is_visible = False
    for names, control, pole, _ in limbs:
        _constrain(armature, names, control, pole)
        _draw_as_ring(bones[control], 0.45 * size.hand)
        _draw_as_ring(bones[pole], 0.2 * size.hand)
        for name in names:
            driven.assign(bones[name])
    _draw_as_ring(bones["hips"], (0.2 + 0.06 * size.belly) * size.girth)
    _draw_as_ring(bones["root"], 1.6 * size.foot)
    bones["root"].custom_shape_rotation_euler.x = np.pi / 2  # flat on the floor


def _add_controls(bones: Any, names: list[str], control: str, pole: str, way: np.ndarray) -> None:
    upper, lower, end = (bones[name] for name in names)
    step = way * upper.length
    upper.tail = lower.head = np.array(lower.head) + PREBEND * step
    target, pointer = bones.new(control), bones.new(pole)
    target.head, target.tail, target.roll = end.head, end.tail, end.roll
    pointer.head = np.array(lower.head) + POLE_DISTANCE * step
    pointer.tail = np.array(pointer.head) + 0.2 * step
    for bone in (target, pointer):
        bone.parent, bone.use_deform = bones["root"], False


def _constrain(armature: Any, names: list[str], control: str, pole: str) -> None:
    upper, lower, end = (armature.pose.bones[name] for name in names)
    ik = lower.constraints.new("IK")
    ik.target, ik.subtarget, ik.chain_count, ik.use_stretch = armature, control, 2, False
    ik.pole_target, ik.pole_subtarget = armature, pole
    towards = upper.bone.matrix_local.inverted() @ armature.data.bones[pole].head_local
    ik.pole_angle = np.arctan2(towards.z, towards.x)  # so that the rest pose stays as it is
    turn = end.constraints.new("COPY_ROTATION")
    turn.target, turn.subtarget = armature, control


def _draw_as_ring(bone: Any, radius: float) -> None:
    bone.custom_shape, bone.use_custom_shape_bone_size = _ring(), False
    bone.custom_shape_scale_xyz = (radius,) * 3
    bone.custom_shape_wire_width, bone.bone.color.palette = 2, "CUSTOM"
    colors = bone.bone.color.custom
    colors.normal = COLORS[bone.name.partition(".")[2]]
    colors.select, colors.active = (0.6, 0.9, 1), (1, 1, 1)


def _ring() -> bpy.types.Object:
    """A unit circle around Y, in no scene. The figures share it."""
    name = "WGT-Limbwise Ring"
    if name in bpy.data.objects:
        return bpy.data.objects[name]
    angles = np.linspace(0, 2 * np.pi, RING_SIDES, endpoint=False)
    points = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    edges = [(side, (side + 1) % RING_SIDES) for side in range(RING_SIDES)]
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(points.tolist(), edges, [])
    return bpy.data.objects.new(name, mesh)
