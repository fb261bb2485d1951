"""Natural posture, the Plant lock, swivel and X-Mirror, on the sample figure without Blender."""

import numpy as np
import pytest
from limbwise.body.anatomy import FORWARD, LEFT, UP, outward
from limbwise.body.masses import masses_of
from limbwise.motion.locks.capture import captured
from limbwise.motion.locks.plant import resting_rotations
from limbwise.motion.pose_solve.switches import ALL_SWITCHES
from limbwise.motion.posing.pull import Pull
from limbwise.motion.posing.reach import Effector, PullOptions, reach
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from support.characters import character, lock, on_locked_feet, place, poser, standing

FIGURE = character()
BODY, STAND = FIGURE.body, standing(FIGURE)
GESTURES = {
    "crouch": ("hips", (0, 0, -0.4)),
    "sit back": ("hips", (0, 0.22, -0.26)),
    "tiptoe": ("hips", (0, -0.05, 0.045)),
    "pick up": ("hand.R", (0.1, -0.4, -0.58)),
    "overhead": ("hand.R", (0, -0.1, 1.08)),
    "across": ("hand.R", (0.36, -0.2, 0.45)),
}


def start(role, posing=None, without=(), chain="BODY", **options):
    posing = posing or on_locked_feet(FIGURE, STAND, "PLANT")
    options = PullOptions(chain, posture=ALL_SWITCHES - set(without), **options)
    return Pull(posing, BODY.bone(role), np.zeros(3), options)


def pulled(role, shift, *arguments, **options):
    pull = start(role, *arguments, **options)
    pull.glide(np.array(shift, float))
    assert pull.result().reached and all(miss.reached for miss in pull.result().locks)
    return pull.posing.pose


def way(pose, role, direction):
    return BODY.frame(forward(FIGURE.skeleton, pose), role)[0] @ direction


def degrees(first, second):
    return np.degrees(rot.angle_between(first, second))


def turns(first, second):
    return np.degrees(rot.norm(rot.to_vector(rot.transposed(first) @ second)))


def heel_lift(pose):
    return degrees(way(pose, "foot.L", UP), UP)


@pytest.mark.parametrize("gesture", GESTURES)
def test_a_gesture_is_smooth_holds_the_balls_and_comes_home(gesture):
    role, shift = GESTURES[gesture]
    pull, poses = start(role), [STAND]
    for share in (*np.linspace(0, 1, 61)[1:], *np.linspace(1, 0, 61)[1:]):
        pull.move(share * np.array(shift))
        poses.append(pull.posing.pose)
    pull.settle()
    rotations = np.array([pose.rotation[0] for pose in (*poses, pull.posing.pose)])
    assert turns(rotations[:-1], rotations[1:]).max() < 10
    assert turns(rotations[0], rotations[-1]).max() < 0.5
    assert rot.norm(place(FIGURE, poses[60], role) - pull.origin - shift) < 1e-3
    balls = np.array([place(FIGURE, pose, "toe.L") for pose in poses])
    assert rot.norm(balls - balls[0]).max() < 3e-4


@pytest.mark.parametrize("posture", [None, ALL_SWITCHES])
def test_a_heel_lifts_only_for_a_deep_squat_or_a_tiptoe(posture):
    def hips_by(*shift):
        goal, hips = place(FIGURE, STAND, "hips") + shift, Effector(BODY.bone("hips"))
        posing = on_locked_feet(FIGURE, STAND, "PLANT")
        solved = reach(posing, hips, goal, None, "ALL", PullOptions(posture=posture))
        assert solved.reached and solved.locks[0].reached
        assert degrees(way(solved.pose, "toe.L", UP), UP) < 0.1
        return solved.pose

    assert heel_lift(hips_by(0, 0, -0.08)) < 0.2
    assert heel_lift(hips_by(0, -0.04, 0.04)) > 10
    squat = hips_by(0, 0, -0.5)
    assert heel_lift(squat) > 15
    assert degrees(way(squat, "shin.L", UP), way(squat, "foot.L", UP)) == pytest.approx(35, abs=3)


def test_a_plant_on_a_deep_flat_squat_moves_nothing():
    squat = pulled("hips", (0, 0, -0.5), on_locked_feet(FIGURE, STAND, "BOTH"))
    assert on_locked_feet(FIGURE, squat, "PLANT").begin().moved() == ([], [])


def test_a_lifted_heel_comes_down_after_the_lock_is_set_anew_and_when_the_foot_is_moved():
    plants = [lock(FIGURE, STAND, f"foot.{side}", "PLANT") for side in "LR"]
    squat = pulled("hips", (0, 0, -0.5))
    world = forward(FIGURE.skeleton, squat)
    again = [captured(spec, FIGURE, world) for spec in plants]
    assert heel_lift(pulled("hips", (0, 0, 0.45), poser(FIGURE, squat, again))) < 0.5
    freed = poser(FIGURE, squat, plants[1:])
    freed.resting = resting_rotations(plants[0], FIGURE, world)
    stepped = pulled("foot.L", (0, -0.4, 0), freed, chain="LIMB")
    assert heel_lift(stepped) < 1 and degrees(way(stepped, "toe.L", UP), UP) < 1


