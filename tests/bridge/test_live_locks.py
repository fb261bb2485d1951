import bpy
import numpy as np
import pytest
from limbwise.bridge.posing import live_locks
from limbwise.bridge.rig import open_rig
from limbwise.bridge.stored import lock_watch
from limbwise.bridge.versions import curves_of, set_selected
from mathutils import Quaternion
from support.data import load, needs_data
from support.extension import EXTENSION
from support.posing import FEET, changed_bones, heads, numbers, posed_figure, turn_on_auto_keying
from support.rigify import add_rigify, switch
from support.scenes import activate, head

TILT = Quaternion((0, 0, 1), 0.3)


@pytest.fixture
def solves(monkeypatch):
    """Grows by one each time the handler gets as far as solving."""
    calls, solve = [], live_locks._solve
    monkeypatch.setattr(live_locks, "_solve", lambda *given: calls.append(1) or solve(*given))
    return calls


def test_tilting_the_pelvis_keeps_the_feet_and_the_tilt():
    figure = posed_figure(FEET)
    planted, hips = heads(figure, FEET), figure.pose.bones["hips"]
    hips.rotation_quaternion = TILT
    assert np.abs(heads(figure, FEET) - planted).max() < 1e-4
    assert hips.rotation_quaternion == TILT
    assert 0.01 < hips.location.length < 0.05  # straight legs leave it no choice but to sink


def test_blenders_own_move_is_kept_and_auto_keyed_with_the_legs():
    figure = posed_figure(FEET)
    planted, start = heads(figure, FEET), head(figure, "hips")
    for bone in figure.pose.bones:
        set_selected(bone, bone.name == "hips")
    turn_on_auto_keying()
    bpy.ops.transform.translate(value=(0.05, 0, -0.2))
    assert np.abs(heads(figure, FEET) - planted).max() < 1e-4
    assert np.allclose(head(figure, "hips") - start, (0.05, 0, -0.2), atol=1e-6)
    assert any("shin.R" in curve.data_path for curve in curves_of(figure))


def test_editing_a_key_is_not_posing(solves):
    figure = posed_figure(FEET)
    for frame in (0, 9):
        figure.pose.bones["hips"].keyframe_insert("location", frame=frame)
    turn_on_auto_keying()
    bpy.context.view_layer.update()
    curves_of(figure)[1].keyframe_points[0].co.y = -0.2
    assert head(figure, "foot.L")[2] < 0 and not solves


def test_nothing_is_solved_without_locks_on_frame_changes_or_when_switched_off(solves):
    figure = posed_figure()
    hips, scene = figure.pose.bones["hips"], bpy.context.scene
    for frame, drop in ((10, -0.2), (1, 0)):
        hips.location.y = drop
        hips.keyframe_insert("location", frame=frame)
        bpy.context.view_layer.update()
    assert not lock_watch.seen
    bpy.ops.limbwise.lock_add(bone="foot.L")
    before = numbers(figure)
    for frame in range(2, 11):
        scene.frame_set(frame)
        figure.update_tag()
        bpy.context.view_layer.update()
    assert changed_bones(figure, before) == {"hips"} and not solves

    figure.pose.bones["head"].rotation_quaternion = TILT  # it carries no lock
    assert head(figure, "foot.L")[2] < 0
    figure.limbwise_posing.use_live_locks = False
    hips.location.y = -0.1
    assert head(figure, "foot.L")[2] < 0
    figure.limbwise_posing.use_live_locks = True
    scene.frame_set(5)
    hips.rotation_quaternion = TILT
    assert head(figure, "foot.L")[2] == pytest.approx(0.08, abs=1e-3)


@needs_data
def test_legs_follow_feet_that_do_not_hang_from_them():
    robot = load("robot_expressive.glb")
    activate(robot)
    rig = open_rig(robot)
    names, foot = rig.body.map.bones, rig.body.bone("foot.L")
    on_shin = rig.read_pose().location[0, foot]
    bpy.ops.limbwise.lock_add(bone=names["foot.L"])
    planted, knee = heads(robot, [names["foot.L"], names["shin.L"]])
    robot.pose.bones[names["hips"]].location.y -= 0.002
    assert np.abs(head(robot, names["foot.L"]) - planted).max() < 1e-3
    assert np.abs(head(robot, names["shin.L"]) - knee).max() > 0.05
    assert np.allclose(rig.read_pose().location[0, foot], on_shin, atol=1e-6)


def test_undo_redo_renaming_and_loading_leave_nothing_stale():
    figure = posed_figure(FEET)
    name, planted, standing = figure.name, heads(figure, FEET), numbers(figure)
    bpy.ops.ed.undo_push()
    bpy.ops.limbwise.reach("EXEC_DEFAULT", True, bone="hips", location=(0, 0, 0.7))
    crouching = numbers(figure)
    for step, expected in ((bpy.ops.ed.undo, standing), (bpy.ops.ed.redo, crouching)):
        step()
        bpy.context.view_layer.update()
        assert (numbers(bpy.data.objects[name]) == expected).all()
    figure = bpy.data.objects[name]
    figure.name = "Renamed"
    figure.pose.bones["hips"].rotation_quaternion = TILT
    assert np.abs(heads(figure, FEET) - planted).max() < 1e-4
    bpy.data.objects.remove(figure)
    bpy.context.view_layer.update()
    assert not lock_watch.seen
    posed_figure(FEET)
    bpy.ops.wm.read_homefile(use_empty=True)
    assert not lock_watch.seen


def test_disabling_stops_the_locks_and_enabling_brings_them_back():
    figure = posed_figure(FEET)
    bpy.ops.preferences.addon_disable(module=EXTENSION)
    try:
        figure.pose.bones["hips"].location.y = -0.2
        assert head(figure, "foot.L")[2] < 0 and not lock_watch.seen
    finally:
        bpy.ops.preferences.addon_enable(module=EXTENSION)
    figure.update_tag()
    bpy.context.view_layer.update()
    figure.pose.bones["hips"].location.y = -0.25
    assert head(figure, "foot.L")[2] == pytest.approx(0.08, abs=1e-3)


def test_on_rigify_locks_hold_through_reach_and_blenders_own_tools():
    rig = add_rigify()
    feet = ("DEF-foot.L", "DEF-foot.R")
    for side in "LR":
        bpy.ops.limbwise.lock_add(bone=f"foot_ik.{side}")
    planted, goal = [head(rig, foot) for foot in feet], head(rig, "torso") - (0, 0, 0.3)
    bpy.ops.limbwise.reach(bone="torso", location=goal)
    assert np.allclose(head(rig, "torso"), goal, atol=1e-4)
    switch(rig, "FK")
    rig.pose.bones["torso"].rotation_quaternion = (1, 0.1, 0.1, 0)
    assert np.allclose([head(rig, foot) for foot in feet], planted, atol=1e-3)
