"""Abalı's variable metric method: BFGS and DFP from gradients alone, projected off the limits.

For the cost 1/2 e^T W e with gradient g = J^T W e, and A the normals of the touched limits:

    d = -H (g - A^T m),  where  (A H A^T) m = A H g  and  m >= 0

H estimates the inverse Hessian, starting from the joints' mobility.
"""

import numpy as np

from .problem import Problem, State

SUFFICIENT_DECREASE, CURVATURE = 1e-4, 0.5
LONGEST_STEP = 0.6
NEAR_LIMIT = 1e-4


def solve(problem: Problem, state: State, iterations: int) -> State:
    weights = problem.blended_weights(state)
    metric = np.diag(problem.joints.mobility)
    cost, gradient = _cost(state, weights)
    for _ in range(iterations):
        margins, slopes = problem.limit_rows(state)
        direction = _projected(metric, gradient, slopes[margins < NEAR_LIMIT])
        # No downhill direction is left within the limits: a Kuhn-Tucker point.
        if cost < problem.tolerance**2 / 2 or -gradient @ direction < 1e-7 * cost:
            break
        closing = np.where(margins < NEAR_LIMIT, 0, -slopes @ direction)
        to_limit = np.min(margins[closing > 0] / closing[closing > 0], initial=np.inf)
        longest = min(to_limit, LONGEST_STEP / np.abs(direction).max())
        found = _line_search(problem, state, weights, direction, longest)
        if found is None:
            break
        cost, new_gradient = _cost(found, weights)
        metric = _updated(metric, found.values - state.values, new_gradient - gradient)
        state, gradient = found, new_gradient
    return state


def _cost(state: State, weights: np.ndarray) -> tuple[float, np.ndarray]:
    weighted = weights * state.error
    return weighted @ state.error / 2, weighted @ state.jacobian


def _projected(metric: np.ndarray, gradient: np.ndarray, touched: np.ndarray) -> np.ndarray:
    """The descent direction along the touched limits, less those that it would rather leave."""
    while len(touched):
        across = touched @ metric
        multipliers = np.linalg.lstsq(across @ touched.T, across @ gradient, rcond=None)[0]
        if multipliers.min() >= 0:
            return multipliers @ across - metric @ gradient
        touched = np.delete(touched, multipliers.argmin(), axis=0)
    return -metric @ gradient


def _line_search(
    problem: Problem, state: State, weights: np.ndarray, direction: np.ndarray, longest: float
) -> State | None:
    """A step that meets Wolfe's conditions, or that ends on the first limit."""
    cost, gradient = _cost(state, weights)
    slope = gradient @ direction
    short, long, size, best = 0.0, np.inf, min(1.0, longest), None
    for _ in range(12):
        trial = problem.state(state.values + size * direction)
        new_cost, new_gradient = _cost(trial, weights)
        if new_cost > cost + SUFFICIENT_DECREASE * size * slope:
            long = size
        elif new_gradient @ direction >= CURVATURE * slope or size >= longest:
            return trial
        else:
            short, best = size, trial
        size = min(3 * size, longest) if long == np.inf else short + 0.4 * (long - short)
    return best


def _updated(metric: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Fletcher's switch: BFGS if the metric has been too small, DFP if too large."""
    along, expected = step @ change, metric @ change
    size = change @ expected
    if along <= 1e-10 * np.linalg.norm(step) * np.linalg.norm(change):
        return metric
    if along >= size:
        mixed = np.outer(step, expected)
        return metric + ((1 + size / along) * np.outer(step, step) - mixed - mixed.T) / along
    return metric + np.outer(step, step) / along - np.outer(expected, expected) / size
