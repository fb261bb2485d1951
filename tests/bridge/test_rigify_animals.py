"""Rigify's four-legged rigs, which go the same way as any other control rig."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.retargeting import retarget
from limbwise.bridge.rig import open_rig
from limbwise.motion.retarget.options import RetargetOptions
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from support import data
from support.rigify import add_generated
from support.scenes import head, play, world_matrices


def in_fk(armature):
    for bone in armature.pose.bones:
        if "IK_FK" in bone:
            bone["IK_FK"] = 1.0
    armature.update_tag()


def joints_of(rig):
    """(4 legs, 4 joints): pose bones' indices."""
    names = [[rig.skeleton.names[part] for part in line] for line in rig.model.layout.limbs]
    return np.array([[rig.armature.pose.bones.find(name) for name in line] for line in names])


@pytest.mark.parametrize("metarig", ["wolf", "cat"])
def test_each_paw_reaches_and_the_legs_are_the_same_in_fk(metarig):
    armature = add_generated(metarig)
    rig = open_rig(armature)
    assert rig.body.map.quadruped and joints_of(rig).shape == (4, 4)
    for paw in (armature.pose.bones[line[-1]].name for line in joints_of(rig).tolist()):
        goal = head(armature, paw) + rig.length * np.array([0, -0.1, 0.2])
        bpy.ops.limbwise.reach(bone=paw, location=goal)
        assert rot.norm(head(armature, paw) - goal) < 2e-3 * rig.length
    shown = world_matrices(armature)[joints_of(rig), :3, 3]
    in_fk(armature)
    gaps = rot.norm(world_matrices(armature)[joints_of(rig), :3, 3] - shown)
    assert gaps.max() < 0.02 * rig.length


def test_an_elbow_that_is_wanted_backward_bends_forward_in_ik_and_fk_alike():
    armature = add_generated("wolf")
    rig = open_rig(armature)
    pose, elbow = rig.read_pose(), rig.index("DEF-front_shin.L")
    joints = [rig.index(f"DEF-front_{part}.L") for part in ("thigh", "shin", "foot")]
    world = forward(rig.skeleton, pose)
    upper, lower = np.diff(world.heads[0, joints], axis=0)
    hinge = rot.unit(rot.cross(upper, lower)) @ world.rotation(elbow)[0]
    pose.rotation[:, elbow] = rot.about(hinge, -rot.angle_between(upper, lower) - np.radians(20))
    wanted = forward(rig.skeleton, pose).heads[0, joints]
    rig.write_pose(pose, [elbow])
    assert not rig.misses()
    shown = np.array([head(armature, rig.skeleton.names[bone]) for bone in joints])
    assert rot.norm(shown[2] - wanted[2]) < 1e-3
    assert rot.cross(*np.diff(shown, axis=0)) @ rot.cross(upper, lower) > 0
    in_fk(armature)
    assert rot.norm(head(armature, "DEF-front_shin.L") - shown[1]) < 3e-3


@data.needs_data
def test_a_dog_walks_the_wolf_and_its_legs_are_the_same_in_fk():
    wolf, frames = add_generated("wolf"), range(561, 620, 4)
    bpy.ops.object.mode_set(mode="OBJECT")
    options = RetargetOptions(use_frame_range=True, frame_start=540, frame_end=640)
    report = retarget(data.load("dog_walkrun.bvh"), wolf, options)
    assert report.plants >= 4 and not report.warnings
    joints = joints_of(open_rig(wolf))
    shown = play(wolf, frames)[..., :3, 3][:, joints]
    assert np.ptp(shown[:, :, -1] - shown[:, :, 0], axis=0).max() > 0.2
    in_fk(wolf)
    assert rot.norm(play(wolf, frames)[..., :3, 3][:, joints] - shown).max() < 0.025
