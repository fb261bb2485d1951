"""Every feature on control rigs of many kinds, judged on the bones that deform."""

import json

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.keys import rig_curves
from limbwise.bridge.retargeting import retarget
from limbwise.bridge.rig import open_rig
from limbwise.bridge.versions import is_hidden
from limbwise.solvers import rotations as rot
from support import data
from support.control_rigs import FILES, KINDS, LIMBS, PLACED, SAMPLES, add_control_rig, bare_twin
from support.scenes import activate, play, world_matrices

ops = bpy.ops.limbwise
EVERY = [*SAMPLES, *KINDS, *PLACED, *(pytest.param(name, marks=data.needs_data) for name in FILES)]
SEGMENTS = [pair for limb in LIMBS for pair in (limb[:2], limb[1:])]
SEGMENTS += [(f"foot.{side}", f"toe.{side}") for side in "LR"] + [("hips", "head")]


def set_up_of(armature):
    return [
        (
            bone.rotation_mode,
            dict(bone.items()).get("fk"),
            [(c.name, c.mute) for c in bone.constraints],
        )
        for bone in armature.pose.bones
    ]


def everything():
    kinds = (bpy.data.objects, bpy.data.armatures, bpy.data.scenes, bpy.data.curves)
    return [sorted(kind.keys()) for kind in kinds]


def joints(armature, names, take, roles):
    return take[..., [armature.pose.bones.find(names[role]) for role in roles], :, :][..., :3, 3]


def assert_alike(pair, names, takes):
    """Each segment within 3 degrees, and the hands and feet turned alike."""
    ways = []
    for armature, take in zip(pair, takes, strict=True):
        ends = [joints(armature, names, take, roles) for roles in zip(*SEGMENTS, strict=True)]
        ways.append(ends[1] - ends[0])
    off = np.degrees(rot.angle_between(*ways)).reshape(-1, len(SEGMENTS)).max(axis=0)
    assert off.max() < 3, (SEGMENTS[off.argmax()], off.max())
    heights = [joints(each, names, take, ["hips"]) for each, take in zip(pair, takes, strict=True)]
    assert np.abs(heights[0] - heights[1]).max() < 0.005
    turns = []
    for armature, take in zip(pair, takes, strict=True):
        ends = ("hand.L", "hand.R", "foot.L", "foot.R", "head")
        # Where a deforming bone only points at the next, its twist is that of the bone it follows.
        found = (armature.pose.bones.find(names[end].removeprefix("DEF-")) for end in ends)
        own = (armature.pose.bones.find(names[end]) for end in ends)
        rows = [whole if whole >= 0 else row for whole, row in zip(found, own, strict=True)]
        rests = np.array([armature.pose.bones[row].bone.matrix_local for row in rows])[:, :3, :3]
        turns.append(rot.orthonormal(take[..., rows, :3, :3]) @ rot.transposed(rests))
    assert np.degrees(rot.norm(rot.to_vector(rot.transposed(turns[0]) @ turns[1]))).max() < 3


def keyed_mechanism(armature):
    paths = {path.rpartition(".")[0] for path, _ in rig_curves(armature)}
    keyed = (bone for bone in armature.pose.bones if bone.path_from_id() in paths)
    return [bone.name for bone in keyed if is_hidden(bone) and not bone.custom_shape]


@pytest.mark.parametrize("kind", EVERY)
def test_kick_sit_and_walk_come_out_as_on_the_bare_skeleton(kind):
    armature = add_control_rig(kind)
    opened = open_rig(armature)
    pair, names = (bare_twin(opened), armature), opened.body.map.bones
    assert open_rig(pair[0]).body.map.bones == names
    before = set_up_of(armature), everything()
    at_rest = joints(armature, names, world_matrices(armature), ["foot.R"])
    for command in ("Kick", "Sit"):
        for each in pair:
            activate(each)
            ops.apply_command(name=command)
        assert_alike(pair, names, [world_matrices(each) for each in pair])
        if command == "Kick":
            feet = joints(armature, names, world_matrices(armature), ["foot.L", "foot.R"])
            assert feet[:, 2].max() - at_rest[0, 2] > 0.3
    for each in pair:
        activate(each)
        ops.generate_walk(frame_start=1, frame_end=16)
    assert_alike(pair, names, [play(each, range(1, 17, 3)) for each in pair])
    assert (set_up_of(armature), everything()) == before and not keyed_mechanism(armature)


@pytest.mark.parametrize("kind", EVERY)
def test_locked_feet_hold_through_a_crouch_and_between_its_keys(kind):
    armature = add_control_rig(kind)
    names, feet = open_rig(armature).body.map.bones, ["foot.L", "foot.R", "toe.L", "toe.R"]
    ops.apply_command(name="Stand", key=True)
    start = world_matrices(armature)
    for foot in feet[:2]:
        ops.lock_add(bone=names[foot], kind="BOTH")
    bpy.context.scene.frame_set(9)
    ops.apply_command(name="Crouch", key=True)
    moved = joints(armature, names, world_matrices(armature) - start, ["hips", *feet])
    assert moved[0, 2] < -0.1 and rot.norm(moved[1:]).max() < 1e-3
    # Push the limbs' own controls off the locks in between, as an interpolation would.
    for path, curve in rig_curves(armature):
        if path.endswith("location") and curve.array_index == 0 and len(curve.keyframe_points) > 1:
            curve.keyframe_points.insert(5, curve.evaluate(5) + 0.02 / armature.scale.x)
    armature.update_tag()
    assert rot.norm(joints(armature, names, play(armature, [5]) - start, feet)).max() > 0.01
    ops.hold_locks(frame_start=1, frame_end=9)
    held = joints(armature, names, play(armature, range(1, 10)) - start, feet)
    assert rot.norm(held).max() < 1e-3 and not keyed_mechanism(armature)


@data.needs_data
def test_a_captured_walk_scores_on_the_mixamo_rig_once_its_rolls_are_matched(monkeypatch):
    metrics, stage = (data.judge_module(name, monkeypatch) for name in ("metrics", "stage"))
    target = add_control_rig("mixamo_control")
    ops.map_match_rolls()
    activate(target, "OBJECT")
    pair = [data.load("cmu_12_01_walk.bvh"), target]
    limbs = json.loads((data.DATA / "control_rigs" / "limbs.json").read_text())
    labels = [data.LABELS["cmu_12_01_walk.bvh"], limbs["mixamo_control.blend"]]
    rests = [stage.rest_matrices(armature) for armature in pair]
    assert not retarget(*pair).warnings
    takes = stage.play(pair, stage.judged_frames(pair[0])[:260])
    scores = metrics.score(*map(stage.figure, pair, labels, rests, takes), labels[0]["fps"])
    assert scores["hinge"] > 0 and not metrics.misses(scores), scores


def test_an_arm_finds_the_same_way_round_a_belly_with_and_without_ik():
    """The IK rig's elbows are a little bent at rest, which must not tip the search."""
    pair = [add_figure("STOUT", use_ik=use_ik) for use_ik in (False, True)]
    for each in pair:
        activate(each)
        ops.apply_command(name="Sit")
    assert_alike(pair, open_rig(pair[0]).body.map.bones, [world_matrices(each) for each in pair])
