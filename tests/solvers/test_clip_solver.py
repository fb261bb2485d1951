from dataclasses import dataclass

import numpy as np
import pytest
from limbwise.solvers import rotations as rot
from limbwise.solvers.clip import normal_equations, solver
from limbwise.solvers.clip.banded import Tridiagonal
from limbwise.solvers.clip.cost import TemporalCost
from limbwise.solvers.clip.linearisation import linearise
from limbwise.solvers.clip.objective import Objective
from limbwise.solvers.clip.problem import ClipProblem, Imitation
from limbwise.solvers.egik import corrected, solve_clip
from limbwise.solvers.goals.attach import Attach
from limbwise.solvers.goals.base import Goal, point_slope_along
from limbwise.solvers.goals.keep_out import KeepOut
from limbwise.solvers.goals.position import Position
from limbwise.solvers.goals.support import AboveGround, OnGround
from limbwise.solvers.goals.within_limits import NearLimits
from limbwise.solvers.joints import Joints
from limbwise.solvers.kinematics import forward
from limbwise.solvers.limits import JointLimit, Limits
from limbwise.solvers.linkage import Linkage
from limbwise.solvers.patches import Patches
from limbwise.solvers.skeleton import Pose, Skeleton
from limbwise.solvers.solids import Ball, Solid
from limbwise.solvers.tasks import finish

ARM = Skeleton.plain("abc", [-1, 0, 1], np.array([[0, 0, 0], [0.5, 0, 0], [1.0, 0, 0]]))
JOINTS = Joints.joined([Joints.turning(0), Joints.turning(1, rot.Z)])
TIP = Patches(np.array([2]), np.zeros((1, 1, 1, 3)))


def swinging(frames=40):
    pose, time = Pose.at_rest(3, frames), np.arange(frames) / 30
    pose.rotation[:, 0] = rot.about(rot.Y, 0.6 * np.sin(3 * time))
    pose.rotation[:, 1] = rot.about(rot.Z, 1.2 + 0.3 * np.sin(7 * time))
    return pose


def problem_of(goals, example, **imitation):
    return ClipProblem.of(
        Linkage(ARM, JOINTS, goals, 1.0), example, Imitation(1.0, **imitation), 30
    )


def tip(problem, solution):
    return problem.linkage.world(problem.pose(solution.corrections)).point(2)


def cost(problem, corrections):
    state = linearise(problem, corrections)
    return Objective.of(problem, state).by_frame(corrections, state.residual).sum()


@dataclass(eq=False)
class Steep(Goal):
    """atan(40 (z - level)), on which a plain Gauss-Newton step overshoots further each time."""

    level: np.ndarray
    bones = (2,)

    def linearise(self, world):
        point = world.point(2)
        gap = 40 * (point[:, 2] - self.level)
        slope = point_slope_along(point, rot.Z) * (40 / (1 + gap**2))[:, None, None]
        return np.arctan(gap)[:, None], [(2, slope)]


@pytest.mark.parametrize("iterations", [1, 2, 5, 40])
def test_a_step_that_does_harm_is_rejected(iterations):
    example = swinging(8)
    problem = problem_of([Steep(forward(ARM, example).point(2)[:, 2] + 0.06, weight=1e3)], example)
    solution = finish(solver.solve(problem, iterations=iterations))
    assert cost(problem, solution.corrections) <= cost(problem, 0 * solution.corrections)
    assert solution.converged == (iterations == 40)
    assert iterations < 40 or cost(problem, solution.corrections) < 0.1


def test_windows_give_what_one_solve_does(monkeypatch):
    problem = problem_of([AboveGround(TIP, -0.1, weight=1e4)], swinging(300))
    whole = finish(solver.solve(problem))
    monkeypatch.setattr(solver, "WINDOW", 90 * len(JOINTS))
    pieces = finish(solver.solve(problem))
    assert whole.converged and pieces.converged and np.abs(whole.corrections).max() > 0.1
    assert np.allclose(whole.corrections, pieces.corrections, atol=1e-3)
    assert tip(problem, pieces)[:, 2].min() > -0.101