def behind_the_ankles(pose):
    centre = masses_of(FIGURE.skeleton, BODY).centre(forward(FIGURE.skeleton, pose))[0]
    return centre[1] - place(FIGURE, STAND, "foot.L")[1]


def test_the_trunk_leans_to_balance_unless_a_hand_bears_it_and_a_hopeless_pull_is_followed():
    assert degrees(way(pulled(*GESTURES["crouch"]), "spine.3", UP), UP) > 12
    assert behind_the_ankles(pulled(*GESTURES["sit back"])) < 0.02
    assert behind_the_ankles(pulled(*GESTURES["sit back"], without=["use_balance"])) > 0.1
    locks = [lock(FIGURE, STAND, role, "POSITION") for role in ("foot.L", "foot.R", "hand.L")]
    held = pulled(*GESTURES["sit back"], poser(FIGURE, STAND, locks))
    assert degrees(way(held, "hips", UP), UP) < 1
    assert behind_the_ankles(pulled("hips", (0, 0.6, -0.5))) > 0.1


def test_a_free_arm_hangs_and_the_head_stays_level_each_by_its_switch():
    def measures(pose):
        ears = 90 - degrees(way(pose, "head", LEFT), UP)
        was, now = (way(each, "upper_arm.L", outward("L")) for each in (STAND, pose))
        return degrees(was, now), abs(ears)

    hang, tilt = measures(pulled(*GESTURES["pick up"]))
    assert hang < 15 and tilt < 3
    stiff = measures(pulled(*GESTURES["pick up"], without=["use_hanging_arms", "use_level_head"]))
    assert stiff[0] > 40 and stiff[1] > 2 * tilt


def test_the_shoulder_lifts_with_a_hand_overhead():
    def lift(**options):
        pose = pulled("hand.R", (0, -0.1, 0.95), chain="LIMB", **options)
        return (place(FIGURE, pose, "upper_arm.R") - place(FIGURE, STAND, "upper_arm.R"))[2]

    assert lift() > lift(without=["use_shoulders"]) + 0.02


def test_a_pose_that_is_off_balance_with_a_tilted_head_does_not_relax():
    odd = pulled(*GESTURES["sit back"], without=ALL_SWITCHES)
    odd.rotation[0, BODY.bone("head")] = rot.about(rot.Z, 0.4)
    pose = pulled("hand.R", (0, -0.002, 0), on_locked_feet(FIGURE, odd, "PLANT"))
    assert turns(odd.rotation, pose.rotation).max() < 1


@pytest.mark.parametrize(("joint", "end"), [("forearm.L", "hand.L"), ("shin.L", "foot.L")])
def test_an_elbow_or_knee_swivels_and_the_end_stays(joint, end):
    bent = pulled(end, (0, -0.15, 0.25), poser(FIGURE, STAND), chain="LIMB")
    pose = pulled(joint, (0.15, 0, 0), poser(FIGURE, bent))
    assert rot.norm(place(FIGURE, pose, end) - place(FIGURE, bent, end)) < 1e-4
    assert (place(FIGURE, pose, joint) - place(FIGURE, bent, joint))[0] > 0.06


def test_a_moved_foot_stays_level():
    def tilt(**options):
        pose = pulled("foot.L", (0, -0.35, 0.25), poser(FIGURE, STAND), chain="LIMB", **options)
        return degrees(way(pose, "foot.L", FORWARD), FORWARD)

    assert tilt() < 0.5 < 5 < tilt(without=["use_level_feet"])


@pytest.mark.parametrize("role", ["hand", "forearm"])
def test_x_mirror_poses_the_other_side_alike_even_from_an_uneven_pose(role):
    uneven = pulled("hand.L", (0, -0.25, 0.25), poser(FIGURE, STAND), chain="LIMB")
    twin = BODY.bone(f"{role}.R")
    pose = pulled(f"{role}.L", (0.1, -0.05, 0.1), poser(FIGURE, uneven), chain="LIMB", twin=twin)
    for part in ("forearm", "hand"):
        left, right = (place(FIGURE, pose, f"{part}.{side}") for side in "LR")
        assert np.allclose(left * (-1, 1, 1), right, atol=2e-3)


def deepest(pose, side):
    """Of a forearm and hand in the trunk."""
    return FIGURE.surface.keep_out(side).depths(forward(FIGURE.skeleton, pose)).max()


def test_a_forearm_passes_in_front_of_the_trunk():
    shift = (0.34, -0.19, 0.45)
    assert deepest(pulled("hand.R", shift), "R") < 0.005
    assert deepest(pulled("hand.R", shift, without=["use_clearance"]), "R") > 0.02


def test_fingers_that_reach_the_floor_stay_above_it():
    def lowest(**options):
        pose = pulled("hand.R", (0, -0.4, 0.1 - place(FIGURE, STAND, "hand.R")[2]), **options)
        hand = FIGURE.surface.flesh("hand.R")
        return hand.patches(hand.outline).lowest(forward(FIGURE.skeleton, pose))[..., 2].min()

    assert lowest() > -0.004 > -0.04 > lowest(without=["use_floor"])
