import math

import bpy
import numpy as np
import pytest
from limbwise.bridge.posing import reaching
from limbwise.bridge.posing.poser import RigPoser
from limbwise.bridge.rig import open_rig
from limbwise.bridge.versions import curves_of
from limbwise.solvers import rotations as rot
from limbwise.solvers.goals.position import Position
from limbwise.solvers.kinematics import forward
from mathutils import Euler, Quaternion
from support import arms
from support.data import HUMANOID_RIGS, load, needs_data
from support.posing import (
    FEET,
    SOLVERS,
    bulge,
    changed_bones,
    gap,
    heads,
    numbers,
    posed_figure,
    reach,
    turn_on_auto_keying,
)
from support.scenes import activate, build_armature, editing, head, randomise_rolls

ARM = ("upper_arm.L", "forearm.L", "hand.L")
PLAIN_ARM = ("upper", "lower", "hand")


@pytest.mark.parametrize(
    ("solver", "goals", "least"),
    [
        ("NLP", 40, 40),
        ("LIMB", 20, 19),
        ("VARIABLE_METRIC", 5, 4),
        ("CCD", 3, 2),
        ("TRANSPOSE", 4, 1),
    ],
)
def test_a_seven_dof_arm_reaches_within_its_limits(solver, goals, least):
    arm, solved = arms.seven_dof_arm(), 0
    for goal in arms.random_goals(arm, goals, seed=1):
        for bone in arm.pose.bones:
            bone.rotation_quaternion = (1, 0, 0, 0)
        place, turn = goal.decompose()[:2]
        warnings = reaching.reach(arm, "hand", place, turn, solver=solver)
        distance, degrees = arms.shown_miss(arm, goal)
        assert arms.limit_excess(arm) < 0.01
        assert warnings or (distance < 1e-3 and degrees < 1)
        solved += distance < 1e-3 and degrees < 1
    assert solved >= least


@needs_data
@pytest.mark.parametrize("name", HUMANOID_RIGS)
def test_every_humanoid_crouches_with_its_feet_locked(name):
    armature = load(name)
    activate(armature)
    body = open_rig(armature).body
    hips, length = body.map.bones["hips"], body.leg_length
    legs = [
        [body.map.bones[f"{part}.{side}"] for part in ("thigh", "shin", "foot")] for side in "LR"
    ]
    feet, start = [leg[2] for leg in legs], numbers(armature)
    planted, goal = heads(armature, feet), head(armature, hips) - (0, 0, 0.4 * length)
    ahead = np.cross(head(armature, legs[0][0]) - head(armature, legs[1][0]), (0, 0, 1))
    for foot in feet:
        bpy.ops.limbwise.lock_add(bone=foot)
    reach(hips, goal, chain="BODY")
    assert np.linalg.norm(heads(armature, feet) - planted, axis=1).max() < length / 900
    assert gap(armature, hips, goal) < length / 900
    for leg in legs:
        assert bulge(armature, leg) @ ahead / np.linalg.norm(ahead) > 0.15 * length
    assert changed_bones(armature, start) == {hips, *legs[0], *legs[1]}


@needs_data
def test_the_fox_poses_with_four_locks():
    fox = load("fox.glb")
    activate(fox)
    body = open_rig(fox).body
    paws = [body.map.bones[f"{part}.{side}"] for part in ("hand", "toe") for side in "LR"]
    for paw in paws:
        bpy.ops.limbwise.lock_add(bone=paw)
    planted, hips, length = heads(fox, paws), body.map.bones["hips"], body.leg_length
    for bone, shift in ((hips, (0.1, 0.1, -0.3)), (body.map.bones["head"], (0.2, 0, -0.25))):
        goal = head(fox, bone) + np.array(shift) * length
        reach(bone, goal, chain="BODY")
        assert gap(fox, bone, goal) < length / 900
        assert np.abs(heads(fox, paws) - planted).max() < length / 900


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("human_limits", [True, False])
def test_straight_legs_bend_forward_whatever_the_rolls(solver, human_limits):
    figure = posed_figure()
    randomise_rolls(figure)
    activate(figure)
    figure.limbwise_posing.use_human_limits = human_limits
    for foot in FEET:
        bpy.ops.limbwise.lock_add(bone=foot)
    planted, goal = heads(figure, FEET), head(figure, "hips") - (0, 0, 0.3)
    reach("hips", goal, solver=solver)
    assert np.abs(heads(figure, FEET) - planted).max() < 1e-4
    assert gap(figure, "hips", goal) < (1e-4 if solver in ("NLP", "LIMB") else 5e-3)
    knee = bulge(figure, ("thigh.L", "shin.L", "foot.L"))
    assert knee[1] < -0.25 and abs(knee[0]) < (0.15 if solver == "CCD" else 0.03)


