import numpy as np
import pytest
from limbwise.motion.locks.spec import FrameRange
from limbwise.motion.pose_solve.switches import ALL_SWITCHES
from limbwise.motion.posing.reach import Effector, PullOptions, reach
from limbwise.motion.timeline.carry import ClipSetup
from limbwise.motion.timeline.effector_edit import EffectorEdit
from limbwise.motion.timeline.holding import held_goal
from limbwise.motion.timeline.rework import changed_key_poses, range_warnings, solve_range
from limbwise.solvers import rotations as rot
from limbwise.solvers.tasks import finish
from support.characters import character, keyed, lock, on_locked_feet, place, poser, rest_pose

FIGURE = character()
REST = rest_pose(FIGURE)
SETUP = ClipSetup(FIGURE.skeleton, FIGURE.limits, (), FIGURE.length, 5e-4, 24)
bone = FIGURE.body.bone


def crouching():
    goal = place(FIGURE, REST, "hips") - (0, 0, 0.35)
    low = reach(on_locked_feet(FIGURE), Effector(bone("hips")), goal, None, "ALL", PullOptions())
    return keyed(FIGURE, {1: REST, 12: low.pose})


def held(clip, spec):
    return finish(solve_range(SETUP, clip, [held_goal(FIGURE, clip, spec, [spec])]))


def test_a_lock_holds_between_keys_and_the_keys_stay():
    clip, foot = crouching(), place(FIGURE, REST, "foot.L")
    assert rot.norm(place(FIGURE, clip.example, "foot.L") - foot).max() > 0.03
    [solution] = held(clip, lock(FIGURE, REST, "foot.L"))
    assert rot.norm(place(FIGURE, solution.pose, "foot.L") - foot).max() < 5e-4
    assert (solution.pose.rotation[[0, -1]] == clip.example.rotation[[0, -1]]).all()
    assert not range_warnings(FIGURE, clip, [solution])


def test_a_lock_out_of_reach_names_its_frames():
    clip = crouching()
    spec = lock(FIGURE, REST, "hand.L", "POSITION", chain="LIMB", ranges=[FrameRange(10, 12)])
    [warning] = range_warnings(FIGURE, clip, held(clip, spec))
    assert warning.startswith("The lock 'hand.L' is out of reach on frames 10")


def test_an_adjusted_plant_moves_as_a_whole_and_takes_its_lock_along():
    clip = keyed(FIGURE, {1: REST, 8: crouching().example.of_frames([8]), 20: REST})
    pin = lock(FIGURE, clip.example.of_frames([7]), "hand.L", ranges=[FrameRange(7, 9)])
    edit = EffectorEdit(FIGURE, bone("hand.L"), "LIMB", [], [pin], dict)
    change = edit.adjustment(clip, 8, pin.location + (-0.1, -0.1, 0), None)
    assert clip.frames[[change.first, change.last]].tolist() == [7, 9]
    [moved] = edit.moved_locks(clip, change)
    assert np.allclose(moved.location, pin.location + (-0.1, -0.1, 0))
    [solution] = finish(solve_range(SETUP, clip, edit.adjusting(clip, change)))
    assert rot.norm(place(FIGURE, solution.pose, "hand.L")[7] - moved.location) < 5e-4


@pytest.mark.parametrize("kind", ["BOTH", "PLANT"])
def test_pins_hold_between_keys_that_agree_and_step_between_those_that_differ(kind):
    def moved(pose, role, shift, locked):
        posing = poser(FIGURE, pose, [lock(FIGURE, pose, foot, kind) for foot in locked])
        goal, options = place(FIGURE, pose, role) + shift, PullOptions(posture=ALL_SWITCHES)
        return reach(posing, Effector(bone(role)), goal, None, "ALL", options).pose

    stride = moved(REST, "hips", (0, -0.25, -0.08), ["foot.L", "foot.R"])
    stride = moved(stride, "foot.L", (0, -0.5, 0), ["foot.R"])
    clip = keyed(FIGURE, {1: REST, 20: stride})
    pins = [lock(FIGURE, stride, f"foot.{side}", kind, keyed=True) for side in "LR"]
    goals = [held_goal(FIGURE, clip, pin, pins) for pin in pins]
    solutions = finish(solve_range(SETUP, clip, goals))
    assert not range_warnings(FIGURE, clip, solutions)
    assert not changed_key_poses(clip, solutions)[0].any()
    poses = {each: s.pose for s in solutions for each in s.chain.bones}
    left, right = (place(FIGURE, poses[bone(f"shin.{side}")], f"toe.{side}") for side in "LR")
    assert rot.norm(right - right[0]).max() < 1e-3
    assert left[:, 2].min() > left[0, 2] - 1e-3 and left[10, 2] > left[0, 2] + 0.04

    for pin in pins:
        pin.keyed = False
    solutions = finish(solve_range(SETUP, clip, [held_goal(FIGURE, clip, p, pins) for p in pins]))
    assert changed_key_poses(clip, solutions)[0].tolist() == [True] + [False] * 19
