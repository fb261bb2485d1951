"""Build armatures, and read back what Blender itself evaluates."""

from contextlib import contextmanager

import bpy
import numpy as np


def activate(armature, mode="POSE"):
    if bpy.context.object and bpy.context.object.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for thing in bpy.context.view_layer.objects:
        thing.select_set(thing == armature)
    bpy.context.view_layer.objects.active = armature
    bpy.ops.object.mode_set(mode=mode)


@contextmanager
def editing(armature):
    activate(armature, "EDIT")
    yield armature.data.edit_bones
    bpy.ops.object.mode_set(mode="OBJECT")


def build_armature(bones, name="Rig"):
    """`bones` holds (name, parent's name or None, head, tail), parents first."""
    armature = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(armature)
    with editing(armature) as edit_bones:
        for bone_name, parent, head, tail in bones:
            bone = edit_bones.new(bone_name)
            bone.head, bone.tail = head, tail
            bone.parent = edit_bones[parent] if parent else None
    return armature


def randomise_rolls(armature, seed=0):
    random = np.random.default_rng(seed)
    with editing(armature) as edit_bones:
        for bone in edit_bones:
            bone.roll = random.uniform(-np.pi, np.pi)


def world_matrices(armature):
    """(bones, 4, 4), in the order of the pose bones."""
    bpy.context.view_layer.update()
    return np.array([armature.matrix_world @ bone.matrix for bone in armature.pose.bones])


def head(armature, bone):
    bpy.context.view_layer.update()
    return np.array(armature.matrix_world @ armature.pose.bones[bone].head)


def play(armature, frames):
    """(frames, bones, 4, 4) world matrices."""
    take = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame))
        take.append(world_matrices(armature))
    return np.array(take)