def sweep(armature, limb, directions, distances):
    """The largest move of the elbow in one step, and the least cosine between bend directions."""
    poser = RigPoser(open_rig(armature))
    pose, bones, elbows, bulges = poser.pose, list(map(poser.rig.index, limb)), [], []
    for place in head(armature, limb[0]) + distances[:, None] * directions:
        chain = poser.chain_for(bones[2], "LIMB", None, turns_itself=False)
        pose = poser.begin(pose).solve([Position(bones[2], place)], chain).pose  # as Reach does
        shoulder, elbow, wrist = forward(poser.rig.skeleton, pose).heads[0, bones]
        elbows.append(elbow)
        bulges.append(rot.reject(elbow - shoulder, rot.unit(wrist - shoulder)))
    bulges = np.array([side / size for side in bulges if (size := np.linalg.norm(side)) > 0.01])
    steps = np.linalg.norm(np.diff(elbows, axis=0), axis=1)
    return steps.max(), np.sum(bulges[1:] * bulges[:-1], axis=1).min()


def human_arm():
    return posed_figure(), ARM, np.array([[0.55, -0.6, 0], [0.45, 0.4, 0], [0, 0, 0.6]])


def limited_arm():
    return arms.seven_dof_arm(), PLAIN_ARM, np.array([[0, 0.7, 0.5], [0.5, 0, 0], [0, -0.3, 0.4]])


def free_arm():
    arm = arms.seven_dof_arm({})
    arm.pose.bones["lower"].rotation_quaternion = Quaternion((-0.6, 0, 0.8), 1)
    return arm, PLAIN_ARM, np.array([[0, 0, 0], [0, 1.0, 0], [1, 0, 0]])


@pytest.mark.parametrize("build", [human_arm, limited_arm, free_arm])
def test_the_elbow_never_flips(build):
    armature, limb, axes = build()
    turn = np.radians(np.arange(361))
    circle = np.column_stack([turn**0, np.cos(turn), np.sin(turn)]) @ axes
    circle /= np.linalg.norm(circle, axis=1, keepdims=True)
    # One lap: round at first, then twice out of reach and back.
    distances = 0.42 + 0.25 * np.sin(2 * turn) ** 2 * (turn > np.pi)
    step, cosine = sweep(armature, limb, circle, distances)
    assert step < 0.06 and cosine > 0.8


def test_an_unreachable_goal_gives_the_nearest_pose_and_the_miss():
    arm = arms.seven_dof_arm({})
    for place in ((3, 0, 0), (0, -2, 0), (0, 0, 1e6)):
        [warning] = reaching.reach(arm, "hand", place, None)
        assert gap(arm, "hand", 0.57 * np.sign(place)) < 1e-3
    [warning] = reaching.reach(arm, "hand", (0, 0, 1), None)
    assert "'hand' is off by 43 cm" in warning


def test_chains_move_only_their_own_bones():
    figure = posed_figure()
    arm, trunk = {"clavicle.L", *ARM[:2]}, {"spine", "chest", "upper_chest"}
    chains = {
        "BONE": set(),
        "LIMB": arm,
        "BASE": arm | trunk - {"spine"},
        "BODY": arm | trunk | {"hips"},
    }
    for chain, expected in chains.items():
        before = numbers(figure)
        reach("hand.L", (0.5, -1.2, 0.9 + len(expected) / 20), chain=chain, base="chest")
        assert changed_bones(figure, before) == expected
    assert gap(figure, "hand.L", (0.5, -1.2, 1.25)) < 1e-4


def test_within_its_reach_the_arm_does_most_of_a_whole_body_move():
    figure = posed_figure(FEET)
    crown, wrist = heads(figure, ("head", "hand.L"))
    reach("hand.L", (0.3, -0.3, 1.3), chain="BODY")
    assert gap(figure, "head", crown) < gap(figure, "hand.L", wrist) / 4


def test_a_bending_arm_drops_its_elbow_but_a_posed_elbow_stays():
    figure = posed_figure()
    reach("hand.L", (0.2, -0.3, 1.45))
    assert bulge(figure, ARM)[2] < -0.12
    figure = posed_figure()
    figure.pose.bones["forearm.L"].rotation_quaternion = Quaternion((1, 0, 0), 1.2)
    reach("hand.L", (0.2, -0.3, 1.45))
    assert abs(bulge(figure, ARM)[2]) < 0.03


