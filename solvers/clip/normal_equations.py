"""Assemble and solve (J^T W J + H) s = -g, which is block-banded over frames.

The cost of a block grows with the cube of its size. So freedoms that share no row, such as an arm's
and the legs', are solved apart, and each only around the frames where something pushes it.
"""

from collections.abc import Iterator

import numpy as np

from .. import rotations as rot
from .banded import solve_pentadiagonal, solve_tridiagonal
from .cost import TemporalCost
from .linearisation import Linearisation

LARGEST_EXACT = 30  # freedoms; a larger block is cheaper to iterate on than to solve exactly


def gauss_newton_step(
    state: Linearisation,
    reads: np.ndarray,
    goals: TemporalCost,
    own: TemporalCost,
    gradient: np.ndarray,
    free: np.ndarray,
    reach: int,
) -> np.ndarray:
    """reads: the pattern of J. own: the cost whose Hessian is H.

    gradient: zero where a freedom is not free. reach: frames beyond which a push has died away.
    """
    step = np.zeros(gradient.shape)
    for frames, rows, columns in _blocks(reads, gradient, free, reach):
        block, movable = state.jacobian(frames, rows, columns), free[frames][:, columns]
        if not movable.all():
            block *= movable[:, None]
        tied = (np.diff(frames) == 1)[:, None]
        weight, coupling = goals.of_rows(rows).hessian()
        diagonal = rot.transposed(block) @ (weight[frames, :, None] * block)
        pull = coupling[frames[:-1]] * tied
        lasting = np.flatnonzero(pull.any(axis=0))
        block, pull = block.take(lasting, axis=1), pull[:, lasting]
        upper = rot.transposed(block[:-1]) @ (-pull[..., None] * block[1:])

        cost = own.of_rows(columns)
        # The bound on acceleration slows convergence where it outweighs the velocity term.
        exact = len(columns) <= LARGEST_EXACT and len(frames) > 2
        exact = exact and bool((2 * cost.acceleration > cost.velocity[1:]).any())
        middle, first, *second = cost.exact_hessian() if exact else cost.hessian()
        each = np.arange(len(columns))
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


def _blocks(
    reads: np.ndarray, gradient: np.ndarray, free: np.ndarray, reach: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The frames, rows and columns of each part that can be solved on its own."""
    for columns in _connected(reads, np.arange(reads.shape[1])):
        frames = _pushed(gradient[:, columns], free[:, columns], reach)
        starts = np.flatnonzero(np.diff(frames, prepend=-2) > 1)
        if not len(starts):
            continue
        # A joint that is seldom free, such as the back, ties the arms together only while it is.
        used = np.logical_or.reduceat(free[frames][:, columns], starts)
        firsts: dict[bytes, int] = {}
        alike = [firsts.setdefault(pattern.tobytes(), run) for run, pattern in enumerate(used)]
        kinds = np.repeat(alike, np.diff(starts, append=len(frames)))
        for kind in firsts.values():
            whole = used[kind].all()
            for part in [columns] if whole else _connected(reads, columns[used[kind]]):
                own = frames[kinds == kind]
                own = own[free[own][:, part].any(axis=1)]
                if gradient[own][:, part].any():
                    yield own, np.flatnonzero(reads[:, part].any(axis=1)), part


def _pushed(gradient: np.ndarray, free: np.ndarray, reach: int) -> np.ndarray:
    size = np.abs(gradient).max(axis=1)
    near = np.convolve(size > 1e-4 * np.minimum(size.max(), 10), np.ones(2 * reach + 1))
    return np.flatnonzero((near[reach:-reach] > 0) & free.any(axis=1))


def _connected(reads: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """These columns of a (rows, columns) pattern, grouped by the rows that they share."""
    reads = reads[:, columns].astype(float)
    linked = (reads.T @ reads + np.eye(len(columns))) > 0
    while ((wider := linked.astype(float) @ linked > 0) != linked).any():
        linked = wider
    labels = np.where(reads.any(axis=0), linked.argmax(axis=0), -1)  # unread ones go together
    return [columns[labels == label] for label in np.unique(labels)]
