"""One damped least-squares step within limits: the quadratic program under the pose solvers.

    minimise  1/2 sum w (r + J d)^2  +  1/2 d^T D d  +  g^T d

where a one-sided row counts only while it is negative, and limits are such rows with a huge weight.
That is convex and piecewise quadratic. Newton's method on the rows that are active mostly ends in
one or two solves. It can cycle, so after a few an exact line search makes sure of the descent.
"""

import numpy as np

from .problem import TOUCHING, Problem, State

LIMIT_WEIGHT = 1e8
FULL_STEPS, MOST_SOLVES = 3, 25


def limited_step(
    problem: Problem,
    state: State,
    residual: np.ndarray,
    jacobian: np.ndarray,
    weights: np.ndarray,
    damping: np.ndarray,
    gradient: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The step, and the errors that it should leave."""
    margins, slopes = problem.swing_rows(state)
    rows, offsets = np.concatenate([jacobian, slopes]), np.concatenate([residual, margins])
    weights = np.concatenate([weights, np.full(len(margins), LIMIT_WEIGHT)])
    always = np.concatenate([~problem.one_sided, np.zeros(len(margins), dtype=bool)])
    below, above = problem.low - state.values, problem.high - state.values
    count = len(offsets)

    def gaps(step: np.ndarray) -> np.ndarray:
        """The rows' values, then the room to the lower bounds and to the upper ones."""
        return np.concatenate([offsets + rows @ step, step - below, above - step])

    step = np.zeros(len(below))
    always = np.concatenate([always, np.zeros(2 * len(step), dtype=bool)])
    # Those that pushed last time are a better guess than all that are touched.
    start = np.concatenate([offsets, -below, above])
    active = start < TOUCHING if problem.pushing is None else problem.pushing & np.isfinite(start)
    active |= always
    for attempt in range(MOST_SOLVES):
        at_low, at_high = active[count : count + len(step)], active[count + len(step) :]
        weighted, stiffness = rows.T * (weights * active[:count]), LIMIT_WEIGHT * (at_low | at_high)
        bounds = np.where(at_low, below, np.where(at_high, above, 0.0))
        normal = weighted @ rows
        normal.flat[:: len(normal) + 1] += damping + stiffness
        found = np.linalg.solve(normal, stiffness * bounds - weighted @ offsets - gradient)
        values = gaps(found)
        # A limit that pushes is overstepped by a hair; one that pulls is let go.
        pushing = always | (values < 0)
        if (pushing == active).all():
            step = found
            break
        if attempt >= FULL_STEPS:
            way, every = found - step, np.append(weights, np.full(2 * len(step), LIMIT_WEIGHT))
            rates = np.concatenate([rows @ way, way, -way])
            slope, curvature = (damping * step + gradient) @ way, damping @ way**2
            step = step + way * _line_minimum(gaps(step), rates, every, always, slope, curvature)
            values = gaps(step)
            pushing = always | (values < 0)
        active = pushing
    if problem.pushing is not None:
        problem.pushing = active
    return step, values[: len(residual)] * active[: len(residual)]


def _line_minimum(
    values: np.ndarray,
    rates: np.ndarray,
    weights: np.ndarray,
    always: np.ndarray,
    slope: float,
    curvature: float,
) -> float:
    """The t in [0, 1] with the least cost, for rows `values + t rates` and a quadratic besides."""
    near = always | (np.minimum(values, values + rates) < 0)
    values, rates, weights, always = values[near], rates[near], weights[near], always[near]
    corners = -values / np.where(rates == 0, np.inf, rates)
    times = np.sort(np.append(corners[~always & (corners > 0) & (corners < 1)], (0, 1)))
    there = values + times[:, None] * rates
    slopes = (there * (always | (there < 0))) @ (weights * rates) + slope + curvature * times
    return float(np.interp(0, slopes, times))
