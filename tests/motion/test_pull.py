import numpy as np
from limbwise.motion.posing.pull import Pull
from limbwise.motion.posing.reach import Effector, PullOptions, reach
from limbwise.motion.posing.transform import hold_under_transform
from limbwise.solvers import rotations as rot
from support.characters import character, on_locked_feet, place, rest_pose

FIGURE = character()
REST = rest_pose(FIGURE)
bone = FIGURE.body.bone


def test_a_pull_follows_and_comes_home():
    pull = Pull(on_locked_feet(FIGURE), bone("hand.L"), np.zeros(3), PullOptions("BODY"))
    shift = np.array([-0.4, -0.5, -0.4])
    pull.glide(shift)
    assert rot.norm(place(FIGURE, pull.posing.pose, "hand.L") - pull.origin - shift) < 1e-4
    for share in np.linspace(1, 0, 11):
        pull.move(shift * share)
    assert np.abs(pull.posing.pose.rotation - REST.rotation).max() < 5e-3


def test_a_miss_names_what_held_the_bone_back():
    posing = on_locked_feet(FIGURE)
    for role, cause in (("foot.L", "It is locked"), ("hand.L", "within the locks")):
        goal = place(FIGURE, REST, role) + (1, 0, 0)
        solved = reach(posing, Effector(bone(role)), goal, None, "ALL", PullOptions())
        [warning] = posing.miss_warnings(solved, bone(role), role)
        assert cause in warning


def test_locks_hold_under_a_transform_that_disturbs_them_and_ignore_any_other():
    posing, attached = on_locked_feet(FIGURE), np.zeros(len(FIGURE.skeleton), bool)
    posing.pose = REST.copy()
    posing.pose.location[0, bone("hips"), 1] = -0.2
    assert hold_under_transform(posing, {bone("head")}, False, attached, REST.copy) is None
    solved = hold_under_transform(posing, {bone("hips")}, False, attached, REST.copy)
    assert np.allclose(
        place(FIGURE, solved.pose, "foot.L"), place(FIGURE, REST, "foot.L"), atol=1e-4
    )
    assert np.allclose(solved.pose.location[0, bone("hips")], (0, -0.2, 0), atol=1e-3)
