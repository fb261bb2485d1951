"""Reduce Keys, judged on what Blender plays."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.key_edits import read_keys
from limbwise.bridge.keys import rig_curves
from limbwise.bridge.retargeting import retarget_task
from limbwise.bridge.rig import open_rig
from limbwise.bridge.timeline.reducing import reduce_keys
from limbwise.motion.retarget.options import RetargetOptions
from limbwise.solvers import rotations as rot
from support import data, takes
from support.control_rigs import add_control_rig
from support.loops import joints_of, pose_seam, walk_cycle
from support.scenes import activate, build_armature
from support.takes import bare_figure, retarget, take_of

ops = bpy.ops.limbwise


def count(armature):
    return sum(len(curve.keyframe_points) for _, curve in rig_curves(armature))


def keys_of(armature):
    return [read_keys(curve).tobytes() for _, curve in rig_curves(armature)]


def plant_drift(given, got, bones=("foot.L", "foot.R", "toe.L", "toe.R")):
    """How far a heel or toe is, over the ground, from where it stood still."""
    drifts = []
    for bone in bones:
        before, after = takes.path(given, bone), takes.path(got, bone)
        still = rot.norm(np.diff(before, axis=0)) < 1e-5
        drifts.append(rot.norm((after - before)[1:-1, :2])[still[1:] & still[:-1]])
    return np.concatenate(drifts).max()


def test_a_walk_keeps_few_bezier_keys_its_motion_and_its_plants():
    figure, frames = walk_cycle(60, 60, laps=2), np.arange(1, 122)
    given, before = take_of(figure, frames), count(figure)
    bpy.ops.ed.undo_push()
    assert ops.reduce_keys("EXEC_DEFAULT", True, tolerance=0.005) == {"FINISHED"}
    got = take_of(figure, frames)
    assert count(figure) < 0.2 * before
    assert takes.worst_distance(given, got, list(given)) < 0.005
    assert takes.worst_turn(given, got, ["head", "hand.L", "foot.R"]) < 5
    assert plant_drift(given, got) < 0.0011
    steps, new_steps = (np.diff(takes.path(take, "toe.L")[:, :2], axis=0) for take in (given, got))
    assert rot.norm(new_steps)[rot.norm(steps) < 1e-5].mean() * 60 < 0.01  # metres a second
    for _, curve in rig_curves(figure):
        if len(keys := curve.keyframe_points) > 1:
            assert {(k.interpolation, k.handle_left_type) for k in keys} == {("BEZIER", "ALIGNED")}
            # It was a cycle, so it leaves as it arrives.
            ends = [
                (k.handle_right - k.co)[1] / (k.handle_right - k.co)[0] for k in (keys[0], keys[-1])
            ]
            assert ends[0] == pytest.approx(ends[1], abs=1e-4)
    assert pose_seam(joints_of(got)) < 2e-5
    bpy.ops.ed.undo()
    assert count(bpy.data.objects["Source"]) == before


@data.needs_data
def test_the_cmu_walk_keeps_under_a_tenth_of_its_keys_at_5_mm():
    source, dense, target = data.load("cmu_12_01_walk.bvh"), bare_figure(), bare_figure()
    report = retarget(source, dense)
    frames = np.arange(1, report.frame_end + 1)
    report = retarget(source, target, reduce_keys=True, key_tolerance=0.005)
    assert count(target) < 0.1 * count(dense) and not report.warnings
    assert takes.worst_distance(take_of(dense, frames), take_of(target, frames)) < 0.005
    assert report.worst_drift < 0.003


@pytest.mark.parametrize("animated", [False, True])
def test_a_retarget_can_be_cancelled_while_it_reduces_and_leaves_nothing(animated):
    source, target = walk_cycle(), bare_figure("LONG_LIMBS")
    if animated:
        retarget(source, target, mirror=True)
    target.pose.bones["root"].location.x = 0.5
    bpy.context.view_layer.update()

    def state():
        playing = target.animation_data and target.animation_data.action
        return set(bpy.data.actions), playing, [b.matrix_basis.copy() for b in target.pose.bones]

    before = state()
    task = retarget_task(source, target, RetargetOptions(reduce_keys=True))
    while set(bpy.data.actions) == before[0]:
        next(task)
    bpy.context.view_layer.update()
    assert state()[2] != before[2]
    task.close()
    assert state() == before


def test_as_an_option_of_retarget():
    source, dense, target = walk_cycle(), bare_figure("LONG_LIMBS"), bare_figure("LONG_LIMBS")
    retarget(source, dense, root_motion="OBJECT")
    retarget(source, target, root_motion="OBJECT", reduce_keys=True, key_tolerance=0.01)
    assert count(target) < 0.5 * count(dense)
    assert takes.worst_distance(*(take_of(each, range(1, 26)) for each in (dense, target))) < 0.01
    actions = len(bpy.data.actions)
    with pytest.raises(RuntimeError, match="A tolerance of 0"):
        retarget(source, target, reduce_keys=True, key_tolerance=0)
    assert len(bpy.data.actions) == actions


@pytest.mark.parametrize("kind", ["reverse_foot", "empties"])
def test_on_a_control_rig(kind):
    rig, frames = add_control_rig(kind), np.arange(1, 50)
    bpy.context.scene.render.fps = 48
    ops.generate_walk(frame_start=1, frame_end=49)
    names = open_rig(rig).body.map.bones
    given, before = take_of(rig, frames), count(rig)
    ops.reduce_keys(tolerance=0.005)
    got = take_of(rig, frames)
    assert count(rig) < 0.4 * before
    assert takes.worst_distance(given, got, list(names.values())) < 0.005
    assert plant_drift(given, got, [names[role] for role in ("foot.L", "toe.L", "toe.R")]) < 0.0011


def test_frames_outside_the_range_and_locked_curves_stay():
    figure, frames = walk_cycle(48, 48), np.arange(1, 50)
    locked = next(
        curve
        for path, curve in rig_curves(figure)
        if "shin.L" in path and len(curve.keyframe_points) > 1
    )
    locked.lock, given = True, take_of(figure, frames)
    ops.reduce_keys(frame_start=10, frame_end=40, tolerance=0.01)
    off = rot.norm(joints_of(take_of(figure, frames)) - joints_of(given)).max(axis=1)
    assert off[np.r_[:10, 39:49]].max() < 1e-5 < off.max() < 0.01
    assert len(locked.keyframe_points) == 49


def test_a_skeleton_that_is_no_body_with_euler_keys():
    tail = build_armature([("a", None, (0, 0, 0), (0, 0, 1)), ("b", "a", (0, 0, 1), (0, 0, 2))])
    for bone in tail.pose.bones:
        bone.rotation_mode = "XYZ"
        for frame in range(1, 61):
            bone.rotation_euler = np.sin(frame / 10), 0, 0.3 * np.cos(frame / 7)
            bone.keyframe_insert("rotation_euler", frame=frame)
    tips = take_of(tail, range(1, 61))["b"] @ (0, 1, 0, 1)
    ops.reduce_keys(tolerance=0.005)
    assert count(tail) < 50
    assert rot.norm((take_of(tail, range(1, 61))["b"] @ (0, 1, 0, 1) - tips)[:, :3]).max() < 0.005


def test_a_retarget_of_a_held_pose_has_nothing_to_reduce():
    source, target = bare_figure(), bare_figure("LONG_LIMBS")
    for frame in (1, 10):
        source.pose.bones["head"].keyframe_insert("rotation_quaternion", frame=frame)
    assert not retarget(source, target, reduce_keys=True).warnings
    assert count(target) == len(rig_curves(target))


def test_bad_input_and_a_cancel_change_nothing():
    figure = walk_cycle()
    activate(figure, "OBJECT")
    before = keys_of(figure)
    with pytest.raises(RuntimeError, match="A tolerance of 0 leaves no key to spare"):
        ops.reduce_keys(tolerance=0)
    with pytest.raises(RuntimeError, match="no motion in frames 100 to 200"):
        ops.reduce_keys(frame_start=100, frame_end=200)
    task = reduce_keys(figure, 1, 25, 0.005)
    next(task)
    assert keys_of(figure) != before
    task.close()
    assert keys_of(figure) == before
    add_figure()
    with pytest.raises(RuntimeError, match="has no action"):
        ops.reduce_keys()
