"""The pose solver with preferences: soft goals that give way to the goals and the locks.

    minimise  1/2 sum (q - r)^2 / mobility  +  sum huber(soft goals)  +  huber(goals)
    subject to the locks, and q within limits

r is a reference pose, so the answer depends on where the goals are and not on the way there. A
Huber term is 1/2 w e^2 until its force w e reaches a cap, and linear beyond: a preference that
cannot be met pulls no harder, and the goals' far higher cap lets them win against all of them.
Each step is Gauss-Newton on the reweighted terms, within a box that keeps joints from snapping.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..goals.base import Goal
from .elbows import find_elbows, unstraightened
from .limited_step import limited_step
from .nlp import restore_locks
from .problem import Problem, State

# Against 1 for a limb's joint that turns by a radian. Lengths are in limbs.
GOAL_WEIGHT, GOAL_FORCE, LOCK_WEIGHT = 3e7, 1500.0, 3e8
QP_SCALE = 1e-3  # puts all these under the weight of `limited_step`'s limits
LONGEST_TURN = 0.35  # radians in one iteration
PENALTY_MARGIN = 1.5  # over the multipliers; under 1, a step can gain by missing a goal
STUCK = 0.003  # lengths: a goal that was missed by this much may need a straight limb bent
MET = 2e-4  # lengths or radians


@dataclass(frozen=True, eq=False)
class Preference:
    """A soft goal, whose weight is its stiffness."""

    goal: Goal
    force: float = np.inf  # the hardest that it pulls
    roughness: float = 1.0  # how much more its slope varies than that of a point on a lever


class PreferringSearch:
    """The problem's goals are the true ones, and then the preferences' as its soft ones."""

    def __init__(self, problem: Problem, preferences: Sequence[Preference], values: np.ndarray):
        """values: where to go on from."""
        self.problem, count = problem, len(problem.goals) - len(preferences)
        self._soft = ~problem.locked & (problem.owners >= count)
        self._wanted = problem.owners < count
        self._stiffness = 1 / problem.joints.mobility
        self._caps = np.full(len(problem.linkage.goals), np.inf)
        self._caps[count : len(problem.goals)] = [each.force for each in preferences]
        self._caps = self._caps[problem.owners]
        # A one-sided goal's rows saturate one by one, and any other's together.
        together = problem.groups.T @ problem.groups * ~problem.one_sided
        self._together = np.maximum(together, np.eye(len(together)))
        bones, slides = problem.joints.bones, problem.joints.slides
        # A joint's angles share the turn that a step allows it.
        joint = ((bones[:, None] == bones) & ~slides) @ problem.ease
        self._room = np.where(slides, np.inf, np.sqrt(problem.ease / joint.clip(min=1e-9)))
        self._roughness = np.ones(len(problem.linkage.goals))
        self._roughness[count : len(problem.goals)] = [each.roughness for each in preferences]
        self._weights = problem.weights * self._soft
        problem.keep_active_set()
        self.state, self._reference = problem.state(values), problem.values_of(problem.example)
        self._elbows = find_elbows(
            problem, self.state, problem.linkage.goals[:count] + problem.locks
        )
        self._expected_miss, self._forces = 0.0, np.zeros(len(problem.owners))

    def misses(self, state: State) -> tuple[float, float]:
        """The size of the goals' error, and of the locks'."""
        squares = state.error**2
        return np.sqrt(squares @ self._wanted), np.sqrt(squares @ self.problem.locked)

    def step(
        self, reference: np.ndarray, iterations: int, tolerance: float, most_turn: float = np.inf
    ) -> State:
        """Go on from the last state, to the problem's goals as they now are.

        tolerance: a step that turns no joint by this much ends it.
        most_turn: no joint ends further than this from where it was, even if the goal then lags.
        """
        problem, bounds = self.problem, (self.problem.low, self.problem.high)
        room = most_turn * self._room
        problem.low = np.maximum(bounds[0], self.state.values - room)
        problem.high = np.minimum(bounds[1], self.state.values + room)
        try:
            start = problem.state(self.state.values + reference - self._reference)
            state = self._descend(start, reference, iterations, tolerance)
        finally:
            problem.low, problem.high = bounds
        if self.misses(state)[1] > MET:
            state = restore_locks(problem, state)
        if self.misses(state)[1] < 1.5 * MET and state.pose.is_finite():
            self.state, self._reference = state, reference
        return self.state

    def _descend(
        self, state: State, reference: np.ndarray, iterations: int, tolerance: float
    ) -> State:
        problem, lm_damping, penalties = self.problem, 0.5, np.zeros(2)
        if self.misses(self.state)[0] > STUCK:
            state = unstraightened(problem, self._elbows, state, self._wanted)
        while iterations > 0:
            iterations -= 1
            step, multipliers = self._step(state, reference, lm_damping)
            penalties = np.maximum(penalties / 2, PENALTY_MARGIN * multipliers + 1)
            # A goal that has moved on comes first. Near it, its true price would reject good steps.
            lags = self.misses(state)[0] > self._expected_miss + STUCK
            penalties[0] = GOAL_FORCE if lags else min(penalties[0], GOAL_FORCE)
            size = np.abs(step[: problem.turns]).max(initial=0)
            trial = problem.state(state.values + step * min(1, LONGEST_TURN / max(size, 1e-9)))
            before = self._merit(state, reference, penalties)
            if self._merit(trial, reference, penalties) > before and size > tolerance:
                # A good step along curved constraints leaves them. Judge it once it is back.
                iterations -= 1
                step = self._step(trial, reference, 30 * lm_damping)[0]
                trial = problem.state(trial.values + step)
                if self._merit(trial, reference, penalties) > before:
                    lm_damping *= 6
                    continue
            state, lm_damping = trial, max(lm_damping / 1.5, 0.25)
            if size < tolerance:
                break
        return state

    def _soft_terms(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Each row's cost, and its weight as the Huber loss lowers it."""
        squares = self._weights * state.error**2
        forces = np.sqrt(self._together @ (self._weights * squares))
        share = np.minimum(self._caps / (forces + 1e-12), 1)
        return squares * share * (1 - share / 2), self._weights * share

    def _merit(self, state: State, reference: np.ndarray, penalties: np.ndarray) -> float:
        posture = self._stiffness @ (state.values - reference) ** 2 / 2
        return posture + self._soft_terms(state)[0].sum() + penalties @ self.misses(state)

    def _step(
        self, state: State, reference: np.ndarray, lm_damping: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The step, and the sizes of the goals' and the locks' multipliers."""
        problem = self.problem
        goal_weight = min(GOAL_WEIGHT, GOAL_FORCE / (self._expected_miss + 1e-12))
        weights = self._soft_terms(state)[1] + goal_weight * self._wanted
        weights += LOCK_WEIGHT * problem.locked
        # Damping covers the curvature that Gauss-Newton leaves out: a force times its lever.
        levers = problem.groups @ state.jacobian**2
        curvature = self._roughness * np.sqrt(problem.groups @ self._forces**2) @ np.sqrt(levers)
        damping = (
            self._stiffness * max(1, lm_damping) + lm_damping * curvature * ~problem.joints.slides
        )
        step, predicted = limited_step(
            problem,
            state,
            state.residual,
            state.jacobian,
            QP_SCALE * weights,
            QP_SCALE * damping,
            QP_SCALE * self._stiffness * (state.values - reference),
        )
        forces = weights * predicted
        self._forces = np.minimum(np.abs(forces), GOAL_FORCE)
        self._expected_miss = np.sqrt(predicted**2 @ self._wanted)
        return step, np.sqrt([forces**2 @ self._wanted, forces**2 @ problem.locked])
