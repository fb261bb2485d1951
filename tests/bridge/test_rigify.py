import bpy
import numpy as np
import pytest
from limbwise.body.roles import part_of
from limbwise.bridge.rig import open_rig
from limbwise.solvers import rotations as rot
from limbwise.solvers.errors import LimbwiseError
from limbwise.solvers.kinematics import forward
from limbwise.solvers.tasks import finish
from support.actions import write_action
from support.rigify import add_rigify, switch
from support.scenes import play, world_matrices

DEFORMING = {
    "hips": "DEF-spine",
    "spine.1": "DEF-spine.001",
    "spine.2": "DEF-spine.002",
    "spine.3": "DEF-spine.003",
    "neck.1": "DEF-spine.004",
    "head": "DEF-spine.006",
    "clavicle.L": "DEF-shoulder.L",
    "index.3.L": "DEF-f_index.03.L",
    "thumb.2.R": "DEF-thumb.02.R",
    **{
        f"{part}.{side}": f"DEF-{part}.{side}"
        for part in ("upper_arm", "forearm", "hand", "thigh", "shin", "foot", "toe")
        for side in "LR"
    },
}
TURNED = ("hips", "spine.3", "head", "hand.L", "hand.R", "foot.L", "toe.R", "index.3.L")
MODES = [("FK", {}), ("IK", {}), ("IK", {"pole_vector": True}), ("IK", {"IK_Stretch": 0.0})]


def random_pose(rig, frames, seed=0):
    random = np.random.default_rng(seed)
    pose = rig.rest_pose(frames)
    for role in rig.body.map.bones:
        turns = rot.from_vector(random.uniform(-0.4, 0.4, (frames, 3)))
        pose.rotation[:, rig.body.bone(role)] = turns
        if part_of(role) in ("shin", "forearm"):
            pose.rotation[:, rig.body.bone(role)] = rot.about(rot.X, random.uniform(0, 1.8, frames))
    for role in ("root", "hips"):
        pose.location[:, rig.body.bone(role)] = random.uniform(-0.5, 0.5, (frames, 3))
    return pose


def write_all(rig, pose):
    return rig.channels(pose, range(len(rig.skeleton)), map(rig.body.bone, ("root", "hips")))


def assert_shown(rig, pose, shown):
    """The deforming bones, as Blender evaluates them, are where the pose has the body."""
    world = forward(rig.skeleton, pose)
    for role, name in DEFORMING.items():
        found = shown[:, rig.armature.pose.bones.find(name)]
        miss = rot.norm(found[:, :3, 3] - rig.body.joint(world, role)).max()
        # In IK, Blender takes a little from one segment and gives it to the other.
        allowed = 0.004 * pose.scale.max() if part_of(role) in ("shin", "forearm") else 0.001
        assert miss < allowed * rig.length, role
        if role in TURNED:
            turn = rot.transposed(rot.orthonormal(found[:, :3, :3])) @ world.rotation(
                rig.body.bone(role)
            )
            assert np.degrees(rot.norm(rot.to_vector(turn))).max() < 0.5, role


def disturb_helpers(armature):
    bones = armature.pose.bones
    bones["chest"].rotation_quaternion = (1, 0.2, 0.1, 0)
    bones["hips"].rotation_quaternion = (1, 0, 0.1, 0.1)
    bones["foot_heel_ik.L"].rotation_euler.x = 0.5
    bones["foot_spin_ik.R"].rotation_quaternion = (1, 0, 0, 0.2)
    bones["f_index.01_master.L"].scale.y = 0.8
    bones["torso"].location.z = -0.1


def test_the_working_skeleton_is_the_body():
    rig = open_rig(add_rigify())
    assert rig.body.humanoid and set(DEFORMING) <= set(rig.body.map.bones)
    for role, names in {
        "hand.L": ("hand_ik.L", "hand_fk.L", "DEF-hand.L", "hand_tweak.L"),
        "foot.R": ("foot_ik.R", "foot_heel_ik.R"),
        "shin.L": ("thigh_ik_target.L", "DEF-shin.L.001"),
        "hips": ("torso", "hips", "ORG-spine"),
        "spine.3": ("chest",),
        "index.1.L": ("f_index.01_master.L",),
    }.items():
        assert [rig.body.role(rig.index(name)) for name in names] == [role] * len(names)
    assert rig.skeleton.names[rig.index("breast.L")] == "DEF-breast.L"
    with pytest.raises(LimbwiseError, match="moves no part of the body"):
        rig.index("VIS_thigh_ik_pole.L")


