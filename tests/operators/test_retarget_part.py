"""Part of a body, laid over the target's present action."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.keys import Channel
from limbwise.bridge.versions import curves_of, set_selected
from support import takes
from support.actions import write_action
from support.gestures import acted, on_head
from support.scenes import activate, editing
from support.takes import bare_figure, retarget, take_of, walker

ARMS = [name for limb in takes.LIMBS[:2] for name in limb]
LEGS = ["hips", *(name for limb in takes.LIMBS[2:] for name in limb)]
CURLED = np.array([[np.cos(0.6), np.sin(0.6), 0, 0]])


def walking(armature):
    activate(armature, "OBJECT")
    bpy.ops.limbwise.generate_walk(frame_start=1, frame_end=len(takes.FRAMES))
    return armature


def seen_from(take, bone):
    return takes.moved(take, np.linalg.inv(take[bone]))


def keys(armature):
    """Bone: its curves' keys."""
    found = {}
    for curve in curves_of(armature):
        points = [key.co[:] for key in curve.keyframe_points]
        found.setdefault(curve.data_path.split('"')[1], []).append((curve.data_path, points))
    return found


def changed(before, after):
    return {bone for bone in after if after[bone] != before.get(bone)}


def with_fingers(armature):
    with editing(armature) as bones:
        for side in "LR":
            for offset, finger in ((-0.02, "index"), (0.02, "ring")):
                parent = hand = bones[f"hand.{side}"]
                for joint in (1, 2, 3):
                    bone = bones.new(f"{finger}.0{joint}.{side}")
                    bone.head = hand.head + hand.vector * (0.4 + 0.15 * joint)
                    bone.head.y += offset
                    bone.tail, bone.parent = bone.head + 0.15 * hand.vector, parent
                    parent = bone
    return armature


@pytest.mark.parametrize("use_ik", [False, True])
def test_an_upper_body_gestures_while_the_walk_goes_on(use_ik):
    source, whole = acted(on_head), add_figure("LONG_LIMBS", use_ik=use_ik)
    retarget(source, whole)
    target = walking(add_figure("LONG_LIMBS", use_ik=use_ik))
    walk, before, own = target.animation_data.action, take_of(target), keys(target)
    report = retarget(source, target, body_part="UPPER")
    got, gesture = take_of(target), seen_from(take_of(whole), "upper_chest")
    assert takes.worst_distance(before, got, LEGS) < 1e-4
    assert takes.worst_distance(gesture, seen_from(got, "upper_chest"), ARMS) < 0.005
    assert takes.worst_distance(before, got, ["hand.L"]) > 0.5
    assert "foot" not in report.warnings and not any(
        "foot" in b for b in changed(own, keys(target))
    )
    assert target.animation_data.action != walk and walk.use_fake_user
    target.animation_data.action = walk
    assert keys(target) == own


@pytest.mark.parametrize("use_ik", [False, True])
def test_a_lower_body_walks_under_the_present_gesture(use_ik):
    target = add_figure("LONG_LIMBS", use_ik=use_ik)
    retarget(acted(on_head), target)
    source, before = walker(), take_of(target)
    retarget(source, target, body_part="LOWER")
    got = take_of(target)
    assert takes.stance_slide(take_of(source), got) < 1e-3
    assert np.ptp(takes.path(got, "hips")[:, 1]) > 1.5
    assert takes.worst_distance(*(seen_from(t, "hips") for t in (before, got)), ARMS) < 0.005


@pytest.mark.parametrize("body_part", ["UPPER", "MOVING"])
def test_a_fist_in_the_nla_survives(body_part):
    source, target = with_fingers(walker()), with_fingers(bare_figure("LONG_LIMBS"))
    fist = [Channel(f"index.0{joint}.L", "rotation_quaternion", CURLED) for joint in (1, 2, 3)]
    action, animation = write_action(target, "Fist", np.ones(1), fist), target.animation_data
    animation.nla_tracks.new().strips.new("Fist", 1, action)
    animation.action = None
    retarget(source, target, body_part=body_part)
    assert "upper_arm.L" in keys(target) and not any("index" in bone for bone in keys(target))
    assert ("thigh.L" in keys(target)) == (body_part == "MOVING")
    bpy.context.scene.frame_set(20)
    assert np.allclose(target.pose.bones["index.02.L"].rotation_quaternion, CURLED[0])


def test_hands_take_only_the_fingers_that_the_source_poses():
    source, target = with_fingers(bare_figure(name="Glove")), with_fingers(bare_figure())
    curl = np.linspace([1, 0, 0, 0], CURLED[0], 20)
    write_action(
        source, "Curl", np.arange(1, 21), [Channel("index.02.R", "rotation_quaternion", curl)]
    )
    own = keys(walking(target))
    retarget(source, target, body_part="HANDS", mirror=True)
    assert changed(own, keys(target)) <= {f"index.0{joint}.L" for joint in (1, 2, 3)}
    bpy.context.scene.frame_set(20)
    assert target.pose.bones["index.02.L"].rotation_quaternion.angle == pytest.approx(1.2, abs=0.02)


def test_only_the_selected_bones_change():
    source, target = acted(on_head), walking(bare_figure("LONG_LIMBS"))
    own, chosen = keys(target), {"upper_arm.L", "forearm.L"}
    for bone in target.pose.bones:
        set_selected(bone, bone.name in chosen)
    retarget(source, target, body_part="SELECTED")
    assert changed(own, keys(target)) == chosen


def test_a_clip_at_another_rate_than_the_present_action_is_warned_of():
    report = retarget(walker(), walking(bare_figure()), body_part="UPPER", output_rate=12)
    assert "Set Output Rate to 24" in report.warnings


@pytest.mark.parametrize(
    ("body_part", "influence", "cause"),
    [
        ("SELECTED", 1, "No bones of"),
        ("LOWER", 1, "does not move the lower"),
        ("UPPER", 0.5, "Push"),
    ],
)
def test_a_part_that_cannot_be_taken_changes_nothing(body_part, influence, cause):
    source, target = bare_figure(name="Wave"), walking(bare_figure())
    wave = Channel("forearm.L", "rotation_quaternion", np.linspace([1, 0, 0, 0], CURLED[0], 9))
    write_action(source, "Wave", np.arange(1, 10), [wave])
    for bone in target.pose.bones:
        set_selected(bone, False)
    walk, target.animation_data.action_influence = target.animation_data.action, influence
    with pytest.raises(RuntimeError, match=cause):
        retarget(source, target, body_part=body_part)
    assert target.animation_data.action == walk and len(bpy.data.actions) == 2
