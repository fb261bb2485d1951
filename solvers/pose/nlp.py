"""Damped Gauss-Newton within an active set of limits. Locks are exact and outrank the goals.

    minimise |e(q)|  subject to  c(q) = 0,  and q within limits

for the goals' error e and the locks' error c. Each step d solves, with J and C their Jacobians,

    (J^T J + LOCK_WEIGHT C^T C + D) d = -(J^T e + LOCK_WEIGHT C^T c)

and is kept if it lowers the merit |e| + penalty |c|. Lock rows weigh so much more than goal rows
that this is Welman's constrained step. The diagonal damping D stands in for his truncated SVD where
locks are redundant or a limb is straight, and shares the motion out by mobility.
"""

import numpy as np

from .problem import TOLERANCE, TOUCHING, Problem, State

LOCK_WEIGHT = 1e5
LIMIT_WEIGHT = 1e8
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
    regularisation, lm_damping, penalty = 0.25 if miss < FAR else 1.0, 1.0, 2.0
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


def limited_step(
    problem: Problem,
    state: State,
    residual: np.ndarray,
    jacobian: np.ndarray,
    weights: np.ndarray,
    damping: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The damped least-squares step within limits, and the errors that it should leave."""
    margins, slopes = problem.swing_rows(state)
    rows, offsets = np.concatenate([jacobian, slopes]), np.concatenate([residual, margins])
    weights = np.concatenate([weights, np.full(len(margins), LIMIT_WEIGHT)])
    always = np.concatenate([~problem.one_sided, np.zeros(len(margins), dtype=bool)])
    below, above = problem.low - state.values, problem.high - state.values
    active, at_low, at_high = always | (offsets < TOUCHING), below > -TOUCHING, above < TOUCHING
    for attempt in range(8):
        weighted = rows.T * (weights * active)
        bound_weights = LIMIT_WEIGHT * (at_low | at_high)
        bounds = np.where(at_low, below, np.where(at_high, above, 0.0))
        normal = weighted @ rows
        normal.flat[:: len(normal) + 1] += damping + bound_weights
        step = np.linalg.solve(normal, bound_weights * bounds - weighted @ offsets)
        predicted = offsets + rows @ step
        # A limit that pushes is overstepped by a hair; one that pulls is let go.
        found = always | (predicted < 0), step < below, step > above
        if attempt >= 3:  # from here on limits are only added, so that the set cannot cycle
            found = found[0] | active, found[1] | at_low, found[2] | at_high
        if all(
            (new == old).all() for new, old in zip(found, (active, at_low, at_high), strict=True)
        ):
            break
        active, at_low, at_high = found
    return step, (predicted * active)[: len(residual)]
