"""Posing and timeline tools on control rigs, and the animator's own controls left alone."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from limbwise.bridge import pose_values
from limbwise.bridge.curves import read_path
from limbwise.bridge.figure import add_figure
from limbwise.bridge.keys import rig_curves
from limbwise.bridge.posing.dragging import Drag
from limbwise.bridge.posing.pose_status import read_status
from limbwise.bridge.retargeting import retarget
from limbwise.bridge.rig import open_rig
from limbwise.bridge.versions import is_shown
from limbwise.motion import paths
from limbwise.motion.retarget.options import RetargetOptions
from limbwise.solvers import rotations as rot
from support import data
from support.control_rigs import add_control_rig, bare_twin, made
from support.rigify import add_rigify
from support.scenes import activate, head, play

ops = bpy.ops.limbwise


def control(armature, purpose):
    name = made(armature, purpose)
    return armature.pose.bones.get(name) or bpy.data.objects[name]


def path(armature, bone, frames):
    return play(armature, frames)[:, armature.pose.bones.find(bone), :3, 3]


def same(first, second):
    return all(np.array_equal(first[name], second[name]) for name in first)


def test_a_control_or_a_deforming_bone_means_its_part_of_the_body():
    armature = add_control_rig("reverse_foot")
    rig = open_rig(armature)
    for purpose, role in {
        "end foot.L": "foot.L",
        "heel foot.R": "foot.R",
        "ball foot.L": "foot.L",
        "toe foot.L": "toe.L",
        "pole shin.R": "shin.R",
        "pole forearm.L": "forearm.L",
        "end hand.R": "hand.R",
    }.items():
        assert rig.body.role(rig.index(made(armature, purpose))) == role
        assert rig.index(rig.pose_bone(rig.body.bone(role)).name) == rig.index(role)


@pytest.mark.parametrize("kind", ["three_layers", "empties"])
def test_a_drag_moves_the_foot_by_its_control_and_a_cancel_restores_every_number(kind):
    armature = add_control_rig(kind)
    before, start = pose_values.read_values(armature), head(armature, "foot.L")
    drag = Drag(armature, "foot.L")
    drag.move((0, -0.2, 0.2), far=True)
    assert rot.norm(head(armature, "foot.L") - start - (0, -0.2, 0.2)) < 1e-3
    assert control(armature, "end foot.L").location.length > 0.1
    drag.cancel()
    assert same(pose_values.read_values(armature), before)


@pytest.mark.parametrize("kind", ["ik_on_the_shin", "one_leg_in_fk"])
def test_dragging_the_hips_leaves_the_feet_that_are_in_ik(kind):
    armature = add_control_rig(kind)
    before = {name: head(armature, name) for name in ("hips", "foot.L", "foot.R")}
    drag = Drag(armature, "hips")
    drag.move((0, 0, -0.3), far=True)
    drag.finish()
    drops = {name: (place - head(armature, name))[2] for name, place in before.items()}
    in_fk = 0.3 if kind == "one_leg_in_fk" else 0
    assert drops == pytest.approx({"hips": 0.3, "foot.L": 0, "foot.R": in_fk}, abs=1e-3)
    assert not any(control(armature, "pole shin.L").location)


def test_a_lock_goes_along_with_a_heel_a_pole_and_a_foot_control_on_rigify():
    armature = add_rigify(pole_vector=True)
    bones = armature.pose.bones
    bones["torso"].location.z = -0.1
    ops.lock_add(bone="foot_ik.L", kind="BOTH")
    for name, channel, value in (
        ("foot_heel_ik.L", "rotation_euler", (np.radians(30), 0, 0)),
        ("thigh_ik_target.L", "location", (0.3, 0, 0)),
        ("foot_ik.L", "location", (0, -0.1, 0)),
    ):
        asked = pose_values.read_values(armature)
        setattr(bones[name], channel, value)
        asked[channel][bones.find(name)] = getattr(bones[name], channel)
        bpy.context.view_layer.update()
        assert same(pose_values.read_values(armature), asked), name
    rolled = head(armature, "DEF-foot.L")
    assert rolled[2] > bones["DEF-foot.L"].bone.head_local.z + 0.03
    ops.reach(bone="torso", location=head(armature, "torso") - (0, 0, 0.1))
    assert rot.norm(head(armature, "DEF-foot.L") - rolled) < 1e-3
    assert bones["foot_heel_ik.L"].rotation_euler.x == pytest.approx(np.radians(30))
    ops.reach(bone="palm.R", location=head(armature, "palm.R") + (0.1, -0.1, 0.1))


def test_a_lock_goes_along_with_a_tweak():
    armature = add_control_rig("shared_bends")
    ops.lock_add(bone="foot.L", kind="BOTH")
    for purpose in ("tweak shin.L", "tweak foot.L"):
        control(armature, purpose).location.x = 0.04
        asked = pose_values.read_values(armature)
        bpy.context.view_layer.update()
        assert same(pose_values.read_values(armature), asked), purpose


@pytest.mark.parametrize(
    "kind", ["shared_bends", pytest.param("makehuman_ik", marks=data.needs_data)]
)
def test_a_fist_that_is_more_than_a_grip_can_give_does_not_bend_backward(kind):
    armature = add_control_rig(kind)
    opened = open_rig(armature)
    tips = [opened.body.map.bones[f"{finger}.3.L"] for finger in ("index", "middle", "little")]
    moves = []
    for each in (bare_twin(opened), armature):
        activate(each)
        start = np.array([head(each, tip) for tip in tips])
        ops.apply_command(name="Fist")
        moves.append(np.array([head(each, tip) for tip in tips]) - start)
    assert (rot.norm(moves[1] - moves[0]) < 0.6 * rot.norm(moves[0])).all()


def test_a_lock_goes_along_with_an_empty():
    armature = add_control_rig("empties")
    ops.lock_add(bone="foot.L", kind="BOTH")
    control(armature, "end foot.L").location.z += 0.2
    lifted = head(armature, "foot.L")
    armature.pose.bones["hips"].location.y = -0.1
    assert lifted[2] > 0.2 and rot.norm(head(armature, "foot.L") - lifted) < 1e-3


@pytest.mark.parametrize("kind", ["reverse_foot", "empties"])
def test_the_timeline_tools_key_the_controls_and_can_be_taken_back(kind):
    armature, frames = add_control_rig(kind), range(1, 41)
    ops.generate_walk(frame_start=1, frame_end=40)
    feet, hands = (path(armature, bone, frames) for bone in ("foot.L", "hand.L"))
    goal = hands[19] + (0, -0.1, 0.2)
    ops.adjust_clip(bone="hand.L", frame=20, location=goal, frame_start=10, frame_end=30)
    assert rot.norm(path(armature, "hand.L", [20])[0] - goal) < 2e-3
    ops.solver_keys_remove()
    assert np.abs(path(armature, "hand.L", frames) - hands).max() < 1e-5
    ops.make_path(bone="hand.L", frame_start=10, frame_end=30)
    curve = next(thing for thing in bpy.data.objects if thing.type == "CURVE")
    curve.location.z += 0.1
    activate(armature)
    ops.follow_path(bone="hand.L", curve=curve.name, frame_start=10, frame_end=30)
    places = paths.travel(read_path(curve), hands[9:30], "ACTION") + curve.location
    assert rot.norm(path(armature, "hand.L", range(10, 31)) - places).max() < 2e-3
    assert places[0] - hands[9] == pytest.approx((0, 0, 0.1), abs=1e-4)
    assert np.abs(path(armature, "foot.L", frames) - feet).max() < 2e-3
    ops.find_plants()
    assert {open_rig(armature).index(lock.bone) for lock in armature.limbwise_locks}


def test_hold_locks_follows_a_keyed_switch():
    armature, frames = add_control_rig("three_layers"), range(1, 12)
    armature.limbwise_posing.use_live_locks = False
    start, end = head(armature, "foot.L"), control(armature, "end foot.L")
    ops.lock_add(bone="foot.L", kind="BOTH")
    for frame, in_fk, drop in ((1, 0.0, 0), (5, 0.0, -0.1), (6, 1.0, -0.1), (11, 1.0, -0.2)):
        end["fk"], armature.pose.bones["hips"].location.y = in_fk, drop
        end.keyframe_insert('["fk"]', frame=frame)
        armature.pose.bones["hips"].keyframe_insert("location", frame=frame)
    assert rot.norm(path(armature, "foot.L", frames) - start).max() > 0.1
    ops.hold_locks(frame_start=1, frame_end=11)
    assert rot.norm(path(armature, "foot.L", frames) - start).max() < 1e-3


def test_poles_keep_their_distance_through_a_turn_and_the_rig_can_be_a_source():
    source, frames = add_figure(), range(1, 31)
    ops.generate_walk(frame_start=1, frame_end=30)
    for frame, angle in ((1, 0), (30, 2 * np.pi)):
        source.rotation_euler.z = angle
        source.keyframe_insert("rotation_euler", frame=frame)
    armature = add_control_rig("three_layers")
    retarget(source, armature)
    pole, knee = (path(armature, b, frames) for b in (made(armature, "pole shin.L"), "shin.L"))
    assert np.ptp(rot.norm(pole - knee)) < 0.01
    across = path(armature, "thigh.L", frames) - path(armature, "thigh.R", frames)
    assert rot.angle_between(pole - knee, np.cross(across, (0, 0, 1))).max() < np.radians(50)
    switch_curves = [name for name, _ in rig_curves(armature) if name.endswith('"]')]
    for limb in ("foot.L", "hand.R"):
        control(armature, f"end {limb}")["fk"] = 1.0
    armature.update_tag()
    assert rot.norm(path(armature, "shin.L", frames) - knee).max() < 1e-3 and not switch_curves
    again = add_figure()
    retarget(armature, again)
    thighs = [path(a, "shin.L", frames) - path(a, "thigh.L", frames) for a in (armature, again)]
    assert np.degrees(rot.angle_between(*thighs)).mean() < 3


@data.needs_data
def test_a_dog_walks_a_fox_with_ik_legs_on_planted_paws():
    fox = add_control_rig("handmade_fox_ik")
    bpy.ops.object.mode_set(mode="OBJECT")
    report = retarget(data.load("dog_walkrun.bvh"), fox)
    assert report.plants > 20 and not report.warnings
    for thing in bpy.data.objects:
        thing.hide_viewport = thing.type == "MESH"
    take = play(fox, range(150, 450))
    for paw in ("Front_Leg_Foot_L", "Front_Leg_Foot_R", "Back_Leg_Foot_L", "Back_Leg_Foot_R"):
        track = take[:, fox.pose.bones.find(paw), :3, 3]
        clearance = track[:, 2] - fox.data.bones[paw].head_local.z
        still = rot.norm(np.diff(track, axis=0)) < 2e-4
        assert clearance.min() > -0.005 and still.mean() > 0.15, paw
        assert np.abs(clearance[1:][still]).max() < 0.003


def test_a_handle_selects_the_control_that_is_in_view_and_in_charge():
    armature = add_control_rig("one_leg_in_fk")
    open_rig(armature).obstacles(())
    selects = {handle.label: handle.selects for handle in read_status(armature).handles}
    assert all(is_shown(armature.pose.bones[name]) for name in selects.values())
    assert selects["Left Foot"] == made(armature, "end foot.L")
    assert selects["Left Knee"] == made(armature, "pole shin.L")
    assert selects["Right Foot"] != made(armature, "end foot.R")


@data.needs_data
def test_knee_targets_are_searched_until_a_limited_chain_shows_the_pose():
    armature = add_control_rig("makehuman_ik")
    pair = armature, bare_twin(open_rig(armature))
    for each in pair:
        activate(each)
        ops.apply_command(name="Hands on Hips")
    for elbow in ("lowerarm01.L", "lowerarm01.R"):
        assert rot.norm(head(pair[0], elbow) - head(pair[1], elbow)) < 0.025


@data.needs_data
def test_a_reach_across_the_chest_goes_round_the_body_and_does_not_wring_it_aside():
    armature = add_control_rig("mixamo_control")
    names = open_rig(armature).body.map.bones
    ops.apply_command(name="Stand")
    for side in "LR":
        ops.lock_add(bone=names[f"foot.{side}"], kind="PLANT")
    start, standing = head(armature, names["upper_arm.R"]), pose_values.read_values(armature)
    for shift in (0, 0.003):
        pose_values.write_values(armature, standing)
        goal = np.array((0.132, -0.07, 1.384)) + shift
        ops.reach(bone=names["hand.R"], location=goal, chain="BODY", natural=True)
        assert rot.norm(head(armature, names["upper_arm.R"]) - start) < 0.1


def test_each_step_of_a_drag_shows_its_pose_and_its_end_sets_the_other_side_of_the_switch():
    armature = add_rigify()
    ops.apply_command(name="Crouch")
    ops.lock_add(bone="foot_ik.L", kind="BOTH")
    drag, joints = Drag(armature, "hand_ik.L", chain="BODY"), ("hand", "forearm", "shin", "foot")
    for step in range(1, 13):
        drag.move(step * np.array((-0.01, -0.02, 0.02)))
        meant = [drag.pull.world().point(drag.poser.rig.index(f"DEF-{j}.L"))[0] for j in joints]
        misses = rot.norm(np.array([head(armature, f"DEF-{j}.L") for j in joints]) - meant)
        assert (misses < (5e-4, 1e-2, 5e-3, 5e-4)).all(), step
    drag.finish()
    assert rot.norm(head(armature, "hand_fk.L") - head(armature, "DEF-hand.L")) < 1e-3


@data.needs_data
def test_a_solver_that_stalls_leaves_the_foot_in_place_and_a_knee_that_it_cannot_show_is_named():
    armature = add_control_rig("makehuman_ik")
    twin, source = bare_twin(open_rig(armature)), data.load("cmu_05_06_dance.bvh")
    for bone in twin.pose.bones:
        bone.use_ik_limit_y = False  # the rig twists each segment on its second bone
    options = RetargetOptions(
        use_frame_range=True, frame_start=262, frame_end=276, capture_rate=120
    )
    for each in (armature, twin):
        retarget(source, each, options)
    feet = [path(each, "foot.L", range(262, 277)) for each in (armature, twin)]
    assert rot.norm(feet[0] - feet[1]).max() < 0.002
    # The capture's thigh is twisted by 130 degrees here, so its knee points backward.
    [warning] = retarget(
        source, armature, replace(options, frame_start=188, frame_end=193)
    ).warnings
    assert "right leg" in warning and "limits" in warning


def test_a_reach_overhead_goes_straight_up_whichever_side_of_the_head_it_ends():
    activate(figure := add_figure())
    ops.apply_command(name="Stand")
    for side in "LR":
        ops.lock_add(bone=f"foot.{side}", kind="PLANT")
    standing, heads = pose_values.read_values(figure), []
    for y in (-0.02, 0.02):
        pose_values.write_values(figure, standing)
        ops.reach(bone="hand.R", location=(0.1, y, 1.85), chain="BODY", natural=True)
        heads.append(head(figure, "head"))
    assert rot.norm(heads[0] - heads[1]) < 0.06
