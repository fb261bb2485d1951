import numpy as np
import pytest
from limbwise.solvers import rotations as rot
from limbwise.solvers.clip.banded import Tridiagonal
from limbwise.solvers.egik import Imitation, corrected, solve_clip
from limbwise.solvers.goals.attach import Attach
from limbwise.solvers.goals.orientation import Orientation
from limbwise.solvers.goals.plane import Floor, Plane
from limbwise.solvers.goals.position import Position
from limbwise.solvers.joints import Joints
from limbwise.solvers.kinematics import forward
from limbwise.solvers.linkage import Linkage
from limbwise.solvers.skeleton import Pose, Skeleton
from limbwise.solvers.tasks import finish

ARM = Skeleton.plain("abc", [-1, 0, 1], np.array([[0, 0, 0], [0.5, 0, 0], [1.0, 0, 0]]))
ARM_JOINTS = Joints.joined([Joints.turning(0), Joints.turning(1, rot.Z)])


def swinging(frames=40):
    pose = Pose.at_rest(3, frames)
    time = np.linspace(0, 1, frames)
    pose.rotation[:, 0] = rot.about(rot.Y, time)
    pose.rotation[:, 1] = rot.about(rot.Z, 1.2 + 0.3 * np.sin(9 * time))
    return pose


@pytest.mark.parametrize("frames", [1, 2, 3, 8, 13])
def test_cyclic_reduction_matches_a_dense_solve(frames):
    random = np.random.default_rng(frames)
    upper, right = random.normal(size=(frames - 1, 3, 3)), random.normal(size=(frames, 3))
    diagonal = np.tile(12 * np.eye(3), (frames, 1, 1))
    dense = 12 * np.eye(3 * frames)
    for row, block in enumerate(upper):
        dense[3 * row : 3 * row + 3, 3 * row + 3 : 3 * row + 6] = block
        dense[3 * row + 3 : 3 * row + 6, 3 * row : 3 * row + 3] = block.T
    expected = np.linalg.solve(dense, right.ravel())
    assert np.allclose(Tridiagonal(diagonal, upper, right).solve().ravel(), expected)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("hinged", [False, True])
def test_jacobians_match_finite_differences(mirrored, hinged):
    random = np.random.default_rng(3)
    skeleton = Skeleton.plain("abcde", [-1, 0, 1, 2, 0], random.normal(size=(5, 3)))
    skeleton.inherit_rotation[2] = not hinged
    pose = Pose.at_rest(5, 2, np.diag([-3.0 if mirrored else 3.0, 3, 3, 1]))
    pose.rotation = rot.from_vector(random.normal(size=(2, 5, 3)))
    joints = Joints.joined([Joints.sliding(0), *map(Joints.turning, (0, 1, 2, 4))])
    target = forward(skeleton, pose).rotation(3) @ rot.about(rot.X, 1.0)
    goals = [
        Position(3, np.ones(3), offset=rot.Y),
        Orientation(3, target),
        Plane(2, np.zeros(3), rot.Z),
        Floor(2, 99 * rot.Z, rot.Z),
        Attach(3, 4, rot.X, rot.Z),
    ]
    linkage = Linkage(skeleton, joints, goals, 2.0)
    world = linkage.world(pose)
    taken = random.normal(size=(2, len(joints))) * 0.3

    def residual(step):
        return np.hstack(linkage.residuals(linkage.world(linkage.moved(pose, world, step))))

    moved = linkage.moved(pose, world, taken)
    jacobian = np.hstack(linkage.linearise(moved, linkage.world(moved), taken)[1])
    for freedom, nudge in enumerate(1e-6 * np.eye(len(joints))):
        slope = (residual(taken + nudge) - residual(taken - nudge)) / 2e-6
        assert np.allclose(jacobian[..., freedom], slope, atol=1e-6)


def test_effector_error_falls_with_the_angle_weight():
    example = swinging()
    path = forward(ARM, example).point(2) * 0.8 + 0.1 * rot.Y
    errors = []
    for beta in (0.9, 0.5, 1e-2, 1e-5):
        linkage = Linkage(ARM, ARM_JOINTS, [Position(2, path, weight=1 - beta)], 1.0)
        corrections = finish(solve_clip(linkage, example, Imitation(angles=beta), 30))
        reached = forward(ARM, corrected(linkage, example, corrections)).point(2)
        errors.append(rot.norm(reached - path).mean())
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 1e-4


def test_the_result_minimises_every_term_of_the_cost():
    example, rate = swinging(12), 30
    path = forward(ARM, example).point(2) + np.random.default_rng(0).normal(size=(12, 3)) * 0.05
    linkage = Linkage(ARM, ARM_JOINTS, [Position(2, path, weight=0.7, steadiness=0.4)], 1.0)
    imitation = Imitation(0.3, 0.05, 0.02, 0.04, 0.03, stiffness=1e-4)

    def cost(corrections):
        def squares(values, velocity, acceleration):
            orders = (1, (velocity * rate) ** 2, (acceleration * rate) ** 4)
            return sum(k * (np.diff(values, n, axis=0) ** 2).sum() for n, k in enumerate(orders))

        error = forward(ARM, corrected(linkage, example, corrections)).point(2) - path
        return (
            0.7 * squares(error, 0.04, 0.03)
            + 0.4 * (np.diff(error, axis=0) ** 2).sum()
            + 0.3 * squares(corrections, 0.05, 0.02)
            + 1e-4 * rate**2 * (np.diff(corrections, axis=0) ** 2).sum()
        )

    best = finish(solve_clip(linkage, example, imitation, rate, iterations=99, tolerance=1e-9))
    for nudge in 1e-5 * np.eye(best.size).reshape(-1, *best.shape):
        assert abs(cost(best + nudge) - cost(best - nudge)) / 2e-5 < 1e-6


def test_frames_that_are_not_free_keep_the_example():
    example = swinging()
    free = np.arange(40) >= 10
    linkage = Linkage(ARM, ARM_JOINTS, [Position(2, np.array([0.3, 0.3, 0]))], 1.0)
    corrections = finish(solve_clip(linkage, example, Imitation(), 30, free=free))
    assert not corrections[:10].any()
    assert np.abs(corrections[10:]).max(axis=1).min() > 0.05
