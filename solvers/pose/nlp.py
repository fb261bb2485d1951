"""Damped Gauss-Newton within an active set of limits. Locks are exact and outrank the goals.

Lock rows weigh so much more than goal rows that a step is Welman's constrained one: it corrects
the locks' drift and serves the goals with what freedom is left. Damping stands in for his truncated
SVD where locks are redundant or a limb is straight.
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
    forces = np.zeros(len(wanted))
    thrift, caution, price = 0.25 if miss < FAR else 1.0, 1.0, 2.0
    for _ in range(iterations):
        if max(miss, drift) < problem.tolerance:
            break
        stage = min(1.0, SUB_GOAL / miss) if miss and kept.any() else 1.0
        residual = state.residual * np.where(wanted, stage, 1.0)
        forces[wanted] = state.error[wanted] * stage
        # Damping by mobility shares the motion out. It also has to cover the curvature that
        # Gauss-Newton leaves out, which is about the pull on a joint times its lever.
        pulls, levers = problem.groups @ forces**2, problem.groups @ state.jacobian**2
        curvature = np.sqrt(pulls) @ np.sqrt(levers) * ~problem.joints.slides
        sharing = (thrift * (miss * stage + drift) + LEAST_DAMPING) / problem.joints.mobility
        damping = caution * np.maximum(sharing, curvature / problem.ease)
        step, predicted = limited_step(problem, state, residual, state.jacobian, weights, damping)
        forces = predicted * LOCK_WEIGHT * kept
        longest = np.abs(step[: problem.turns]).max(initial=LONGEST_TURN)
        trial = problem.state(state.values + step * (LONGEST_TURN / longest))

        # The locks' drift is priced above what they hold back, so no step gains by breaking them.
        strain = np.sqrt(forces @ forces) / (miss * stage + drift)
        price = max(price, min(1.5 * strain, 30.0))
        new_miss, new_drift = sizes(trial)
        before, after = miss + price * drift, new_miss + price * new_drift
        if after < before:
            state, miss, drift = trial, new_miss, new_drift
            caution = max(caution / 2, 1.0 if after < before / 2 else problem.ease.min() / 4)
            if after > before * (0.75 if before > FAR else 0.125):
                thrift /= 4  # the ready joints are not enough, so call on the stiff ones
            if before - after < STALLED * min(before, FAR) and thrift < 1e-2:
                break
        else:
            caution *= 4
            if caution > 1e3 or np.abs(step).max() < TOLERANCE / 10:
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
    counts, at_low, at_high = always | (offsets < TOUCHING), below > -TOUCHING, above < TOUCHING
    for attempt in range(8):
        weighted = rows.T * (weights * counts)
        firmness = LIMIT_WEIGHT * (at_low | at_high)
        bounds = np.where(at_low, below, np.where(at_high, above, 0.0))
        normal = weighted @ rows
        normal.flat[:: len(normal) + 1] += damping + firmness
        step = np.linalg.solve(normal, firmness * bounds - weighted @ offsets)
        predicted = offsets + rows @ step
        # A limit that pushes is overstepped by a hair; one that pulls is let go.
        found = always | (predicted < 0), step < below, step > above
        if attempt >= 3:  # from here on limits are only added, so that the set cannot cycle
            found = found[0] | counts, found[1] | at_low, found[2] | at_high
        if all(
            (new == old).all() for new, old in zip(found, (counts, at_low, at_high), strict=True)
        ):
            break
        counts, at_low, at_high = found
    return step, (predicted * counts)[: len(residual)]