@pytest.mark.parametrize("frames", [3, 4, 9, 12, 101])
def test_the_pentadiagonal_solve_matches_a_dense_one(frames):
    random = np.random.default_rng(frames)
    cost = TemporalCost(*(random.uniform(1, 9, (frames - order, 2)) for order in range(3)))
    middle, first, second = cost.exact_hessian()
    right = random.normal(size=(frames, 2))
    system = Tridiagonal(middle[..., None] * np.eye(2), -first[..., None] * np.eye(2), right)
    found = system.paired(second).solve().reshape(-1, 2)[:frames]
    assert np.allclose(cost.gradient(found), right)


def test_a_hopeless_frame_gives_way_and_the_others_are_met():
    example = swinging()
    path = 0.9 * forward(ARM, example).point(2)
    path[20] = (-3, 0, 0)
    strays = []
    for outlier in (np.inf, 0.003):
        problem = problem_of([Position(2, path, weight=3e3, outlier=outlier)], example)
        misses = rot.norm(tip(problem, finish(solver.solve(problem, iterations=60))) - path)
        strays.append(misses[[19, 21]].max())
        assert np.median(misses) < 0.002
    assert strays[1] < strays[0]


def test_the_result_is_a_minimum_of_the_robust_one_sided_and_quartic_cost():
    example = swinging(10)
    goals = [AboveGround(TIP, -0.15, weight=50.0), Position(2, rot.Y, weight=2.0, outlier=0.3)]
    problem = problem_of(goals, example, hurried=0.5)
    best = finish(solver.solve(problem, iterations=300, tolerance=1e-9)).corrections
    for nudge in 1e-6 * np.eye(best.size).reshape(-1, *best.shape):
        assert abs(cost(problem, best + nudge) - cost(problem, best - nudge)) / 2e-6 < 1e-5


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("hinged", [False, True])
def test_the_stacked_jacobian_matches_finite_differences(mirrored, hinged):
    random = np.random.default_rng(5)
    skeleton = Skeleton.plain("abcde", [-1, 0, 1, 2, 0], random.normal(size=(5, 3)))
    skeleton.inherit_rotation[2] = not hinged
    pose = Pose.at_rest(5, 3, np.diag([-2.0 if mirrored else 2.0, 2, 2, 1]))
    pose.rotation = rot.from_vector(0.3 * random.normal(size=(3, 5, 3)))
    joints = Joints.joined([Joints.sliding(0), *map(Joints.turning, (0, 1, 2, 4))])
    patches = Patches(np.array([3, 4]), random.normal(size=(3, 2, 5, 3)))
    twist_only = JointLimit(
        low=np.array([-np.inf, -0.01, -np.inf]), high=np.array([np.inf, 0.01, np.inf])
    )
    goals = [
        AboveGround(patches, 0.0),
        OnGround(patches, 0.0),
        Attach(3, 4, rot.X, rot.Z),
        KeepOut([Ball(3, rot.X, 0.5)], [Solid(4, rot.Y, rot.IDENTITY, np.ones(3), 0.5)]),
        NearLimits(
            skeleton, Limits(lambda _: twist_only), np.array([1]), pose.rotation[:, [1]], 0.01
        ),
    ]
    axes = np.where(joints.slides[:, None], joints.axes, rot.unit(random.normal(size=(3, 15, 3))))
    problem = ClipProblem.of(Linkage(skeleton, joints, goals, 2.0, axes), pose, Imitation(), 30)
    taken = 0.2 * random.normal(size=(3, 15))
    state = linearise(problem, taken)
    jacobian = state.jacobian(np.arange(3), np.arange(len(state.goal_of)), np.arange(15))
    step, forces = random.normal(size=taken.shape), random.normal(size=state.residual.shape)
    assert np.allclose(state.change(step), rot.rotate(jacobian, step))
    assert np.allclose(state.gradient(forces), rot.rotate(rot.transposed(jacobian), forces))
    reads = state.pattern(np.ones(forces.shape, bool))
    assert not (np.abs(jacobian).max(axis=0) > 1e-9)[~reads].any()
    assert not reads[3:6, :3].any()  # a slide moves both ends of the Attach alike
    frames, rows, freedoms = np.array([0, 2]), np.array([0, 3, 6]), np.array([1, 7, 9, 13])
    block = jacobian[np.ix_(frames, rows, freedoms)]
    assert np.allclose(state.jacobian(frames, rows, freedoms), block)
    for freedom, nudge in enumerate(1e-6 * np.eye(15)):
        ends = [linearise(problem, taken + sign * nudge).residual for sign in (1, -1)]
        slope = (ends[0] - ends[1]) / 2e-6
        assert np.allclose(jacobian[:, :-1, freedom], slope[:, :-1], atol=1e-6)
        # The limit's row pushes straight towards the nearest pose, which is right to first order.
        assert np.allclose(jacobian[:, -1, freedom], slope[:, -1], atol=0.2)