def test_a_pose_outside_a_limit_does_not_jump_and_gets_no_worse():
    arm = arms.seven_dof_arm()
    arm.pose.bones["upper"].rotation_quaternion = Quaternion((0, 0, 1), math.radians(100))
    arm.pose.bones["lower"].rotation_quaternion = Euler((1, 0.3, 0.2)).to_quaternion()
    elbow, excess = head(arm, "lower"), arms.limit_excess(arm)
    reach("hand", head(arm, "hand") + (0.002, 0.002, 0))
    assert 0 < gap(arm, "lower", elbow) < 0.01
    reach("hand", (0, -0.5, 0))
    assert arms.limit_excess(arm) < excess * 1.05


@pytest.mark.parametrize(("stiffness", "ratio"), [(0.5, 0.354), (0.9, 0.032)])
def test_stiffness_means_what_it_does_in_blender(stiffness, ratio):
    bones = [("a", None, (0, 0, 0), (0, 1, 0)), ("b", "a", (0, 0, 0), (0, 1, 0))]
    arm = build_armature([*bones, ("tip", "b", (0, 1, 0), (0, 1.1, 0))])
    activate(arm)
    arm.pose.bones["a"].ik_stiffness_x = stiffness
    reach("tip", (0, math.cos(0.4), math.sin(0.4)))
    stiff, free = (arm.pose.bones[name].rotation_quaternion.angle for name in "ab")
    assert stiff / free == pytest.approx(ratio, rel=0.05)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "YZX", "QUATERNION"])
@pytest.mark.parametrize("locked", [(0,), (1,), (2,), (0, 1), (1, 2), (0, 1, 2)])
def test_locked_rotation_channels_keep_their_numbers(mode, locked):
    chain = arms.straight_chain(dict.fromkeys("abcd", 0.3))
    bone = chain.pose.bones["b"]
    bone.rotation_mode, bone.lock_rotation = mode, [axis in locked for axis in range(3)]
    bone.rotation_euler = (0.3, -0.2, 0.4)
    reach("d", (0.35, 0.4, 0.3))
    assert gap(chain, "d", (0.35, 0.4, 0.3)) < 1e-4
    was = np.zeros(3) if mode == "QUATERNION" else np.array((0.3, -0.2, 0.4))
    now = np.array(bone.rotation_quaternion[1:] if mode == "QUATERNION" else bone.rotation_euler)
    assert np.abs(now - was)[list(locked)].max() < 1e-6
    assert len(locked) == 3 or np.abs(now - was).max() > 1e-3


def test_a_transform_lock_on_a_human_knee_keeps_it_bending_forward():
    figure = posed_figure()
    shin = figure.pose.bones["shin.L"]
    shin.rotation_mode, shin.lock_rotation = "XYZ", (False, True, True)
    reach("foot.L", (0.1, -0.1, 0.45))
    assert shin.rotation_euler.x > 1 and np.abs(shin.rotation_euler[1:]).max() < 1e-6


@pytest.mark.parametrize("solver", SOLVERS[:4])
def test_a_sliding_joint_slides_within_its_range_and_loose_bones_do_not(solver):
    chain = arms.straight_chain(dict.fromkeys(("base", "piston", "tip"), 0.5))
    with editing(chain) as bones:
        bones["piston"].use_connect = bones["tip"].use_connect = False
    activate(chain)
    piston = chain.pose.bones["piston"]
    piston.lock_location, piston.lock_rotation = (True, False, True), (True, True, True)
    reach("tip", (0.9, 1.2, 0), solver=solver)
    assert gap(chain, "tip", (0.9, 1.2, 0)) < 1e-3
    assert np.allclose(piston.location, (0, 0.5, 0), atol=1e-3)
    stop = piston.constraints.new("LIMIT_LOCATION")
    stop.owner_space, stop.use_max_y, stop.max_y = "LOCAL", True, 0.75
    [warning] = reaching.reach(chain, "tip", (0, 3, 0), None, solver=solver)
    assert "'piston'" in warning and piston.location.y == pytest.approx(0.75)
    assert not any(chain.pose.bones["tip"].location) and not any(chain.pose.bones["base"].location)


