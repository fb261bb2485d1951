"""Assemble and solve (J^T W J + H) s = -g, which is block-tridiagonal over frames.

Freedoms that share no row, such as an arm's and the legs', are solved apart, and each only on the
frames where it is free. The cost of a block grows with the cube of its size.
"""

from collections.abc import Iterator

import numpy as np

from .. import rotations as rot
from .banded import solve_pentadiagonal, solve_tridiagonal
from .cost import TemporalCost

LARGEST_EXACT = 30  # freedoms; a larger block is cheaper to iterate on than to solve exactly
ROUNDING = 1e-9  # a smaller entry is what is left where two slopes cancel


def gauss_newton_step(
    jacobian: np.ndarray,
    goals: TemporalCost,
    own: TemporalCost,
    gradient: np.ndarray,
    free: np.ndarray,
) -> np.ndarray:
    """own: the cost whose Hessian is H. J and g are zero where a freedom is not free."""
    step = np.zeros(gradient.shape)
    weight, coupling = goals.hessian()
    reads = np.einsum("frn,frn->rn", jacobian, jacobian) > ROUNDING**2 * len(jacobian)
    for rows, columns in _blocks(reads):
        if not gradient[:, columns].any():
            continue
        movable = free[:, columns]
        frames = np.flatnonzero(movable.any(axis=1))
        tied = (np.diff(frames) == 1)[:, None]
        block = jacobian.take(frames[:, None, None] * reads.size + _entries(rows, columns, reads))
        diagonal = rot.transposed(block) @ (weight[frames][:, rows, None] * block)
        pull = coupling[frames[:-1]][:, rows] * tied
        block, pull = block[:, pull.any(axis=0)], pull[:, pull.any(axis=0)]
        upper = rot.transposed(block[:-1]) @ (-pull[..., None] * block[1:])

        cost = own.of_rows(columns)
        # The bound on acceleration slows convergence where it outweighs the velocity term.
        exact = len(columns) <= LARGEST_EXACT and len(frames) > 2
        exact = exact and bool((2 * cost.acceleration > cost.velocity[1:]).any())
        middle, first, *second = cost.exact_hessian() if exact else cost.hessian()
        each, movable = np.arange(len(columns)), movable[frames]
        steady = 1e-10 * (1 + weight.max(initial=0))  # for a freedom that nothing weighs
        diagonal[:, each, each] += np.where(movable, middle[frames] + steady, 1.0)
        tied = tied & movable[1:] & movable[:-1]
        upper[:, each, each] -= first[frames[:-1]] * tied
        right = -gradient[frames][:, columns]
        if exact:
            further = second[0][frames[:-2]] * (tied[1:] & tied[:-1])
            found = solve_pentadiagonal(diagonal, upper, further, right)
        elif upper.any():
            found = solve_tridiagonal(diagonal, upper, right)
        else:
            found = np.linalg.solve(diagonal, right[..., None])[..., 0]
        step[np.ix_(frames, columns)] = found
    return step


def _entries(rows: np.ndarray, columns: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    return rows[:, None] * pattern.shape[1] + columns


def _blocks(reads: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The rows and columns of each connected part of a (rows, columns) pattern."""
    linked = (reads.T.astype(float) @ reads + np.eye(reads.shape[1])) > 0
    while ((wider := linked.astype(float) @ linked > 0) != linked).any():
        linked = wider
    labels = np.where(reads.any(axis=0), linked.argmax(axis=0), -1)  # unread ones go together
    for label in np.unique(labels):
        columns = np.flatnonzero(labels == label)
        yield np.flatnonzero(reads[:, columns].any(axis=1)), columns
