"""A generated Rigify human. Generating takes seconds, so it is done once and kept in a file."""

import functools
import os
from pathlib import Path

import bpy

from .scenes import activate

LIMBS = ("upper_arm_parent.L", "upper_arm_parent.R", "thigh_parent.L", "thigh_parent.R")


@functools.cache
def _generated():
    before = set(bpy.data.objects)
    bpy.ops.preferences.addon_enable(module="rigify")
    bpy.ops.object.armature_human_metarig_add()
    metarig = bpy.context.object
    # The face is over half of the bones, and nothing here moves it.
    bpy.ops.object.mode_set(mode="EDIT")
    face = metarig.data.edit_bones["face"]
    for bone in [face, *face.children_recursive]:
        metarig.data.edit_bones.remove(bone)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.pose.rigify_generate()
    rig = bpy.context.object
    for bone in rig.pose.bones:
        bone.custom_shape = None
    file = Path(os.environ["BLENDER_USER_RESOURCES"]) / "rigify.blend"
    bpy.data.libraries.write(str(file), {rig})
    bpy.ops.object.mode_set(mode="OBJECT")
    name = rig.name
    bpy.data.batch_remove(set(bpy.data.objects) - before)
    return file, name


def add_rigify(mode="IK", **switches):
    """Active and in Pose Mode. `switches` are set on all four limbs."""
    file, name = _generated()
    with bpy.data.libraries.load(str(file)) as (_, loaded):
        loaded.objects = [name]
    [rig] = loaded.objects
    bpy.context.scene.collection.objects.link(rig)
    switch(rig, mode, **switches)
    activate(rig)
    return rig


def switch(rig, mode, **switches):
    for limb in LIMBS:
        for key, value in {"IK_FK": float(mode == "FK"), **switches}.items():
            rig.pose.bones[limb][key] = value
    rig.update_tag()
    bpy.context.view_layer.update()
