"""Bones that copy one with another roll, which wrings their skin in every pose."""

from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from .plans import Model

WRUNG = np.radians(45)


def wrung_bones(model: Model) -> dict[str, np.ndarray]:
    """Each such bone of the body, and the (3,) Z axis that it should have in armature space."""
    wiring, found = model.graph.wiring, {}
    for node in model.deforming.nodes[list(model.layout.roles)].tolist():
        axis = wiring.neutral(node)[:3, 2]
        if rot.angle_between(axis, wiring.nodes.rest[node, :3, 2]) > WRUNG:
            found[model.graph.label(node)] = axis
    return found


def match_rolls(armature: Any, axes: dict[str, np.ndarray]) -> None:
    """This changes the rest pose. The bones play as before, and their skin is no longer turned."""
    if armature.library or armature.data.library or armature.data.override_library:
        raise LimbwiseError(f"'{armature.name}' is linked. Match its rolls in its own file")
    if not armature.visible_get():
        raise LimbwiseError(f"'{armature.name}' is hidden. Show it, so that it can be edited")
    objects = bpy.context.view_layer.objects
    active, mirrors = objects.active, armature.data.use_mirror_x
    mode = active.mode if active else "OBJECT"
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    objects.active, armature.data.use_mirror_x = armature, False
    try:
        bpy.ops.object.mode_set(mode="EDIT")
        for name, axis in axes.items():
            armature.data.edit_bones[name].align_roll(Vector(axis.tolist()))
    finally:
        bpy.ops.object.mode_set(mode="OBJECT")
        objects.active, armature.data.use_mirror_x = active, mirrors
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)
