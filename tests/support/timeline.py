"""Keyed scenes for the timeline tools, and exact snapshots of what a file holds."""

import bpy
import numpy as np
from limbwise.bridge.armature import rotation_property
from limbwise.bridge.figure import add_figure
from limbwise.bridge.key_edits import read_keys
from limbwise.bridge.versions import curves_of

from .scenes import activate, editing, head, play

FEET = ("foot.L", "foot.R")


def figure(build="AVERAGE"):
    armature = add_figure(build)
    bpy.data.objects.remove(armature.children[0])
    with editing(armature) as bones:  # fingers would only double the time that keying takes
        for finger in [bone for bone in bones if ".0" in bone.name]:
            bones.remove(finger)
    activate(armature)
    return armature


def key(armature, frame, bones=None):
    for bone in armature.pose.bones:
        if bones is None or bone.name in bones:
            for name in ("location", rotation_property(bone.rotation_mode)):
                bone.keyframe_insert(name, frame=frame, group=bone.name)


def shift(armature, bone, by, **options):
    """Move a bone through the world with Reach, so that the locks hold."""
    bpy.ops.limbwise.reach(bone=bone, location=head(armature, bone) + by, **options)


def crouch(armature, feet=FEET, hips="hips", depth=0.34, bones=None):
    """A stand on frame 1 and a crouch on 25, with the feet locked."""
    bpy.context.scene.frame_set(1)
    for foot in feet:
        bpy.ops.limbwise.lock_add(bone=foot)
    key(armature, 1, bones)
    bpy.context.scene.frame_set(25)
    shift(armature, hips, (0, 0, -depth), chain="BODY")
    key(armature, 25, bones)
    return armature


def time_lock(armature, first, last, ease=4):
    span = armature.limbwise_locks[-1].ranges.add()
    span.frame_start, span.frame_end, span.ease_in, span.ease_out = first, last, ease, ease


def paths(armature, bones, frames):
    """(frames, bones, 3) heads, as Blender plays them."""
    return play(armature, frames)[..., :3, 3][:, [armature.pose.bones.find(name) for name in bones]]


def drift(armature, bones, frames):
    points = paths(armature, bones, frames)
    return np.linalg.norm(points - points[0], axis=-1).max()


def curves(armature):
    return {(c.data_path, c.array_index): read_keys(c).tobytes() for c in curves_of(armature)}


def curve(armature, bone, name, index):
    path = f'pose.bones["{bone}"].{name}'
    return next(c for c in curves_of(armature) if (c.data_path, c.array_index) == (path, index))


def key_frames(armature, kind):
    return sorted(
        {k.co.x for c in curves_of(armature) for k in c.keyframe_points if k.type == kind}
    )


def state(armature):
    """All that a timeline tool may change."""
    action = armature.animation_data.action
    return (
        curves(armature),
        [(each.tool, each.curves) for each in action.limbwise_passes.passes],
        [(lock.bone, tuple(lock.location)) for lock in armature.limbwise_locks],
        [[tuple(row) for row in bone.matrix_basis] for bone in armature.pose.bones],
        [sorted(kind.keys()) for kind in (bpy.data.objects, bpy.data.scenes, bpy.data.curves)],
    )


def stepping():
    """Key poses of one step: the left foot is planted in 1-10 and 30-45, the right throughout."""
    armature = figure()
    for foot in FEET:
        bpy.ops.limbwise.lock_add(bone=foot)
    shift(armature, "hand.L", (-0.35, -0.15, -0.35))
    poses = (
        (1, (0, 0, -0.08), (0, 0, 0)),
        (10, (-0.05, -0.02, -0.06), (0, 0, 0)),
        (20, (-0.02, -0.05, 0.05), (0, -0.15, 0.15)),
        (30, (0.05, -0.08, -0.03), (0, -0.15, -0.15)),
        (45, (0.04, -0.05, -0.1), (0, 0, 0)),
    )
    for frame, hips, foot in poses:
        shift(armature, "hips", hips, chain="BODY")
        shift(armature, "foot.L", foot, move_locks=True)
        key(armature, frame)
    bpy.ops.limbwise.lock_clear()
    return armature


def line(*points):
    data = bpy.data.curves.new("Line", "CURVE")
    data.dimensions = "3D"
    spline = data.splines.new("POLY")
    spline.points.add(len(points) - 1)
    for point, place in zip(spline.points, points, strict=True):
        point.co = (*place, 1)
    thing = bpy.data.objects.new("Line", data)
    bpy.context.scene.collection.objects.link(thing)
    return thing
