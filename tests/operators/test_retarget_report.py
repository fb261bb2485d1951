"""The report on what Blender plays, trying again, and the artist's IK limits."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.versions import assign_action, curves_of
from limbwise.solvers import rotations as rot
from support import data, takes
from support.control_rigs import add_control_rig
from support.grounds import skin_points
from support.scenes import activate
from support.takes import bare_figure, retarget, take_of, walker


def test_the_report_sees_what_a_constraint_does_to_the_result():
    source, target = walker(), add_figure("LONG_LIMBS")
    assert not retarget(source, target).faults
    sink = target.pose.bones["hips"].constraints.new("LIMIT_LOCATION")
    sink.use_max_z, sink.max_z = True, target.data.bones["hips"].head_local.z - 0.15
    report = retarget(source, target)
    assert "foot under the floor" in report.warnings
    [index] = [i for i, fault in enumerate(report.faults) if "under" in fault.label]
    bpy.ops.limbwise.show_fault(index=index)
    assert bpy.context.scene.frame_current == report.faults[index].frame
    assert -skin_points(target.children)[:, 2].min() == pytest.approx(report.under_floor, abs=0.005)
    with pytest.raises(RuntimeError, match="faults"):
        bpy.ops.limbwise.show_fault(index=99)


def test_trying_again_replaces_an_untouched_result_and_a_script_never_does():
    source, target = walker(), bare_figure("LONG_LIMBS")
    name = retarget(source, target, replace=True).action
    assert retarget(source, target, replace=True, mirror=True).action == name
    assert len(bpy.data.actions) == 2 and target.animation_data.action.name == name
    assert retarget(source, target).action != name and len(bpy.data.actions) == 3


def test_trying_again_replaces_the_actions_of_a_rigs_empties_too_unless_one_was_edited():
    target = add_control_rig("empties")
    bpy.ops.object.mode_set(mode="OBJECT")
    source = walker(frame_end=9)
    retarget(source, target, replace=True)
    names = set(bpy.data.actions.keys())
    for _ in range(2):
        name = retarget(source, target, replace=True).action
        assert set(bpy.data.actions.keys()) == names
    empty = next(thing for thing in bpy.data.objects if thing.type == "EMPTY" and curves_of(thing))
    curves_of(empty)[0].keyframe_points[0].co.y += 0.1
    assert retarget(source, target, replace=True).action != name
    assert names < set(bpy.data.actions.keys())


@pytest.mark.parametrize("change", ["key", "key type", "name", "strip", "other clip", "other name"])
def test_a_result_that_was_worked_on_or_is_of_another_clip_is_kept(change):
    source, target = walker(), bare_figure("LONG_LIMBS")
    retarget(source, target, replace=True)
    first, options = target.animation_data.action, {}
    if change == "key":
        curves_of(target)[0].keyframe_points[0].co.y += 0.01
    elif change == "key type":
        curves_of(target)[0].keyframe_points[0].type = "BREAKDOWN"
    elif change == "name":
        first.name = "Keeper"
    elif change == "strip":
        target.animation_data.nla_tracks.new().strips.new("Walk", 1, first)
    elif change == "other clip":
        assign_action(source, source.animation_data.action.copy())
    else:
        options["action_name"] = "Another"
    name, count = first.name, len(bpy.data.actions)
    assert retarget(source, target, replace=True, **options).action != name
    assert name in bpy.data.actions and len(bpy.data.actions) == count + 1


@pytest.mark.parametrize("tool", ["retarget", "walk"])
def test_the_artists_ik_limits_are_honoured(tool):
    source, target = walker(), bare_figure("LONG_LIMBS")

    def most_bend():
        if tool == "walk":
            activate(target)
            bpy.ops.limbwise.generate_walk(frame_start=1, frame_end=49)
        else:
            retarget(source, target)
        take = take_of(target)
        limbs = (np.diff([takes.path(take, b) for b in limb], axis=0) for limb in takes.LIMBS[::2])
        return np.array([np.degrees(rot.angle_between(*limb)).max() for limb in limbs])

    limits = most_bend() - [10, 4]
    for name, degrees in zip(("forearm.L", "shin.L"), limits, strict=True):
        bone = target.pose.bones[name]
        for axis in "xz":
            setattr(bone, f"use_ik_limit_{axis}", True)
            setattr(bone, f"ik_min_{axis}", -np.radians(degrees))
            setattr(bone, f"ik_max_{axis}", np.radians(degrees))
    rest = takes.rest_of(target)
    bent = [
        np.degrees(rot.angle_between(*np.diff([rest[b][:3, 3] for b in limb], axis=0)))
        for limb in takes.LIMBS[::2]
    ]
    assert (most_bend() < limits + bent + 0.5).all() and max(bent) < 3


def test_ik_locks_on_the_hips_do_not_stop_them_turning():
    source, target = walker(), bare_figure("LONG_LIMBS")
    expected, hips = takes.onto_figure(source), target.pose.bones["hips"]
    hips.lock_ik_x = hips.lock_ik_y = hips.lock_ik_z = True
    retarget(source, target)
    assert takes.worst_turn(expected, take_of(target)) < 0.01


def test_a_rig_in_rest_position_still_gets_its_figures():
    source, target = walker(), bare_figure("LONG_LIMBS")
    target.data.pose_position = "REST"
    assert retarget(source, target).plants > 4


@data.needs_data
def test_a_minute_of_raised_arms_does_not_change_the_chibis_walk():
    from limbwise.bridge.armature import read_floats
    from limbwise.bridge.keys import fill_curve

    target, source = data.load("kaykit_mage.glb"), data.load("cmu_12_01_walk.bvh")
    frames = np.arange(4, 525, 4)
    assert not retarget(source, target, capture_rate=120).warnings
    alone, share = take_of(target, frames), (np.arange(7200) / 120 - 0.5).clip(0, 1)
    for curve in curves_of(source):
        values = read_floats(curve.keyframe_points, "co", 2)[:, 1]
        raised = values[0] if "Arm" in curve.data_path else values[-1]  # frame 1 is a T-pose
        values = np.append(values, values[-1] + share * (raised - values[-1]))
        curve.keyframe_points.clear()
        fill_curve(curve, np.arange(1, len(values) + 1), values)
    retarget(source, target, capture_rate=120)
    for bone, matrices in take_of(target, frames).items():
        # The last step is no longer the walk's alone: the figure stands on it for the whole minute.
        in_leg = any(part in bone for part in ("leg", "foot", "toes"))
        assert takes.turn_between(alone[bone], matrices)[: -12 if in_leg else None].max() < 2, bone
