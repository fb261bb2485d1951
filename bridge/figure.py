"""Puts a sample figure in the scene: an armature and its skinned mannequin."""

from typing import Any

import bpy
import numpy as np

from ..body.figure import figure_skeleton, proportions
from ..body.mannequin import MannequinMesh, figure_skin
from ..solvers.skeleton import Skeleton
from .figure_rig import add_ik_rig

PALE = (0.92, 0.85, 0.72)
JOINT_SHADE = 0.16


def add_figure(
    build: str = "AVERAGE", location: tuple[float, float, float] = (0, 0, 0), use_ik: bool = False
) -> bpy.types.Object:
    """Returns the armature, selected and active, in Object Mode. The mannequin is its child."""
    size, skeleton, skin = proportions(build), figure_skeleton(build), figure_skin(build)
    context: Any = bpy.context
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for thing in context.view_layer.objects:
        thing.select_set(False)

    armature = bpy.data.objects.new(size.name, bpy.data.armatures.new(size.name))
    context.collection.objects.link(armature)
    armature.location = location
    armature.show_in_front = True
    armature.data.display_type = "STICK"
    armature.select_set(True)
    context.view_layer.objects.active = armature
    _add_bones(armature, skeleton)
    if use_ik:
        add_ik_rig(armature, size)

    mannequin = _skinned(f"{armature.name} Skin", skin, skeleton)
    context.collection.objects.link(mannequin)
    mannequin.parent = armature
    mannequin.modifiers.new("Armature", "ARMATURE").object = armature
    joints = tuple(JOINT_SHADE * channel for channel in size.color)
    for part, color in (("Body", size.color), ("Joints", joints), ("Palms", PALE)):
        mannequin.data.materials.append(plain_material(f"{size.name} {part}", color))
    mannequin.data.polygons.foreach_set("material_index", skin.paints.astype(np.int32))
    context.view_layer.update()
    return armature


def plain_material(name: str, color: tuple[float, ...]) -> bpy.types.Material:
    """One colour, in the viewport and in renders. A material of that name is reused."""
    if name in bpy.data.materials:
        return bpy.data.materials[name]
    material: Any = bpy.data.materials.new(name)
    material.diffuse_color = (*color[:3], 1)
    if material.node_tree is None:  # from Blender 5 on, a new material has nodes
        material.use_nodes = True
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Base Color"].default_value = material.diffuse_color
    return material


def _add_bones(armature: Any, skeleton: Skeleton) -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [armature.data.edit_bones.new(name) for name in skeleton.names]
    for bone, parent, rest, length in zip(
        bones, skeleton.parents, skeleton.rest, skeleton.lengths, strict=True
    ):
        bone.head = rest[:3, 3]
        bone.tail = rest[:3, 3] + length * rest[:3, 1]
        bone.align_roll(rest[:3, 2])
        bone.parent = bones[parent] if parent >= 0 else None
    bpy.ops.object.mode_set(mode="OBJECT")


def _skinned(name: str, skin: MannequinMesh, skeleton: Skeleton) -> Any:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(skin.vertices.tolist(), [], skin.faces, shade_flat=False)
    mannequin = bpy.data.objects.new(name, mesh)
    for bone, weights in zip(skeleton.names, skin.weights.T.round(6), strict=True):
        if weights.any():
            group = mannequin.vertex_groups.new(name=bone)
            for weight in np.unique(weights[weights > 0]):
                group.add(np.flatnonzero(weights == weight).tolist(), weight, "REPLACE")
    return mannequin