def test_targets_are_the_cursor_or_an_object_and_one_axis_may_count():
    figure, scene = posed_figure(), bpy.context.scene
    scene.cursor.location = (0.4, -0.3, 1.3)
    bpy.ops.limbwise.reach(bone="hand.L", target="CURSOR")
    assert gap(figure, "hand.L", scene.cursor.location) < 1e-4
    cup = bpy.data.objects.new("Cup", None)
    scene.collection.objects.link(cup)
    cup.location, cup.rotation_euler = (0.3, -0.35, 1.2), (0, 0, math.pi)
    figure.data.bones.active = figure.data.bones["hand.L"]
    bpy.ops.limbwise.reach(target="OBJECT", target_object="Cup", use_rotation=True, held_axes="Y")
    assert gap(figure, "hand.L", cup.location) < 1e-4
    assert np.allclose(figure.pose.bones["hand.L"].y_axis, (0, -1, 0), atol=1e-3)


def test_a_mirrored_object_reaches_its_own_pose_again():
    arm = arms.seven_dof_arm()
    arm.scale, arm.rotation_euler = (-2, 2, 2), (0.3, 1, 0)
    [goal] = arms.random_goals(arm, 1)
    place, turn, _ = goal.decompose()
    reach("hand", place, rotation=turn, use_rotation=True)
    assert np.allclose(arm.matrix_world @ arm.pose.bones["hand"].matrix, goal, atol=1e-3)


def test_a_constraint_on_the_chain_is_named_and_a_driver_is_solved_through():
    figure, goal = posed_figure(), (0.4, -0.3, 1.3)
    for name in ("forearm.L", "shin.R"):
        figure.pose.bones[name].constraints.new("LIMIT_ROTATION")
    [warning] = reaching.reach(figure, "hand.L", goal, None)
    assert "'forearm.L'" in warning and "shin" not in warning
    figure.pose.bones["chest"].driver_add("rotation_quaternion", 1)
    reach("hand.R", (-0.4, -0.3, 1.3))
    assert gap(figure, "hand.R", (-0.4, -0.3, 1.3)) < 1e-4
    limit = figure.pose.bones["forearm.L"].constraints[0]
    limit.use_limit_x = limit.use_limit_y = limit.use_limit_z = True
    warnings = reaching.reach(figure, "hand.L", (0.3, -0.25, 1.4), None)
    assert any("left arm" in each and "'forearm.L'" in each for each in warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bone": "paw"}, "no bone named 'paw'"),
        ({"location": (math.nan, 0, 0)}, "not a number"),
        ({"location": (math.inf, 0, 0)}, "not a number"),
        ({"use_rotation": True, "rotation": (0, 0, 0, 0)}, "all zeros"),
        ({"chain": "BASE"}, "no base bone"),
        ({"chain": "BASE", "base": "foot.R"}, "one of its parents"),
        ({"target": "OBJECT", "target_object": "Cup"}, "no object named 'Cup'"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(options, words):
    figure = posed_figure()
    before = numbers(figure)
    with pytest.raises(RuntimeError, match=words):
        bpy.ops.limbwise.reach(**{"bone": "hand.L", "location": (0.4, -0.3, 1.3)} | options)
    assert (numbers(figure) == before).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_bone_scaled_to_nothing_gives_no_nan(solver):
    figure = posed_figure(FEET)
    figure.pose.bones["upper_arm.L"].scale = (0, 0, 0)
    reach("hand.L", (0.4, -0.3, 1.3), use_rotation=True, solver=solver)
    assert np.isfinite(numbers(figure)).all()


def test_auto_keying_keys_what_moved_and_a_failure_there_restores_the_pose(monkeypatch):
    figure = posed_figure(FEET)
    before, tools = numbers(figure), bpy.context.scene.tool_settings
    turn_on_auto_keying()
    with monkeypatch.context() as patch:
        patch.setattr(reaching, "auto_key", lambda *_: 1 / 0)
        with pytest.raises(RuntimeError, match="ZeroDivisionError"):
            reach("hips", (0, 0, 0.7))
    assert (numbers(figure) == before).all()
    reach("hips", (0, 0, 0.7))
    assert {curve.data_path.split('"')[1] for curve in curves_of(figure)} == changed_bones(
        figure, before
    )
    bpy.context.preferences.edit.use_keyframe_insert_available = True
    [warning] = reaching.reach(figure, "hand.L", (0.4, -0.3, 1), None)
    assert "skipped 'clavicle.L'" in warning
    turn_on_auto_keying()
    tools.auto_keying_mode = "REPLACE_KEYS"
    bpy.context.scene.frame_set(9)
    reach("hips", (0, 0, 0.6))
    assert {len(curve.keyframe_points) for curve in curves_of(figure)} == {1}
