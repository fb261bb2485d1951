"""Root motion, Unreal's IK bones, and what a retarget says about its result."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.rig import open_rig
from limbwise.motion.retarget.options import RetargetOptions
from limbwise.motion.retarget.root_motion import root_path
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import World
from support import takes
from support.scenes import editing
from support.takes import FRAMES, bare_figure, onto_figure, path, retarget, take_of, walker

TURN = np.radians(104)
BOTH = RetargetOptions(root_turn=True, root_climb=True)


def turning_walker():
    source = walker()
    turns = takes.shifts(np.zeros((len(FRAMES), 3)))
    turns[:, :3, :3] = rot.about(rot.Z, np.linspace(0, TURN, len(FRAMES)))
    takes.bake(source, takes.moved(take_of(source), turns))
    return source


def climber():
    """Up four rungs of 25 cm, resting on each but the last."""
    source = bare_figure(name="Source")
    heights = np.interp(FRAMES, np.arange(1, 50, 6), np.arange(9) // 2 * 0.25)
    takes.bake(source, takes.moved(takes.rest_of(source), takes.shifts(np.outer(heights, rot.Z))))
    return source


def yaw(take, bone):
    turn = rot.orthonormal(take[bone][:, :3, :3])
    return rot.twist_angle(turn[-1] @ turn[0].T, rot.Z)


@pytest.mark.parametrize("mode", ["ROOT", "OBJECT"])
def test_the_root_carries_a_turn_and_nothing_visible_changes(mode):
    source, target = turning_walker(), bare_figure("LONG_LIMBS")
    target.rotation_euler.z, target.delta_rotation_euler.z, target.scale = 0.5, 0.2, (2, 2, 2)
    retarget(source, target, root_motion=mode)
    expected = take_of(target)
    assert abs(yaw(expected, "root")) < 1e-4
    retarget(source, target, root_motion=mode, root_turn=True)
    got = take_of(target)
    assert yaw(got, "root") == pytest.approx(TURN, abs=np.radians(10))  # the hips swing, too
    assert takes.worst_distance(expected, got) < 1e-4
    retarget(source, target)  # from the last frame, where the object has turned
    assert takes.worst_distance(expected, take_of(target)) < 1e-4


def test_in_place_can_leave_out_the_turn():
    take = onto_figure(turning_walker(), root_motion="IN_PLACE", root_turn=True)
    assert abs(yaw(take, "hips")) < np.radians(2)
    assert np.ptp(path(take, "hips"), axis=0).max() < 0.2


def test_the_root_carries_a_climb_and_in_place_leaves_it_out():
    source = climber()
    expected = onto_figure(source, root_motion="ROOT")
    rise = np.ptp(path(expected, "hips")[:, 2])
    assert rise > 1 and np.ptp(path(expected, "root")[:, 2]) < 1e-5
    got = onto_figure(source, root_motion="ROOT", root_climb=True)
    assert path(got, "root")[-1, 2] == pytest.approx(rise, abs=0.03)
    assert takes.worst_distance(expected, got) < 1e-4
    heights = path(onto_figure(source, root_motion="IN_PLACE", root_climb=True), "hips")[:, 2]
    assert abs(heights[-1] - heights[0]) < 0.03 and np.ptp(heights) < 0.3


@pytest.mark.parametrize("axis", [rot.X, rot.Y], ids=["flip", "cartwheel"])
def test_a_somersault_is_neither_a_turn_nor_a_climb(axis):
    body = open_rig(bare_figure()).body
    flight = np.linspace(-0.5, 1.5, 61).clip(0, 1)
    motion = takes.shifts(np.outer(4.9 * flight * (1 - flight), rot.Z))
    motion[:, :3, :3] = rot.about(axis, 2 * np.pi * flight)
    centre = body.pelvis(body.rest)[0]
    motion[:, :3, 3] += centre - motion[:, :3, :3] @ centre
    found = root_path(body, World(motion[:, None] @ body.rest.matrix), BOTH, 30)
    assert np.abs(found - np.eye(4)).max() < 1e-6


@pytest.mark.parametrize("rate", [30, 120])
@pytest.mark.parametrize("seconds", [(0.2, 2), (0.6, 2), (-1, 0.4), (-1, 0.7)])
def test_a_jump_that_the_clip_cuts_short_is_no_climb(seconds, rate):
    body = open_rig(bare_figure()).body
    flight = np.arange(*seconds, 1 / rate).clip(0, 0.8)
    motion = takes.shifts(np.outer(4.9 * flight * (0.8 - flight), rot.Z))
    found = root_path(body, World(motion[:, None] @ body.rest.matrix), BOTH, rate)
    assert np.abs(found[:, 2, 3]).max() < 0.01


def with_ik_bones(armature):
    with editing(armature) as bones:
        for name, parent, place in (
            ("ik_foot_root", "root", "root"),
            ("ik_foot_l", "ik_foot_root", "foot.L"),
            ("ik_foot_r", "ik_foot_root", "root"),  # some rigs leave them at the origin
            ("ik_hand_root", "root", "root"),
            ("ik_hand_gun", "ik_hand_root", "hand.R"),
            ("ik_hand_l", "ik_hand_gun", "hand.L"),
            ("ik_hand_r", "ik_hand_gun", "hand.R"),
        ):
            bone = bones.new(name)
            bone.length, bone.parent = 0.1, bones[parent]
            bone.matrix = bones[place].matrix
    return armature


@pytest.mark.parametrize("mode", ["HIPS", "ROOT", "IN_PLACE"])
def test_unreals_ik_bones_follow_their_limbs(mode):
    source, target = with_ik_bones(walker()), with_ik_bones(bare_figure("SHORT_LIMBS"))
    for frame in (1, 49):
        source.pose.bones["ik_foot_l"].location.y = frame / 49
        source.pose.bones["ik_foot_l"].keyframe_insert("location", frame=frame)
    assert retarget(source, target, root_motion=mode, root_turn=True).notes == ""
    take = take_of(target)
    for name in ("ik_foot_l", "ik_foot_r", "ik_hand_l", "ik_hand_r", "ik_hand_gun"):
        limb = f"{name[3:7]}.{'L' if name.endswith('_l') else 'R'}"
        assert np.abs(take[name] - take[limb]).max() < 1e-4, name


def test_a_stub_thumb_is_not_reported_and_a_prop_in_the_hand_is():
    source = walker()
    with editing(source) as bones:
        for bone in bones["hand.L"].children_recursive:
            bones.remove(bone)
        for name in ("LThumb", "sword"):
            bone = bones.new(name)
            bone.length, bone.parent = 0.05, bones["hand.L"]
            bone.matrix = bones["hand.L"].matrix
    for name in ("LThumb", "sword"):
        for frame in (1, 49):
            source.pose.bones[name].rotation_quaternion = (1, frame / 49, 0, 0)
            source.pose.bones[name].keyframe_insert("rotation_quaternion", frame=frame)
    notes = retarget(source, bare_figure("LONG_LIMBS")).notes
    assert "sword" in notes and "Thumb" not in notes


def test_a_target_in_rest_position_gets_a_warning():
    source, target = walker(frame_end=12), bare_figure("LONG_LIMBS")
    target.data.pose_position = "REST"
    assert "Rest Position" in retarget(source, target).warnings
    assert bpy.data.armatures[target.data.name].pose_position == "REST"
