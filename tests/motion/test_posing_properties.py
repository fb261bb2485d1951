"""Random skeletons, poses, limits, scales and goals."""

from dataclasses import replace

import numpy as np
import pytest
from limbwise.motion.pose_solve.results import Lock
from limbwise.motion.pose_solve.session import Posing
from limbwise.solvers import rotations as rot
from limbwise.solvers.chain import Chain
from limbwise.solvers.goals.aim import Aim, Direction
from limbwise.solvers.goals.attach import Attach
from limbwise.solvers.goals.line import Line
from limbwise.solvers.goals.orientation import Orientation
from limbwise.solvers.goals.plane import Floor, Plane
from limbwise.solvers.goals.position import Position
from limbwise.solvers.kinematics import forward
from limbwise.solvers.limits import JointLimit, Limits
from limbwise.solvers.pose import search
from limbwise.solvers.skeleton import Pose, Skeleton

SOLVERS = list(search.SOLVERS)


def random_limit(random):
    bounded = random.random(3) < 0.7
    return JointLimit(
        low=np.where(bounded, -random.uniform(0.2, 2, 3) * (random.random(3) < 0.8), -np.inf),
        high=np.where(bounded, random.uniform(0.2, 2, 3), np.inf),
        held=random.random(3) < 0.2,
        mobility=random.uniform(0.2, 1, 3),
        movable=random.random(3) < 0.5,
    )


def random_case(seed, placement):
    """A function that solves it with one solver, the skeleton, the limits, and the example."""
    random = np.random.default_rng(seed)
    count = int(random.integers(4, 10))
    parents = [-1, *(max(0, bone - 1 - (random.random() < 0.25) * 2) for bone in range(1, count))]
    rest = np.tile(np.eye(4), (count, 1, 1))
    rest[:, :3, :3] = rot.from_vector(random.normal(size=(count, 3)))
    # Now and then a bone sits on its parent's head.
    rest[:, :3, 3] = (
        np.cumsum(random.normal(size=(count, 3)) * (random.random((count, 1)) < 0.9), 0) / 3
    )
    skeleton = Skeleton.plain(map(str, range(count)), parents, rest)
    table = [random_limit(random) if random.random() < 0.7 else JointLimit() for _ in parents]
    limits, poses = Limits(table.__getitem__), Pose.at_rest(count, 2, placement)
    poses.rotation = rot.from_vector(random.normal(size=(2, count, 3)) * 0.5)
    poses = limits.clamp(poses, range(count))[0]
    example, wanted = poses.of_frames([0]), forward(skeleton, poses.of_frames([1]))

    tip, other, way = count - 1, count - 2, rot.unit(placement[:3, :3] @ random.normal(size=3))
    offset, place = random.normal(size=3) / 5, wanted.point(tip)
    far = place + placement[:3, :3] @ random.normal(size=3) * (seed % 3 == 0)
    second = [
        Orientation(tip, wanted.rotation(tip)),
        Direction(tip, rot.Y, wanted.rotation(tip) @ rot.Y),
        Plane(other, wanted.point(other), way),
        Floor(other, wanted.point(other), way),
        Line(other, wanted.point(other), way),
        Aim(other, rot.Y, place, offset),
        Attach(other, 1, offset),
    ][seed % 7]
    chain = Chain(dict.fromkeys(range(count), 1.0), {0: 0.3})
    held = Position(2, forward(skeleton, example).point(2))
    locks = [Lock("held", [held], chain)] * (seed % 2)
    length = float(np.linalg.norm(placement[:3, 0]))

    def solve(solver):
        posing = Posing(skeleton, limits, length, example, locks)
        return posing.solve([Position(tip, far), replace(second, weight=0.1)], chain, solver)

    return solve, skeleton, limits, example


def random_placement(seed):
    random, placement = np.random.default_rng(seed), np.eye(4)
    size = (1e-3, 1e3)[seed] if seed < 2 else 10 ** random.uniform(-3, 3)
    placement[:3, :3] = size * rot.from_vector(random.normal(size=3))
    placement[:3, 3] = size * random.normal(size=3) * 5
    return placement


@pytest.mark.parametrize("seed", range(15))
def test_results_are_finite_within_limits_repeatable_and_keep_the_locks(seed):
    solve, skeleton, limits, example = random_case(seed, random_placement(seed))
    solved = solve(SOLVERS[seed % 5])
    assert solved.pose.is_finite() and solved.turned
    assert limits.clamp(solved.pose, range(len(skeleton)), example)[1] == []
    assert all(lock.reached for lock in solved.locks)
    if seed < 5:
        assert (solve(SOLVERS[seed]).pose.rotation == solved.pose.rotation).all()


@pytest.mark.parametrize("seed", range(7))
def test_moving_and_scaling_the_scene_only_moves_and_scales_the_result(seed):
    plain, moved = (
        random_case(seed, where)[0]("NLP") for where in (np.eye(4), random_placement(seed))
    )
    assert np.allclose(plain.pose.rotation, moved.pose.rotation, atol=2e-3)
    assert np.allclose(plain.pose.location, moved.pose.location, atol=2e-3)
