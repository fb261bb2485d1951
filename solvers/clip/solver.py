"""Levenberg-Marquardt on a clip problem, damped frame by frame. `objective.py` has the cost.

A frame whose step has become small is left as it is, so that only the hard stretches of a clip
take many iterations. Each stretch takes its step or rejects it on its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from ..errors import LimbwiseError
from ..tasks import Task, part
from .linearisation import linearise
from .objective import Objective
from .problem import ClipProblem

# A step has to beat the worst of this many earlier costs (Grippo's rule). With 1, firm goals
# reject good steps for a second-order error that the next step would take out.
MEMORY = 3
SURPRISE = 100.0  # times what a step of the tolerance costs at unit weight
NEIGHBOURS = 4  # frames either side of a moving one that move with it
WINDOW = 1000  # frames solved at once, which bounds memory


@dataclass(frozen=True, eq=False)
class ClipSolution:
    corrections: np.ndarray  # (frames, freedoms)
    unsettled: np.ndarray  # (frames,) bool: still moving when the iterations ran out

    @property
    def converged(self) -> bool:
        return not self.unsettled.any()


def solve(
    problem: ClipProblem,
    start: np.ndarray | None = None,
    iterations: int = 30,
    tolerance: float = 1e-5,
    stall: float = 0.0,
) -> Task[ClipSolution]:
    """tolerance: the step, in radians or chain lengths, at which a frame has converged.

    stall: it has also once two steps have changed its cost by less than this share.
    """
    count = len(problem)
    corrections = np.zeros(problem.free.shape) if start is None else start.copy()
    unsettled = np.zeros(count, bool)
    if not problem.linkage.goals:
        return ClipSolution(corrections, unsettled)
    overlap = 2 * problem.reach(tolerance)  # what is near a window's open end is solved again
    size = max(WINDOW, 3 * overlap) if problem.is_divisible else count
    first = stop = 0
    while stop < count:
        stop = min(first + size, count)
        rows = np.arange(max(first - 2, 0), stop)  # two solved frames carry the time terms over
        window = problem if len(rows) == count else problem.of_frames(rows)
        active = window.free.any(axis=1) & (rows >= first)
        task = _descend(window, corrections[rows], active, iterations, tolerance, stall)
        corrections[rows], moving = yield from part(task, first / count, stop / count)
        unsettled[first:stop] = moving[rows >= first]
        first = stop - overlap
    return ClipSolution(corrections, unsettled)


def _descend(
    problem: ClipProblem,
    result: np.ndarray,
    active: np.ndarray,
    iterations: int,
    tolerance: float,
    stall: float,
) -> Task[tuple[np.ndarray, np.ndarray]]:
    """Improve `result` in place. Returns it, and the frames that have not converged."""
    rows, unsettled = np.arange(len(problem)), np.zeros(len(problem), bool)
    if not active.any():
        return result, unsettled
    corrections, reach = result.copy(), problem.reach(tolerance)
    state = linearise(problem, corrections)
    objective = Objective.of(problem, state)
    costs = np.tile(objective.by_frame(corrections, state.residual), (MEMORY, 1))
    forces, last_step = np.zeros(state.residual.shape), np.zeros(corrections.shape)
    damping = np.zeros(corrections.shape)
    for iteration in range(iterations):
        kept = np.flatnonzero(_widened(active, 2))
        if problem.is_divisible and len(kept) < 0.9 * len(rows):
            before = objective.by_frame(corrections, state.residual)[kept]
            objective, state = objective.of_frames(kept), state.of_frames(kept)
            rows, active, corrections = rows[kept], active[kept], corrections[kept]
            forces, last_step, damping = forces[kept], last_step[kept], damping[kept]
            costs = costs[:, kept] + objective.by_frame(corrections, state.residual) - before

        free = objective.problem.free & active[:, None]
        unseen = ~objective.in_play(state, forces)
        step, forces = objective.step(corrections, state, free, damping, forces, reach)
        longest = objective.sizes(step)
        if not np.isfinite(longest).all():
            raise LimbwiseError("A goal or a key is not a number. Check the keys and targets")

        trial = linearise(objective.problem, corrections + step)
        cost = objective.by_frame(corrections + step, trial.residual)
        # Even a small step can carry a frame through a floor that it had not seen.
        sunk = objective.goals.value * (unseen * trial.residual.clip(max=0)) ** 2
        surprised = sunk.sum(axis=1) > SURPRISE * tolerance**2
        # The last step has no next one to make up for it.
        accepted = _improved(active, cost, costs[-1:] if iteration == iterations - 1 else costs)
        damping = _next_damping(
            damping, objective.imitation.value, step, last_step, (cost - costs[-1]) * ~accepted
        )
        last_step = step * accepted[:, None]
        corrections = corrections + last_step
        state = trial if accepted.all() else linearise(objective.problem, corrections)
        costs = np.vstack([costs[1:], np.where(accepted, cost, costs[-1])])
        result[rows] = corrections
        gain, cost = (_summed(each, NEIGHBOURS) for each in (costs[0] - costs[-1], costs[-1]))
        stalled = (np.abs(gain) < stall * cost) & accepted
        active = active & _widened(((longest >= tolerance) & ~stalled) | surprised, NEIGHBOURS)
        if not active.any():
            break
        yield (iteration + 1) / iterations
    unsettled[rows] = active
    return result, unsettled


def _improved(active: np.ndarray, cost: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """(frames,) bool: the frame's stretch costs no more than it did at its worst in `earlier`."""
    touched = _widened(active, 1)
    stretch = np.cumsum(touched & ~np.append(False, touched[:-1])) * touched
    gains = np.array([np.bincount(stretch, before - cost) for before in earlier])
    return (gains.max(axis=0) >= 0)[stretch] | ~touched


def _next_damping(
    damping: np.ndarray, beta: np.ndarray, step: np.ndarray, last: np.ndarray, harm: np.ndarray
) -> np.ndarray:
    """harm: (frames,) what a rejected step would have added to the cost."""
    # A freedom that swings to and fro, as between two corners of a sole, is damped more.
    swings = (step * last < 0) & (np.abs(step) > 0.5 * np.abs(last))
    damping = np.where(swings | (harm > 0)[:, None], 4 * damping + 10 * beta, 0.5 * damping)
    # The harm shows a curvature that the model lacks.
    return damping + (harm.clip(min=0) / np.maximum(rot.dot(step, step), 1e-6))[:, None]


def _summed(values: np.ndarray, reach: int) -> np.ndarray:
    return np.convolve(values, np.ones(2 * reach + 1))[reach:-reach]


def _widened(mask: np.ndarray, reach: int) -> np.ndarray:
    return _summed(mask, reach) > 0
