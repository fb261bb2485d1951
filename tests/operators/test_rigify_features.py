"""Each feature on a generated Rigify human, judged on the bones that deform."""

import importlib.util
import sys

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.retargeting import retarget
from limbwise.bridge.rigify_layout import HIDDEN
from limbwise.bridge.versions import curves_of
from limbwise.solvers import rotations as rot
from support import data
from support.rigify import add_rigify, switch
from support.scenes import head, play, world_matrices

ops = bpy.ops.limbwise
both_modes = pytest.mark.parametrize("mode", ["FK", "IK"])
LIMBS = {
    f"{limb}.{side}": [f"DEF-{part}.{side}" for part in parts.split()]
    for limb, parts in (("arm", "upper_arm forearm hand"), ("leg", "thigh shin foot toe"))
    for side in "LR"
}


def joints(armature, frames):
    rows = [armature.pose.bones.find(name) for names in LIMBS.values() for name in names]
    return play(armature, frames)[:, rows, :3, 3]


def judge_module(name, monkeypatch):
    spec = importlib.util.spec_from_file_location(name, data.SHARED / "judge" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, name, module)
    spec.loader.exec_module(module)
    return module


@data.needs_data
def test_the_judges_scores_hold_for_a_captured_walk_in_fk_and_ik(monkeypatch):
    metrics, stage = (judge_module(name, monkeypatch) for name in ("metrics", "stage"))
    pair = [data.load("cmu_12_01_walk.bvh"), add_rigify()]
    labels = [data.LABELS["cmu_12_01_walk.bvh"], LIMBS]
    rests = [stage.rest_matrices(armature) for armature in pair]
    assert not retarget(*pair).warnings
    for mode in ("FK", "IK"):
        switch(pair[1], mode)
        takes = stage.play(pair, stage.judged_frames(pair[0]))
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
    assert np.ptp(in_ik[:, 3, 1]) > 0.4
    figure = add_figure()
    retarget(armature, figure)
    thighs = play(figure, frames)[:, [figure.pose.bones.find(n) for n in ("thigh.L", "shin.L")]]
    swings = np.diff(thighs[..., :3, 3], axis=1)[:, 0], in_ik[:, 4] - in_ik[:, 3]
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
