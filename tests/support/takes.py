"""A generated walk as a source clip, ways to rebuild it untidily, and measures of a retarget."""

import bpy
import numpy as np
from limbwise.bridge.armature import read_skeleton
from limbwise.bridge.figure import add_figure
from limbwise.bridge.keys import Channel
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import pose_from_world
from limbwise.solvers.rotation_modes import to_values
from mathutils import Matrix

from .actions import write_action
from .scenes import editing, play

FRAMES = np.arange(1, 50)
LIMBS = [
    [f"{part}.{side}" for part in parts]
    for parts in (("upper_arm", "forearm", "hand"), ("thigh", "shin", "foot"))
    for side in "LR"
]
BODY = ["hips", "upper_chest", "head", *(name for limb in LIMBS for name in limb)]


def bare_figure(build="AVERAGE", name=None):
    armature = add_figure(build)
    bpy.data.objects.remove(armature.children[0])
    armature.name = name or armature.name
    return armature


def walker(**options):
    """The average figure, walking along -Y at 24 frames a second."""
    armature = bare_figure(name="Source")
    bpy.ops.limbwise.generate_walk(**{"frame_start": 1, "frame_end": len(FRAMES), **options})
    return armature


def take_of(armature, frames=FRAMES):
    """Bone name: (frames, 4, 4) world matrices, as Blender plays them."""
    return dict(zip(armature.pose.bones.keys(), play(armature, frames).swapaxes(0, 1), strict=True))


def rest_of(armature):
    bpy.context.view_layer.update()
    return {b.name: np.array(armature.matrix_world @ b.matrix_local) for b in armature.data.bones}


def bake(armature, take, placements=None):
    """Key an armature so that its bones have these world matrices."""
    bpy.context.view_layer.update()
    skeleton = read_skeleton(armature)
    matrices = np.stack([take[name] for name in skeleton.names], axis=1)
    placement = np.array(armature.matrix_world) if placements is None else placements
    pose = pose_from_world(skeleton, matrices, placement)
    channels = []
    for bone, name in enumerate(skeleton.names):
        turns = to_values(pose.rotation[:, bone], "QUATERNION")
        channels += [
            Channel(name, "rotation_quaternion", turns),
            Channel(name, "location", pose.location[:, bone]),
        ]
    if placements is not None:
        armature.rotation_mode = "QUATERNION"
        channels += [
            Channel(None, "location", placements[:, :3, 3]),
            Channel(None, "rotation_quaternion", to_values(placements[:, :3, :3], "QUATERNION")),
        ]
    return write_action(armature, "Baked", np.arange(1, len(matrices) + 1), channels)


def moved(take, matrices):
    return {name: matrices @ frames for name, frames in take.items()}


def shifts(offsets):
    """(frames, 4, 4) from (frames, 3)."""
    matrices = np.tile(np.eye(4), (len(offsets), 1, 1))
    matrices[:, :3, 3] = offsets
    return matrices


def swing_rest(armature, bone, axis, degrees):
    """Turn a bone and all below it in the rest pose."""
    with editing(armature) as bones:
        pivot = Matrix.Translation(bones[bone].head)
        turn = pivot @ Matrix.Rotation(np.radians(degrees), 4, axis) @ pivot.inverted()
        for each, matrix in [
            (b, turn @ b.matrix) for b in [bones[bone], *bones[bone].children_recursive]
        ]:
            each.matrix = matrix


def retarget(source, target, **options):
    assert bpy.ops.limbwise.retarget(source=source.name, target=target.name, **options) == {
        "FINISHED"
    }
    return bpy.context.scene.limbwise_retarget.report


def onto_figure(source, frames=FRAMES, build="LONG_LIMBS", **options):
    """What a new figure does when given the source's motion."""
    target = bare_figure(build)
    retarget(source, target, **options)
    return take_of(target, frames)


def path(take, bone):
    return take[bone][:, :3, 3]


def turn_between(one, other):
    """Degrees between (frames, 4, 4) matrices' rotations."""
    first, second = (rot.orthonormal(matrices[..., :3, :3]) for matrices in (one, other))
    return np.degrees(rot.norm(rot.to_vector(rot.transposed(first) @ second)))


def worst_turn(one, other, bones=BODY):
    return max(turn_between(one[bone], other[bone]).max() for bone in bones)


def worst_distance(one, other, bones=BODY):
    return max(rot.norm(path(one, bone) - path(other, bone)).max() for bone in bones)


def worst_limb_angle(one, other, limbs=LIMBS):
    """Degrees between like limb segments."""
    first, second = (
        np.array([np.diff([path(take, bone) for bone in limb], axis=0) for limb in limbs])
        for take in (one, other)
    )
    return np.degrees(rot.angle_between(first, second)).max()


def stance_slide(source, target):
    """The furthest that a target's heel or toe moves in a frame on which the source's is still."""
    slides = []
    for bone in ("foot.L", "foot.R", "toe.L", "toe.R"):
        still = rot.norm(np.diff(path(source, bone), axis=0)) < 2e-4
        slides.append(rot.norm(np.diff(path(target, bone), axis=0))[still])
    return np.concatenate(slides).max()