def test_a_clip_plays_on_the_deforming_bones_in_every_mode():
    armature = add_rigify()
    armature.location, armature.rotation_euler.z, armature.scale = (1, 2, 0), 0.7, (3, 3, 3)
    disturb_helpers(armature)
    rig, frames = open_rig(armature), np.arange(1.0, 7)
    pose = random_pose(rig, len(frames))
    write_action(armature, "Clip", frames, write_all(rig, pose))
    for mode, switches in MODES:
        switch(armature, mode, **{"pole_vector": False, **switches})
        assert_shown(rig, pose, play(armature, frames))
        assert_shown(rig, finish(rig.sample(frames)), play(armature, frames))


@pytest.mark.parametrize("parent", (0, 2, 3))
def test_parent_and_follow_switches_are_allowed_for(parent):
    armature = add_rigify(IK_parent=parent, pole_parent=parent, FK_limb_follow=parent / 4)
    armature.pose.bones["torso"]["head_follow"] = parent / 4
    armature.pose.bones["torso"]["neck_follow"] = 1 - parent / 4
    switch(armature, "IK")
    rig = open_rig(armature)
    pose = random_pose(rig, 1, parent)
    rig.write_pose(pose, range(len(rig.skeleton)), [rig.body.bone("hips")])
    for mode, switches in MODES[:3]:
        switch(armature, mode, **switches)
        assert_shown(rig, pose, world_matrices(armature)[None])


@pytest.mark.parametrize("mode", ["FK", "IK"])
def test_a_pose_leaves_the_animators_helper_controls_as_they_are(mode):
    armature = add_rigify(mode)
    disturb_helpers(armature)
    armature.pose.bones["root"].scale = (2, 2, 2)
    rig = open_rig(armature)
    pose = rig.read_pose()
    assert_shown(rig, pose, world_matrices(armature)[None])
    pose.rotation[:] = random_pose(rig, 1).rotation
    rig.write_pose(pose, range(len(rig.skeleton)))
    assert_shown(rig, pose, world_matrices(armature)[None])
    assert armature.pose.bones["foot_heel_ik.L"].rotation_euler.x == 0.5
    assert armature.pose.bones["chest"].rotation_quaternion.x == pytest.approx(0.2)


def test_turning_the_chest_brings_the_ik_hands_and_leaves_the_legs():
    rig = open_rig(add_rigify())
    pose, chest = rig.read_pose(), rig.body.bone("spine.3")
    pose.rotation[:, chest] = rot.about(rot.X, 0.5)
    written = {channel.bone for channel in rig.write_pose(pose, [chest])}
    assert_shown(rig, pose, world_matrices(rig.armature)[None])
    assert "hand_ik.L" in written and not {"foot_ik.L", "thigh_fk.L", "f_index.01.L"} & written


def test_reading_and_writing_over_and_over_does_not_creep():
    armature = add_rigify()
    rig = open_rig(armature)
    rig.write_pose(random_pose(rig, 1), range(len(rig.skeleton)))
    before = world_matrices(armature)
    for _ in range(20):
        rig.write_pose(rig.read_pose(), range(len(rig.skeleton)))
    deforming = [bone.name.startswith("DEF-") for bone in armature.pose.bones]
    assert np.abs(world_matrices(armature) - before)[deforming, :3, 3].max() < 0.003
    assert bpy.context.scene.frame_current == 1


@pytest.mark.parametrize("written", ["FK", "IK"])
def test_knees_and_elbows_stay_put_on_switching(written):
    armature, frames = add_rigify(written), np.arange(1.0, 9)
    rig = open_rig(armature)
    write_action(armature, "Clip", frames, write_all(rig, random_pose(rig, len(frames))))
    rows = [armature.pose.bones.find(f"DEF-{p}.{s}") for p in ("shin", "forearm") for s in "LR"]
    before = play(armature, frames)
    switch(armature, "IK" if written == "FK" else "FK")
    assert rot.norm((play(armature, frames) - before)[..., :3, 3][:, rows]).max() < 1e-3