def test_a_correction_eases_in_for_as_long_as_its_time_terms_say():
    example, weight = swinging(1100), np.zeros(1100)
    weight[1001:] = 1e3
    goal = Position(2, 0.7 * forward(ARM, example).point(2), weight=weight)
    found = finish(solver.solve(problem_of([goal], example, angle_velocity=1.0))).corrections
    sizes = rot.norm(found[[1000, 970, 940, 910]])
    assert np.allclose(sizes[1:] / sizes[:-1], np.exp(-1), atol=0.02)


def test_goals_as_scripts_write_them_still_solve():
    class Lifted(Position):
        def __init__(self, lifts):
            super().__init__(2, [0.5, 0.5, 0], weight=[1.0] * len(lifts))
            self.lifts = lifts

        def linearise(self, world):
            residual, slopes = super().linearise(world)
            return residual - self.lifts[:, None] * rot.Z, slopes

    example, bounds = swinging(120), np.array([[-2.0] * 4, [2.0] * 4])
    plain = [Position(2, [0.5, 0.5, 0], weight=[1.0] * 120), Position(2, np.array([[0.5, 0.5, 0]]))]
    for goal in (Lifted(np.zeros(120)), *plain):
        linkage = Linkage(ARM, JOINTS, [goal], 1.0)
        found = finish(solve_clip(linkage, example, Imitation(), 30, bounds=bounds))
        reached = forward(ARM, corrected(linkage, example, found)).point(2)
        assert rot.norm(reached - [0.5, 0.5, 0]).max() < 0.02


def test_a_plant_that_outlasts_a_window_holds_across_its_seams(monkeypatch):
    example, steadiness = swinging(400), np.zeros(400)
    steadiness[20:380] = 3e5
    problem = problem_of([Position(2, np.zeros(3), weight=0.0, steadiness=steadiness)], example)
    monkeypatch.setattr(solver, "WINDOW", 120 * len(JOINTS))
    solution = finish(solver.solve(problem, tolerance=0.01))
    assert solution.converged and np.abs(solution.corrections).max() > 0.3
    assert rot.norm(np.diff(tip(problem, solution)[20:381], axis=0)).max() < 2e-4
    bends = np.abs(np.diff(solution.corrections[20:381], n=2, axis=0)).max(axis=1)
    assert bends.max() < 1.5 * bends[:60].max()  # those lie within the first window


@pytest.mark.parametrize("kept", [[0], [76], [1, 2, 40], [0, 30, 31, 33, 75, 76]])
def test_a_condensed_system_has_the_same_solution(kept):
    random = np.random.default_rng(2)
    roots, upper = random.normal(size=(77, 3, 3)), random.uniform(-1, 1, (76, 3, 3))
    diagonal = roots @ rot.transposed(roots) + 6 * np.eye(3)
    system = Tridiagonal(diagonal, upper, random.normal(size=(77, 3)))
    rest, substitute = system.condensed(np.isin(np.arange(77), kept))
    assert len(rest.right) == len(kept)
    assert np.allclose(substitute(rest.solve()), system.solve())


