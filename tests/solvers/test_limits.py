import numpy as np
import pytest
from limbwise.solvers import rotations as rot
from limbwise.solvers.chain import Chain
from limbwise.solvers.egik import Imitation, corrected, solve_clip
from limbwise.solvers.goals.aim import Aim, Direction
from limbwise.solvers.goals.balance import Balance, Masses
from limbwise.solvers.goals.line import Line
from limbwise.solvers.goals.position import Position
from limbwise.solvers.goals.within_limits import limit_goals
from limbwise.solvers.limits import JointLimit, Limits
from limbwise.solvers.linkage import Linkage
from limbwise.solvers.pose.problem import Problem
from limbwise.solvers.skeleton import Pose, Skeleton
from limbwise.solvers.tasks import finish

OVAL = JointLimit(np.radians([-30, -20, -100]), np.radians([80, 45, 20]))
ARM = Skeleton.plain("abcd", [-1, 0, 1, 2], np.array([[0, y, 0] for y in (0, 0.5, 1, 1.2)]))


def test_clamping_lands_on_blenders_ellipse_and_leaves_the_inside_alone():
    pose = Pose.at_rest(1, 500)
    pose.rotation = rot.from_vector(np.random.default_rng(0).normal(size=(500, 1, 3)) * 0.6)
    clamped, cut = Limits(lambda bone: OVAL).clamp(pose, [0])

    def measure(rotations):
        twist = rot.twist_angle(rotations[:, 0], rot.Y)
        swing = rot.to_quaternion(rotations[:, 0] @ rot.about(rot.Y, -twist))[:, 1::2]
        ends = np.where(swing < 0, OVAL.low[::2], OVAL.high[::2])
        return rot.norm(swing / np.sin(ends / 2)), twist

    (size, twist), (new_size, new_twist) = measure(pose.rotation), measure(clamped.rotation)
    assert cut == [0] and 100 < (size > 1).sum() < 400
    assert np.allclose(new_size, np.minimum(size, 1))
    assert np.allclose(new_twist, twist.clip(OVAL.low[1], OVAL.high[1]))


@pytest.mark.parametrize("mirrored", [False, True])
def test_jacobians_match_finite_differences(mirrored):
    random = np.random.default_rng(1)
    frames = rot.from_vector(random.normal(size=(2, 3)))
    table = [
        JointLimit(movable=np.ones(3, bool)),
        JointLimit(before=frames[0], after=frames[1], mobility=np.arange(1.0, 4)),
        JointLimit(held=np.array([False, True, False]), euler="ZYX"),
        JointLimit(),
    ]
    pose = Pose.at_rest(4, 1, np.diag([-2.0 if mirrored else 2, 2, 2, 1]))
    pose.rotation = rot.from_vector(random.normal(size=(1, 4, 3)))
    masses = Masses(np.arange(3), random.normal(size=(3, 3)), np.array([0.5, 0.3, 0.2]))
    goals = [
        Line(3, np.ones(3), rot.unit(np.ones(3)), rot.X),
        Aim(3, rot.Y, np.ones(3), rot.Z),
        Direction(2, rot.X, rot.Z),
        Balance(masses, [(0, rot.X), (3, rot.Z)], rot.X),
        *limit_goals(ARM, Limits(lambda bone: OVAL), range(4), Pose.at_rest(4, 1, pose.placement)),
    ]
    chain = Chain(dict.fromkeys(range(4), 1.0), {0: 1.0})
    problem = Problem(ARM, Limits(table.__getitem__), chain, goals, (), pose, 3.0)
    state = problem.state(problem.values_of(pose) + 0.2)
    steps = 1e-6 * np.eye(len(state.values))
    ahead, behind = (
        [problem.state(state.values + s).residual for s in way] for way in (steps, -steps)
    )
    assert np.allclose(np.subtract(ahead, behind).T / 2e-6, state.jacobian, atol=1e-5)
    assert np.count_nonzero(state.residual[-16:]) > 3


def test_limit_goals_keep_a_clip_within_limits():
    limits, example = Limits(lambda bone: OVAL), Pose.at_rest(4, 12)
    chain, path = Chain({0: 1.0, 1: 1.0}), np.linspace((0, 1, 0), (-0.9, 0.2, -0.2), 12)

    def excess(guards):
        linkage = Linkage(ARM, chain.joints(limits), [Position(2, path), *guards], 1.0)
        solved = corrected(
            linkage, example, finish(solve_clip(linkage, example, Imitation(), 2, iterations=80))
        )
        return np.abs(limits.clamp(solved, [0, 1])[0].rotation - solved.rotation).max()

    assert excess([]) > 0.3
    assert excess(limit_goals(ARM, limits, chain.turns, example, 100)) < 0.02
