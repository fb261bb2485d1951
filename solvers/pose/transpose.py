"""Jacobian transpose (Welman): the error pulls on each joint as a spring would.

For the cost 1/2 e^T W e, with K the joints' mobility, each step is steepest descent:

    d = -h K J^T W e

projected off the limits that it touches. h is the exact line search of the linearised chain.
"""

import numpy as np

from .problem import TOUCHING, Problem, State

LONGEST_STEP = 0.3
RELAXATION = 0.9  # the very best step each time zigzags, and takes many times as many


def solve(problem: Problem, state: State, iterations: int) -> State:
    weights = problem.blended_weights(state)
    cost = weights @ state.error**2
    for _ in range(iterations):
        if cost < problem.tolerance**2:
            break
        jacobian = state.jacobian * (~problem.one_sided | (state.error < 0))[:, None]
        descent = -(weights * state.error) @ jacobian
        direction = _along_limits(problem, state, problem.joints.mobility * descent)
        curvature = weights @ (jacobian @ direction) ** 2
        if curvature <= 0:
            break
        # The step that would be best if the chain were linear, cut back until it helps.
        size = min(
            RELAXATION * descent @ direction / curvature, LONGEST_STEP / np.abs(direction).max()
        )
        for _ in range(6):
            trial = problem.state(state.values + size * direction)
            if weights @ trial.error**2 < cost:
                break
            size /= 3
        else:
            break
        state, before, cost = trial, cost, weights @ trial.error**2
        if before - cost < 1e-5 * before:
            break
    return state


def _along_limits(problem: Problem, state: State, direction: np.ndarray) -> np.ndarray:
    margins, slopes = problem.limit_rows(state)
    for inward in slopes[margins < TOUCHING]:
        direction = direction - min(direction @ inward, 0) * inward / (inward @ inward)
    return direction
