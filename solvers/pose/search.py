"""The solvers by name, and what any of them needs around it: a bent start, and restarts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import rotations as rot
from ..goals.position import Position
from ..limits import SWING
from ..skeleton import Pose
from . import ccd, limb, nlp, transpose, variable_metric
from .elbows import find_elbows, joints_above, unstraightened, with_bend_traces
from .hanging import HangingArm
from .problem import TOLERANCE, Problem, State

REACHED = 3e-4  # lengths or radians
DRAG_TOLERANCE = 2.5e-4  # near enough while the pointer is still moving
SEEDS = 192
RESTART_GAIN = 0.02  # lengths: a restart that still misses has to come this much nearer


class Solver(NamedTuple):
    solve: Callable[[Problem, State, int], State]
    step_iterations: int  # the most for one step of a drag
    iterations: int  # the most for one whole descent
    restarts: int


SOLVERS = {
    "NLP": Solver(nlp.solve, 5, 80, 16),
    "VARIABLE_METRIC": Solver(variable_metric.solve, 12, 150, 4),
    "CCD": Solver(ccd.solve, 4, 150, 1),
    "TRANSPOSE": Solver(transpose.solve, 10, 400, 0),
    "LIMB": Solver(limb.solve, 1, 3, 1),
}


class Search:
    def __init__(self, problem: Problem, solver: str = "NLP") -> None:
        self.problem, self._solver = problem, SOLVERS[solver]
        start = problem.start(problem.example)
        self._elbows = find_elbows(problem, start, problem.linkage.goals)
        self._arms = HangingArm.find(problem, self._elbows, start)
        self._recent = start, start

    def step(self, pose: Pose, homing: float) -> State:
        """Go on from a compact pose, briefly and never with a jump.

        homing: how far, from 0 to 1, to fall back towards the example first.
        """
        pose, home, turned = pose.copy(), self.problem.example, self.problem.turned
        for arm in self._arms:
            arm.drop(pose, *self._recent)
        pose.rotation[:, turned] = rot.blend(
            pose.rotation[:, turned], home.rotation[:, turned], homing
        )
        pose.location += homing * (home.location - pose.location)
        self.problem.tolerance = DRAG_TOLERANCE
        state = self._descend(self.problem.start(pose), self._solver.step_iterations)
        self._recent = self._recent[1], state
        return state

    def finish(self, pose: Pose) -> State:
        """Do what the quick steps have left undone."""
        self.problem.tolerance = TOLERANCE
        return self._descend(self.problem.start(pose), self._solver.iterations)

    def solve(self, pose: Pose, restarts: bool = True) -> State:
        """Go as far as the solver can. If it is stuck, try again from other poses."""
        state = self._best(pose, restarts)
        dropped = state.pose.copy()
        if sum(arm.drop(dropped, self._recent[0], state) for arm in self._arms) > 0.01:
            found = self._descend(
                self.problem.state(self.problem.values_of(dropped)), self._solver.iterations
            )
            if self._miss(found) < self._miss(state) + TOLERANCE:
                return found
        return state

    def _best(self, pose: Pose, restarts: bool) -> State:
        problem = self.problem
        first = best = self.finish(pose)
        miss = self._miss(best)
        if miss < REACHED or not restarts or not best.jacobian[~problem.locked].any():
            return best
        varied = self._ready_freedoms()
        beyond = self._beyond_reach(first, varied)
        if not varied.any() or (beyond and miss < beyond + RESTART_GAIN):
            return best
        for seed in self._seeds(first, varied)[
            : min(self._solver.restarts, 2 if beyond else SEEDS)
        ]:
            found = self._descend(problem.state(seed), self._solver.iterations)
            if self._miss(found) < REACHED:
                return self._drawn_back(found, pose)
            if self._miss(found) < miss - RESTART_GAIN:
                best, miss = found, self._miss(found)
        return best

    def _miss(self, state: State) -> float:
        miss, drift = self.problem.misses(state)
        return miss if drift < REACHED else np.inf

    def _descend(self, start: State, iterations: int) -> State:
        problem = self.problem
        state = self._solver.solve(
            problem, unstraightened(problem, self._elbows, start, ~problem.locked), iterations
        )
        if problem.misses(state)[0] > problem.tolerance:
            state = with_bend_traces(problem, self._elbows, start, state)
        return nlp.restore_locks(problem, state)

    def _drawn_back(self, state: State, pose: Pose) -> State:
        """A restart lands on any pose that meets the goals: go back towards `pose`."""
        home = self.problem.values_of(pose)
        for _ in range(4):
            nearer = self.problem.state(state.values + 0.4 * (home - state.values))
            found = self._descend(nearer, self._solver.iterations)
            distances = [np.linalg.norm(each.values - home) for each in (found, state)]
            if self._miss(found) > max(self._miss(state), TOLERANCE) or distances[0] > distances[1]:
                break
            state = found
        return state

    def _ready_freedoms(self) -> np.ndarray:
        """(freedoms,) bool: the angles that serve the goals, less those of the stiff trunk."""
        problem, linkage = self.problem, self.problem.linkage
        above = linkage.skeleton.with_ancestors(
            linkage.slots[b] for g in problem.goals for b in g.bones
        )
        mobility = problem.joints.mobility * (
            np.isin(linkage.columns, above) & ~problem.joints.slides
        )
        return mobility > 0.15 * mobility.max()

    def _beyond_reach(self, state: State, varied: np.ndarray) -> float:
        """The error that would be left even if these freedoms had no limits."""
        problem, worst = self.problem, 0.0
        for index, goal in enumerate(problem.goals):
            if isinstance(goal, Position):
                joints, path = joints_above(problem, state, goal)
                path = path[np.append(np.isin(joints, problem.linkage.columns[varied]), True)]
                beyond = (
                    rot.norm(goal.target - path[0]).max() - rot.norm(np.diff(path, axis=0)).sum()
                )
                worst = max(worst, beyond * problem.scales[problem.owners == index].min())
        return worst / problem.linkage.length

    def _seeds(self, state: State, varied: np.ndarray) -> np.ndarray:
        """Always the same other values of these freedoms, the most promising first."""
        problem, ranges = self.problem, self.problem.ranges
        low, high = np.maximum(ranges.low, -np.pi), np.minimum(ranges.high, np.pi)
        for bounds, narrow, sign in ((low, ranges.narrow_low, -1), (high, ranges.narrow_high, 1)):
            widest = 2 * np.arcsin(1 / np.maximum(narrow, 1.05))
            bounds[:, SWING] = sign * np.minimum(sign * bounds[:, SWING], widest)
        angles = np.random.default_rng(0).uniform(low, high, (SEEDS, *low.shape))
        seeds = np.tile(state.values, (SEEDS, 1))
        seeds[:, varied] = angles[:, problem.free][:, varied[: problem.turns]]
        world = problem.linkage.world(problem.poses_of(seeds, problem.angles_of(seeds)))
        errors = np.hstack(problem.linkage.residuals(world)) * problem.scales
        return seeds[np.argsort(rot.norm(errors), kind="stable")]
