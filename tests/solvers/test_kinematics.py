import bpy
import numpy as np
import pytest
from limbwise.bridge.armature import read_pose, read_skeleton
from limbwise.solvers.kinematics import forward, place, pose_from_world
from limbwise.solvers.skeleton import Pose
from support.scenes import build_armature, editing, world_matrices

MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
SCALE_MODES = ["FULL", "FIX_SHEAR", "ALIGNED", "AVERAGE", "NONE", "NONE_LEGACY"]


def scramble(thing, random, size):
    thing.rotation_mode = random.choice(MODES)
    thing.location = random.normal(size=3) * size * 0.3
    thing.rotation_euler = random.uniform(-4, 4, 3)
    thing.rotation_quaternion = random.normal(size=4)
    thing.rotation_axis_angle = random.normal(size=4)
    thing.scale = random.uniform(0.7, 1.4, 3)


def random_armature(seed):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-2, 2)
    parents = [random.integers(-1, index) for index in range(14)]
    armature = build_armature(
        (f"b{index}", f"b{parent}" if parent >= 0 else None, *random.normal(size=(2, 3)) * size)
        for index, parent in enumerate(parents)
    )
    with editing(armature) as bones:
        for bone in bones:
            bone.roll = random.uniform(-3, 3)
            bone.use_connect = bool(bone.parent) and random.random() < 0.3
            if seed % 4:
                bone.use_inherit_rotation = random.random() < 0.7
                bone.use_local_location = random.random() < 0.7
                bone.inherit_scale = random.choice(SCALE_MODES)
    armature.parent = bpy.data.objects.new("Carrier", None)
    bpy.context.scene.collection.objects.link(armature.parent)
    for thing in (*armature.pose.bones, armature, armature.parent):
        scramble(thing, random, size)
    if seed % 5 == 0:
        armature.scale.x *= -1
    return armature


@pytest.mark.parametrize("seed", range(40))
def test_forward_kinematics_agrees_with_blender(seed):
    armature = random_armature(seed)
    expected = world_matrices(armature)
    got = forward(read_skeleton(armature), read_pose(armature)).matrix[0]
    size = np.ptp(expected[:, :3, 3], axis=0).max()
    assert np.abs(got - expected)[:, :3, 3].max() < 1e-5 * size
    assert np.abs(got - expected)[:, :3, :3].max() < 1e-5 * np.abs(expected[:, :3, :3]).max()


@pytest.mark.parametrize("seed", range(8))
def test_channels_are_recovered_from_world_space(seed):
    armature = random_armature(seed)
    bpy.context.view_layer.update()
    skeleton, pose = read_skeleton(armature), read_pose(armature)
    world = forward(skeleton, pose)
    recovered = pose_from_world(skeleton, world.matrix, pose.placement)
    assert np.allclose(recovered.rotation, pose.rotation, atol=1e-5)
    assert np.allclose(recovered.scale, pose.scale, atol=1e-5)

    start = Pose.at_rest(len(skeleton), 1, pose.placement)
    start.scale = pose.scale
    bones = range(len(skeleton))
    _, placed = place(
        skeleton, start, {b: world.rotation(b) for b in bones}, {b: world.point(b) for b in bones}
    )
    assert np.allclose(placed.matrix, world.matrix, atol=1e-5 * np.abs(world.matrix).max())