@pytest.mark.parametrize("acceleration", [0.0, 0.1])
def test_limbs_that_meet_for_a_while_take_the_step_that_one_block_would(monkeypatch, acceleration):
    heads = np.array([[0, 0, 0], [0.2, 0, 1], [0.7, 0, 1], [-0.2, 0, 1], [-0.7, 0, 1]], float)
    skeleton = Skeleton.plain("abcde", [-1, 0, 1, 0, 3], heads)
    example, (held, planted), free = Pose.at_rest(5, 301), np.zeros((2, 301)), np.ones((301, 9))
    example.rotation[:, 1] = rot.about(rot.Z, 1 + 0.3 * np.sin(np.arange(301) / 9))
    held[[*range(41, 60), 150, 300]], planted[20:200], free[:, :3] = 50, 1e4, 0
    free[120:135, :3] = 1  # the trunk
    goals = [
        Attach(2, 4, weight=held),
        Position(2, np.zeros(3), weight=0.0, steadiness=planted),
        Position(4, np.array([-0.5, 0.4, 1])),
    ]
    linkage = Linkage(skeleton, Joints.joined(map(Joints.turning, (0, 1, 3))), goals, 1.0)
    imitation = Imitation(1.0, angle_acceleration=acceleration)
    problem, condensed = ClipProblem.of(linkage, example, imitation, 30, free), []
    condense = Tridiagonal.condensed
    monkeypatch.setattr(Tridiagonal, "condensed", lambda *a: condensed.append(1) or condense(*a))
    apart = finish(solver.solve(problem, iterations=2)).corrections
    assert condensed and np.abs(apart[:, :3]).max() > 0.01
    monkeypatch.setattr(normal_equations, "FEWEST_APART", 1000)
    assert np.allclose(apart, finish(solver.solve(problem, iterations=2)).corrections, atol=1e-6)


PAIR = Skeleton.plain(
    "abcdef",
    [-1, 0, 1, -1, 3, 4],
    np.array([[x, y, 0] for y in (0, 0.2) for x in (0, 0.5, 1.0)]),
)


def two_arms(goals_for):
    """A problem on two like arms that swing side by side. goals_for: takes their world."""
    one, example = swinging(), Pose.at_rest(6, 40)
    example.rotation[:, :3] = example.rotation[:, 3:] = one.rotation
    joints = Joints.joined([JOINTS, Joints.turning(3), Joints.turning(4, rot.Z)])
    linkage = Linkage(PAIR, joints, goals_for(forward(PAIR, example)), 1.0)
    return ClipProblem.of(linkage, example, Imitation(1.0), 30)


def far_from(world):
    return Position(2, 0.8 * world.point(2) @ rot.about(rot.Z, 1.0), weight=1e3)


def test_a_limb_that_has_arrived_is_not_solved_again(monkeypatch):
    problem = two_arms(lambda w: [far_from(w), Position(5, w.point(5) - 0.002, weight=1e3)])
    free, step = [], Objective.step
    monkeypatch.setattr(Objective, "step", lambda *given: free.append(given[3]) or step(*given))
    rough = finish(solver.solve(problem, tolerance=0.01))
    assert any(each[:, :4].any() and not each[:, 4:].any() for each in free)
    assert rough.converged
    exact = finish(solver.solve(problem, tolerance=1e-7))
    assert np.abs(rough.corrections - exact.corrections)[:, 4:].max() < 1e-3
    assert np.abs(tip(problem, rough) - tip(problem, exact)).max() < 1e-3


class Following(Attach):
    """It has no slope for the other bone, which therefore does not come to meet it."""

    per_frame = Attach.per_frame

    def linearise(self, world):
        residual, slopes = super().linearise(world)
        return residual, slopes[:1]


@pytest.mark.parametrize("gap", [0.0, 1e-3])
def test_a_limb_at_rest_wakes_when_what_it_follows_moves(gap):
    def goals(world):
        return [
            Position(2, world.point(2) @ rot.about(rot.Z, 0.1), weight=1e5),
            Following(5, 2, None, world.offset_of(2, world.point(5) + gap), weight=1e3),
        ]

    problem = two_arms(goals)
    solution = finish(solver.solve(problem, tolerance=0.01))
    missed = linearise(problem, solution.corrections).residual
    assert np.abs(missed).max() < 0.01
