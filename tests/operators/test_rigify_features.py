"""Each feature on a generated Rigify human, judged on the bones that deform."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.retargeting import retarget
from limbwise.bridge.rig import open_rig
from limbwise.bridge.skin import read_skin
from limbwise.bridge.versions import curves_of
from limbwise.solvers import rotations as rot
from mathutils import Quaternion
from support import data
from support.rigify import add_rigify, switch
from support.scenes import activate, build_armature, head, play, world_matrices

ops = bpy.ops.limbwise
HIDDEN = ("ORG-", "DEF-", "MCH-", "VIS_")
both_modes = pytest.mark.parametrize("mode", ["FK", "IK"])
LIMBS = {
    f"{limb}.{side}": [f"DEF-{part}.{side}" for part in parts.split()]
    for limb, parts in (("arm", "upper_arm forearm hand"), ("leg", "thigh shin foot toe"))
    for side in "LR"
}


def joints(armature, frames):
    rows = [armature.pose.bones.find(name) for names in LIMBS.values() for name in names]
    return play(armature, frames)[:, rows][..., :3, 3]


@data.needs_data
def test_the_judges_scores_hold_for_a_captured_walk_in_fk_and_ik(monkeypatch):
    metrics, stage = (data.judge_module(name, monkeypatch) for name in ("metrics", "stage"))
    pair = [data.load("cmu_12_01_walk.bvh"), add_rigify()]
    labels = [data.LABELS["cmu_12_01_walk.bvh"], LIMBS]
    rests = [stage.rest_matrices(armature) for armature in pair]
    assert not retarget(*pair).warnings
    for mode in ("FK", "IK"):
        switch(pair[1], mode)
        takes = stage.play(pair, stage.judged_frames(pair[0])[:260])
        scores = metrics.score(*map(stage.figure, pair, labels, rests, takes), labels[0]["fps"])
        assert "slide" in scores and not metrics.misses(scores), scores


def test_a_retarget_keys_controls_alone_whatever_pose_the_rig_was_left_in():
    source = add_figure()
    ops.generate_walk(frame_start=1, frame_end=12)
    armature, frames = add_rigify(), range(1, 13, 3)
    before = set(bpy.data.objects), set(bpy.data.scenes)
    assert not retarget(source, armature).warnings
    assert (set(bpy.data.objects), set(bpy.data.scenes)) == before
    clean = joints(armature, frames)
    armature.animation_data.action = None
    for name in ("root", "chest", "shin_tweak.L", "foot_spin_ik.R", "f_ring.01_master.L"):
        armature.pose.bones[name].location.x = 0.1
        armature.pose.bones[name].scale.y = 0.8
    bpy.context.view_layer.update()
    retarget(source, armature)
    assert np.abs(joints(armature, frames) - clean).max() < 1e-4
    assert not any(name in curve.data_path for curve in curves_of(armature) for name in HIDDEN)


def test_a_walk_is_the_same_in_fk_and_ik_and_can_be_a_source():
    armature, frames = add_rigify(), range(1, 25, 2)
    ops.generate_walk(frame_start=1, frame_end=24)
    in_ik = joints(armature, frames)
    switch(armature, "FK")
    assert np.abs(joints(armature, frames) - in_ik).max() < 0.006
    assert np.ptp(in_ik[:, 6, 1]) > 0.8
    figure = add_figure()
    retarget(armature, figure)
    thighs = play(figure, frames)[:, [figure.pose.bones.find(n) for n in ("thigh.L", "shin.L")]]
    swings = np.diff(thighs[..., :3, 3], axis=1)[:, 0], in_ik[:, 7] - in_ik[:, 6]
    assert np.degrees(rot.angle_between(*swings)).mean() < 5


@both_modes
@pytest.mark.parametrize("control", ["hand_ik.L", "hand_fk.L"])
def test_reach(mode, control):
    armature, goal = add_rigify(mode), (0.3, -0.35, 1.45)
    ops.reach(bone=control, location=goal)
    assert np.abs(head(armature, "DEF-hand.L") - goal).max() < 1e-3
    switch(armature, "FK" if mode == "IK" else "IK")
    assert np.abs(head(armature, "DEF-hand.L") - goal).max() < 1e-3


@both_modes
def test_locked_feet_stay_as_the_body_reaches_down(mode):
    armature, goal = add_rigify(mode), (0.3, -0.45, 0.55)
    feet = [armature.pose.bones.find(f"DEF-{p}.{s}") for p in ("foot", "toe") for s in "LR"]
    before = world_matrices(armature)[feet]
    for side in "LR":
        ops.lock_add(bone=f"foot_ik.{side}", kind="BOTH")
    ops.reach(bone="hand_ik.L", location=goal, chain="BODY")
    assert np.abs(head(armature, "DEF-hand.L") - goal).max() < 2e-3
    assert np.abs(world_matrices(armature)[feet] - before).max() < 3e-3
    assert armature.pose.bones["torso"].location.length > 0.05


def test_a_rotation_is_given_in_the_named_controls_own_axes():
    armature = add_rigify()
    control = armature.pose.bones["foot_ik.L"]
    turn = Quaternion((0, 0, 1), 0.4) @ control.matrix.to_quaternion()
    ops.reach(bone=control.name, location=(0.15, -0.1, 0.2), rotation=turn, use_rotation=True)
    bpy.context.view_layer.update()
    assert abs(control.matrix.to_quaternion().dot(turn)) > 0.9999


@both_modes
@pytest.mark.parametrize("command", ["Step Right", "Hands on Hips"])
def test_a_command_poses_it_as_it_does_a_plain_skeleton(mode, command):
    armature = add_rigify(mode)
    rig = open_rig(armature)
    plain = plain_twin(rig)
    for posed in (plain, armature):
        activate(posed)
        ops.apply_command(name=command)
    for name in (*LIMBS["arm.R"], *LIMBS["leg.R"]):
        twin = rig.body.role(rig.index(name))
        assert np.abs(head(armature, name) - head(plain, twin)).max() < 0.006, name
    assert (
        np.abs(head(armature, "DEF-hand.R") - rig.body.joint(rig.body.rest, "hand.R")).max() > 0.05
    )


def plain_twin(rig):
    """An ordinary armature with the same joints, whose bones are named for their roles."""
    roles = [rig.body.role(bone) or name for bone, name in enumerate(rig.skeleton.names)]
    rest, rows = rig.skeleton.rest, []
    for bone in np.concatenate(rig.skeleton.levels):
        parent, start = rig.skeleton.parents[bone], rest[bone, :3, 3]
        tail = start + rest[bone, :3, 1] * rig.skeleton.lengths[bone]
        rows.append((roles[bone], roles[parent] if parent >= 0 else None, start, tail))
    return build_armature(rows, "Plain")


@both_modes
def test_hold_locks_keeps_a_hand_still_as_the_torso_moves(mode):
    armature, frames = add_rigify(mode), range(1, 10)
    ops.reach(bone="hand_fk.L", location=(0.35, -0.25, 1.35))
    ops.lock_add(bone="hand_fk.L", kind="POSITION")
    armature.limbwise_posing.use_live_locks = False
    for frame, drop, lean in ((1, 0, 0), (5, -0.1, 0.1), (9, 0, 0)):
        armature.pose.bones["torso"].location.z = drop
        armature.pose.bones["chest"].rotation_quaternion.x = lean
        armature.pose.bones["hand_ik.L"].location.z += drop
        for name, path in (
            ("torso", "location"),
            ("chest", "rotation_quaternion"),
            ("hand_ik.L", "location"),
        ):
            armature.pose.bones[name].keyframe_insert(path, frame=frame)
        armature.pose.bones["hand_ik.L"].location.z -= drop
    before = joints(armature, frames)
    assert np.ptp(before[:, 2], axis=0).max() > 0.08
    ops.hold_locks(frame_start=1, frame_end=9)
    after = joints(armature, frames)
    assert np.abs(after[:, 2] - (0.35, -0.25, 1.35)).max() < 2e-3
    assert np.abs(after - before)[:, 3:].max() < 2e-3


def test_live_locks_keep_fk_feet_when_the_torso_is_moved():
    armature = add_rigify("FK")
    before = head(armature, "DEF-foot.L")
    ops.lock_add(bone="foot_fk.L", kind="BOTH")
    for drop in (-0.1, -0.2):
        armature.pose.bones["torso"].location.z = drop
        bpy.context.view_layer.update()
        assert np.abs(head(armature, "DEF-foot.L") - before).max() < 1e-3
        assert armature.pose.bones["torso"].location.z == pytest.approx(drop)


def test_the_skin_is_found_through_the_deforming_bones():
    armature = add_rigify()
    thing = bpy.data.objects.new("Skin", bpy.data.meshes.new("Skin"))
    bpy.context.scene.collection.objects.link(thing)
    corners = [(0.1 * (i % 3 == 1), 0.1 * (i % 3 == 2), 0.7 + i // 3 * 0.3) for i in range(9)]
    thing.data.from_pydata(corners, [], [(0, 1, 2), (3, 4, 5), (6, 7, 8)])
    for face, name in enumerate(("DEF-thigh.L.001", "DEF-spine.003", "DEF-pelvis.L")):
        thing.vertex_groups.new(name=name).add(range(3 * face, 3 * face + 3), 1, "REPLACE")
    thing.modifiers.new("Armature", "ARMATURE").object = armature
    assert set(read_skin(armature, open_rig(armature).body).roles) == {"thigh.L", "spine.3", "hips"}
