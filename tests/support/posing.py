"""What the posing tests share."""

import bpy
import numpy as np
from limbwise.bridge.armature import read_values
from limbwise.bridge.figure import add_figure

from .scenes import activate, head

FEET = ("foot.L", "foot.R")
SOLVERS = ("NLP", "VARIABLE_METRIC", "CCD", "TRANSPOSE", "LIMB")


def posed_figure(locked=(), kind="BOTH"):
    figure = add_figure("AVERAGE")
    for mesh in figure.children:
        mesh.hide_viewport = True  # skinning it would take most of the time
    activate(figure)
    for bone in locked:
        bpy.ops.limbwise.lock_add(bone=bone, kind=kind)
    return figure


def turn_on_auto_keying():
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = True
    bpy.context.preferences.edit.use_keyframe_insert_available = False


def numbers(armature):
    """(bones, 17): every transform value, exactly as stored."""
    return np.hstack(list(read_values(armature).values()))


def changed_bones(armature, before):
    rows = (numbers(armature) != before).any(axis=1)
    return {bone.name for bone, changed in zip(armature.pose.bones, rows, strict=True) if changed}


def heads(armature, names):
    return np.array([head(armature, name) for name in names])


def gap(armature, bone, place):
    return np.linalg.norm(head(armature, bone) - place)


def bulge(armature, limb):
    """From the line between a limb's ends to its middle joint."""
    top, middle, end = heads(armature, limb).astype(float)
    line = (end - top) / np.linalg.norm(end - top)
    return middle - top - line * ((middle - top) @ line)


def reach(bone, location, **options):
    assert bpy.ops.limbwise.reach(bone=bone, location=location, **options) == {"FINISHED"}
