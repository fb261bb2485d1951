"""What the timeline tools do to curves: outside their range, on a second run, and on removal."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from limbwise.bridge.versions import SLOTTED_ACTIONS, curves_of
from support.scenes import activate, play
from support.timeline import (
    FEET,
    crouch,
    curve,
    curves,
    drift,
    figure,
    key,
    key_frames,
    shift,
    state,
)

ops = bpy.ops.limbwise
FRAMES = range(1, 26)
SAMPLE = Path(__file__).parents[1] / "samples/timeline_v1.blend"


def values(armature, frames):
    return np.array([[c.evaluate(frame) for frame in frames] for c in curves_of(armature)])


def bobbing(armature):
    """Key poses on frames 1, 25, 40 and 60 that all meet the locks."""
    crouch(armature)
    for frame, rise in ((40, 0.1), (60, 0.15)):
        shift(armature, "hips", (0.02, 0, rise), chain="BODY")
        key(armature, frame)
    return armature


def densified(armature, step=1.0, interpolation="LINEAR"):
    frames = np.arange(1, 60.01, step)
    for each, row in zip(curves_of(armature), values(armature, frames), strict=True):
        points = each.keyframe_points
        points.clear()
        points.add(len(frames))
        points.foreach_set("co", np.column_stack([frames, row]).ravel())
        if interpolation == "LINEAR":
            points.foreach_set("interpolation", np.ones(len(frames), np.int32))
        each.update()
    return armature


@pytest.mark.parametrize(
    ("style", "span"),
    [
        ("AUTO_CLAMPED", (8, 31)),
        ("AUTO", (25, 40)),
        ("LINEAR", (50, 70)),
        ("BOUNCE", (8, 31)),
        ("EXTRAPOLATED", (-5, 12)),
        ("EXTRAPOLATED", (50, 70)),
    ],
)
def test_frames_outside_the_range_stay_and_removal_is_exact(style, span):
    armature = bobbing(figure())
    bpy.context.scene.frame_start = 0
    for each in curves_of(armature):
        for point in each.keyframe_points:
            if "AUTO" in style:
                point.handle_left_type = point.handle_right_type = style
            else:
                point.interpolation = "LINEAR" if style == "EXTRAPOLATED" else style
        each.extrapolation = "LINEAR" if style == "EXTRAPOLATED" else "CONSTANT"
        each.update()
    step = 1 if style == "BOUNCE" else 0.5
    outside = [
        *np.arange(-10 if span[0] > 0 else 0, span[0] - 0.9, step),
        *np.arange(span[1] + 1, 80, step),
    ]
    before, old = curves(armature), values(armature, outside)
    ops.hold_locks(frame_start=span[0], frame_end=span[1])

    assert curves(armature) != before
    assert drift(armature, FEET, range(span[0], span[1] + 1)) < 0.001
    assert np.allclose(values(armature, outside), old, atol=5e-6)
    written = curves(armature)
    ops.solver_keys_remove()
    assert curves(armature) == before
    ops.hold_locks(frame_start=span[0], frame_end=span[1])
    assert curves(armature) == written
    for each in curves_of(armature):
        each.update()  # as any later edit makes Blender do
    assert np.allclose(values(armature, outside), old, atol=5e-6)


@pytest.mark.parametrize(("step", "interpolation"), [(1, "LINEAR"), (1, "BEZIER"), (0.8, "LINEAR")])
def test_overwritten_capture_comes_back_after_a_reload(step, interpolation, tmp_path):
    armature = densified(bobbing(figure()), step, interpolation)
    outside = np.r_[1:9.1:0.5, 21:60:0.5]
    before, old, name = curves(armature), values(armature, outside), armature.name
    ops.hold_locks(frame_start=10, frame_end=20)
    assert drift(armature, FEET, [1, *range(10, 21)]) < 0.001
    assert np.allclose(values(armature, outside), old, atol=5e-6)
    assert len(key_frames(armature, "JITTER")) >= 11
    assert step != 1 or not key_frames(armature, "GENERATED")

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "held.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "held.blend"))
    ops.solver_keys_remove()
    assert curves(bpy.data.objects[name]) == before


def test_curves_that_the_solver_made_go_again_and_their_pose_returns():
    armature = figure()
    armature.pose.bones["shin.L"].rotation_quaternion = (0.99, 0.1, 0, 0)
    ops.lock_add(bone="foot.L")
    key(armature, 1, ["hips"])
    key(armature, 25, ["hips"])
    armature.pose.bones["hips"].location.y = -0.2
    key(armature, 13, ["hips"])
    bpy.context.scene.frame_set(13)
    before = state(armature)
    ops.hold_locks()
    held = state(armature)
    assert drift(armature, ["foot.L"], FRAMES) < 0.001
    bpy.context.scene.frame_set(13)
    ops.hold_locks()
    assert state(armature) == held
    ops.solver_keys_remove()
    assert state(armature) == before


def test_running_twice_changes_nothing_though_the_solver_keyed_past_the_end():
    armature = crouch(figure())
    curve(armature, "hips", "location", 1).keyframe_points[1].co_ui.y -= 0.05
    ops.hold_locks()
    once = curves(armature)
    assert 26 in key_frames(armature, "GENERATED")
    ops.hold_locks()
    assert curves(armature) == once


def test_editing_a_key_and_running_again_is_as_if_it_had_been_so_from_the_start():
    results = []
    for held_first in (True, False):
        armature = crouch(figure())
        if held_first:
            ops.hold_locks()
        bpy.context.scene.frame_set(25)
        shift(armature, "hips", (0.05, 0, 0.1), chain="BODY")
        key(armature, 25)
        ops.hold_locks()
        results.append(play(armature, FRAMES))
        assert drift(armature, FEET, FRAMES) < 0.001
        ops.solver_keys_remove()
        assert {
            point.handle_left_type for c in curves_of(armature) for point in c.keyframe_points
        } == {"AUTO_CLAMPED"}
        bpy.context.scene.frame_set(1)
    assert np.allclose(*results, atol=1e-5)


def test_a_solver_key_that_the_animator_changes_becomes_theirs():
    armature = crouch(figure())
    ops.hold_locks()
    frame = key_frames(armature, "GENERATED")[1]
    bpy.context.scene.frame_set(int(frame))
    armature.pose.bones["thigh.L"].rotation_quaternion.y += 0.05
    edited = tuple(armature.pose.bones["thigh.L"].rotation_quaternion)
    armature.pose.bones["thigh.L"].keyframe_insert("rotation_quaternion")
    ops.solver_keys_remove()

    kept = [curve(armature, "thigh.L", "rotation_quaternion", i).keyframe_points for i in range(4)]
    assert [[(k.co.x, k.type) for k in keys] for keys in kept] == [
        [(f, "KEYFRAME") for f in (1, frame, 25)]
    ] * 4
    assert np.allclose([keys[1].co.y for keys in kept], edited)
    assert not key_frames(armature, "GENERATED")


def test_removal_follows_a_retiming_and_a_renamed_bone():
    results = []
    for held in (True, False):
        armature = crouch(figure())
        if held:
            ops.hold_locks()
        armature.data.bones["shin.L"].name = "Wade"
        for each in curves_of(armature):
            for point in reversed(each.keyframe_points):
                for part in (point.co, point.handle_left, point.handle_right):
                    part.x = 2 * part.x + 3
            each.update()
        if held:
            ops.solver_keys_remove()
        assert not key_frames(armature, "GENERATED")
        results.append(values(armature, range(60)))
    assert np.allclose(*results, atol=1e-6)


def test_a_run_leaves_earlier_work_on_other_frames_and_other_bones():
    armature = bobbing(figure())
    before = curves(armature)
    ops.hold_locks(frame_start=1, frame_end=25)
    ops.hold_locks(frame_start=40, frame_end=60)
    assert drift(armature, FEET, [*FRAMES, *range(40, 61)]) < 0.001
    feet_held = curves(armature)
    ops.hold_locks(frame_start=1, frame_end=25)
    assert curves(armature) == feet_held

    bpy.context.scene.frame_set(25)
    ops.lock_clear()
    ops.lock_add(bone="hand.L", kind="ORIENTATION")
    armature.limbwise_locks[0].rotation.x += 0.3
    ops.hold_locks()
    assert drift(armature, FEET, FRAMES) < 0.001
    assert curves(armature) != feet_held
    ops.solver_keys_remove(latest_only=True)
    assert curves(armature) == feet_held
    ops.solver_keys_remove()
    assert curves(armature) == before
    assert not ops.solver_keys_remove.poll()


@pytest.mark.skipif(not SLOTTED_ACTIONS, reason="actions have slots from 4.4 on")
def test_characters_that_share_an_action_keep_their_own_records():
    first = crouch(figure())
    ops.hold_locks()
    held, action = curves(first), first.animation_data.action
    second = figure()
    second.animation_data_create().action = action
    second.animation_data.action_slot = action.slots.new("OBJECT", "Second")
    before = curves(crouch(second, depth=0.2))
    assert not ops.solver_keys_remove.poll()
    ops.hold_locks()
    ops.solver_keys_remove()
    assert (curves(first), curves(second)) == (held, before)
    activate(first)
    assert ops.solver_keys_remove.poll()


def test_kept_keys_lose_their_marks_and_play_the_same():
    armature = crouch(figure())
    ops.hold_locks()
    held = values(armature, FRAMES)
    ops.solver_keys_keep()
    assert np.array_equal(values(armature, FRAMES), held)
    assert not key_frames(armature, "GENERATED")
    assert not ops.solver_keys_remove.poll()


def test_one_undo_step_takes_back_keys_and_record():
    armature = crouch(figure())
    before, name = curves(armature), armature.name
    bpy.ops.ed.undo_push()
    ops.hold_locks("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    assert curves(bpy.data.objects[name]) == before
    assert not ops.solver_keys_remove.poll()
    bpy.ops.ed.redo()
    ops.solver_keys_remove()
    assert curves(bpy.data.objects[name]) == before


def test_a_newer_or_damaged_record_is_refused():
    armature = crouch(figure())
    ops.hold_locks()
    record, held = armature.animation_data.action.limbwise_passes, curves(armature)
    record.version += 1
    for operator in (ops.hold_locks, ops.solver_keys_remove, ops.solver_keys_keep):
        with pytest.raises(RuntimeError, match="newer Limbwise"):
            operator()
    record.version -= 1
    whole = record.passes[0].curves
    for damaged in (whole[:-9], "[1]", "{}x", whole.replace('"after": "e', '"after": "A')):
        record.passes[0].curves = damaged
        with pytest.raises(RuntimeError, match="damaged"):
            ops.solver_keys_remove()
    assert curves(armature) == held
    ops.solver_keys_keep()
    assert ops.hold_locks() == {"FINISHED"}


def test_the_first_stored_form_still_opens():
    """Saved with 4.2: a crouch, held, then its left hand sent along a reshaped path."""
    bpy.ops.wm.open_mainfile(filepath=str(SAMPLE))
    armature = bpy.data.objects["Figure"]
    activate(armature)
    assert bpy.context.scene.limbwise_timeline.curve.name == "hand.L Path"
    followed = play(armature, FRAMES)
    ops.follow_path(bone="hand.L")
    assert np.allclose(play(armature, FRAMES)[..., :3, 3], followed[..., :3, 3], atol=0.01)
    ops.solver_keys_remove()
    earlier = bpy.data.objects["Earlier"]
    assert np.array_equal(
        values(armature, np.arange(0, 27, 0.5)), values(earlier, np.arange(0, 27, 0.5))
    )
    assert key_frames(armature, "KEYFRAME") == [1, 25]
    assert not key_frames(armature, "GENERATED")
