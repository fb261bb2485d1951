"""Damped Gauss-Newton within an active set of limits. Locks are exact and outrank the goals.

    minimise |e(q)|  subject to  c(q) = 0,  and q within limits

for the goals' error e and the locks' error c. Each step d solves, with J and C their Jacobians,

    (J^T J + LOCK_WEIGHT C^T C + D) d = -(J^T e + LOCK_WEIGHT C^T c)

and is kept if it lowers the merit |e| + penalty |c|. Lock rows weigh so much more than goal rows
that this is Welman's constrained step. The diagonal damping D stands in for his truncated SVD where
locks are redundant or a limb is straight, and shares the motion out by mobility.
"""

import numpy as np

from .limited_step import limited_step
from .problem import TOLERANCE, Problem, State

LOCK_WEIGHT = 1e5
LONGEST_TURN = 0.5  # radians in one step; further than this the linear model misleads
SUB_GOAL = 0.5  # lengths: a goal further off is approached in stages, so that locks stay close
FAR = 0.03  # lengths: a smaller error is closed in a hurry, since it can do little to the pose
LEAST_DAMPING = 1e-6
STALLED = 1e-5  # a step that gains less than this share of the error ends the search
RESTORING_STEPS = 12
PENALTY_MARGIN = 1.5  # over the lock multipliers; under 1, a step can gain by breaking a lock
MAX_PENALTY = 30.0  # bounds the multipliers of locks that conflict; higher rejects more steps


def solve(problem: Problem, state: State, iterations: int) -> State:
    state = _descend(problem, state, ~problem.locked, problem.locked, iterations)
    return restore_locks(problem, state)


def restore_locks(problem: Problem, state: State) -> State:
    """The nearest state in which the locks hold, whatever becomes of the goals."""
    if not problem.locks:
        return state
    return _descend(problem, state, problem.locked, np.zeros_like(problem.locked), RESTORING_STEPS)


def _descend(
    problem: Problem, state: State, wanted: np.ndarray, kept: np.ndarray, iterations: int
) -> State:
    """Bring the `wanted` rows as near to zero as the `kept` rows allow."""

    def sizes(state: State) -> tuple[float, float]:
        return np.sqrt(state.error**2 @ wanted), np.sqrt(state.error**2 @ kept)

    miss, drift = sizes(state)
    weights = wanted + LOCK_WEIGHT * kept
    multipliers = np.zeros(len(wanted))
    # Regularisation lets the ready joints go first. Where all are alike, it would only be slow.
    shares_out = miss >= FAR and np.ptp(problem.joints.mobility) > 0
    regularisation, lm_damping, penalty = 1.0 if shares_out else 0.25, 1.0, 2.0
    for _ in range(iterations):
        if max(miss, drift) < problem.tolerance:
            break
        stage = min(1.0, SUB_GOAL / miss) if miss and kept.any() else 1.0
        residual = state.residual * np.where(wanted, stage, 1.0)
        multipliers[wanted] = state.error[wanted] * stage
        # Damping by mobility shares the motion out. It also has to cover the curvature that
        # Gauss-Newton leaves out, which is about the force on a joint times its lever.
        group_forces, levers = problem.groups @ multipliers**2, problem.groups @ state.jacobian**2
        curvature = np.sqrt(group_forces) @ np.sqrt(levers) * ~problem.joints.slides
        least_motion = (
            regularisation * (miss * stage + drift) + LEAST_DAMPING
        ) / problem.joints.mobility
        damping = lm_damping * np.maximum(least_motion, curvature / problem.ease)
        step, predicted = limited_step(problem, state, residual, state.jacobian, weights, damping)
        multipliers = predicted * LOCK_WEIGHT * kept
        longest = np.abs(step[: problem.turns]).max(initial=LONGEST_TURN)
        trial = problem.state(state.values + step * (LONGEST_TURN / longest))

        multiplier_size = np.sqrt(multipliers @ multipliers) / (miss * stage + drift)
        penalty = max(penalty, min(PENALTY_MARGIN * multiplier_size, MAX_PENALTY))
        new_miss, new_drift = sizes(trial)
        before, after = miss + penalty * drift, new_miss + penalty * new_drift
        if after < before:
            state, miss, drift = trial, new_miss, new_drift
            lm_damping = max(lm_damping / 2, 1.0 if after < before / 2 else problem.ease.min() / 4)
            if after > before * (0.75 if before > FAR else 0.125):
                regularisation /= 4  # the ready joints are not enough, so call on the stiff ones
            if before - after < STALLED * min(before, FAR) and regularisation < 1e-2:
                break
        else:
            lm_damping *= 4
            if lm_damping > 1e3 or np.abs(step).max() < TOLERANCE / 10:
                break
    return state
