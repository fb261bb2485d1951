"""Generated Rigify rigs. Generating takes seconds, so it is done once and kept in a file."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import bpy

from .scenes import activate

LIMBS = ("upper_arm_parent.L", "upper_arm_parent.R", "thigh_parent.L", "thigh_parent.R")
GENERATE = """
import os, sys, bpy
bpy.ops.preferences.addon_enable(module="rigify")
getattr(bpy.ops.object, f"armature_{sys.argv[-2]}_metarig_add")()
bones = bpy.context.object.data.edit_bones
# The face is over half of the bones, and nothing here moves it.
bpy.ops.object.mode_set(mode="EDIT")
for bone in [bones["face"], *bones["face"].children_recursive] if "face" in bones else []:
    bones.remove(bone)
bpy.ops.object.mode_set(mode="OBJECT")
bpy.ops.pose.rigify_generate()
shape = bpy.data.objects.new("Shape", None)
for bone in bpy.context.object.pose.bones:
    bone.custom_shape = bone.custom_shape and shape
bpy.data.libraries.write(sys.argv[-1], {bpy.context.object})
os._exit(0)
"""


@functools.cache
def _generated(metarig):
    """In a process of its own: on 4.2, generating leaves a dangling pointer in `bpy.context`."""
    file = Path(os.environ["BLENDER_USER_RESOURCES"]) / f"rigify_{metarig}.blend"
    command = [sys.executable, "-c", GENERATE]
    if blender := bpy.app.binary_path:
        command = [blender, "--background", "--factory-startup", "--python-expr", GENERATE, "--"]
    subprocess.run([*command, metarig, file], check=True, timeout=300)
    return file


def add_generated(metarig):
    """Active and in Pose Mode. metarig: `human`, `wolf`, `cat` and so on."""
    with bpy.data.libraries.load(str(_generated(metarig))) as (_, loaded):
        loaded.objects = ["rig"]
    [rig] = loaded.objects
    bpy.context.scene.collection.objects.link(rig)
    activate(rig)
    return rig


def add_rigify(mode="IK", **switches):
    """A human. `switches` are set on all four limbs."""
    rig = add_generated("human")
    switch(rig, mode, **switches)
    return rig


def switch(rig, mode, **switches):
    for limb in LIMBS:
        for key, value in {"IK_FK": float(mode == "FK"), **switches}.items():
            rig.pose.bones[limb][key] = value
    rig.update_tag()
    bpy.context.view_layer.update()
