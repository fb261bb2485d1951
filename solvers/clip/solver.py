"""Levenberg-Marquardt on a clip problem, damped frame by frame. `objective.py` has the cost.

A limb whose step has become small is left as it is, so that only the hard stretches of a clip
take many iterations. Each stretch takes its step or rejects it on its own.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import rotations as rot
from ..errors import LimbwiseError
from ..tasks import Task, part
from .linearisation import Linearisation, linearise
from .objective import Objective
from .problem import ClipProblem
from .unrest import NEIGHBOURS, Unrest, summed, widened

# A step has to beat the worst of this many earlier costs (Grippo's rule). With 1, firm goals
# reject good steps for a second-order error that the next step would take out.
MEMORY = 3
# What takes more steps than this creeps along an obstacle, in steps that are small long
# before it arrives. It is held to this tolerance at least, or where it stopped would be chance.
EASY, CREEPING = 8, 0.002
WINDOW = 43_000  # unknowns solved at once, which bounds memory: 1,000 frames of a whole body


@dataclass(frozen=True, eq=False)
class ClipSolution:
    corrections: np.ndarray  # (frames, freedoms)
    unsettled: np.ndarray  # (frames,) bool: still moving when the iterations ran out

    @property
    def converged(self) -> bool:
        return not self.unsettled.any()


@dataclass(eq=False)
class _Iterate:
    """Where a descent stands, on the frames that it still reads. Arrays are of those frames."""

    objective: Objective
    state: Linearisation
    costs: np.ndarray  # (MEMORY, frames), the latest last
    rows: np.ndarray  # of the whole problem
    awake: np.ndarray  # (frames, freedoms) bool: free, and not yet at rest
    corrections: np.ndarray
    forces: np.ndarray
    last_step: np.ndarray
    damping: np.ndarray

    @classmethod
    def first(cls, problem: ClipProblem, start: np.ndarray, active: np.ndarray) -> _Iterate:
        rows = _around(active, problem)
        own, start = problem.of_frames(rows) if len(rows) < len(problem) else problem, start[rows]
        state = linearise(own, start)
        objective = Objective.of(own, state).cut(np.diff(rows) > 1)
        costs = np.tile(objective.by_frame(start, state.residual), (MEMORY, 1))
        nothing = (np.zeros(each.shape) for each in (state.residual, start, start))
        awake = own.free & active[rows, None]
        return cls(objective, state, costs, rows, awake, start, *nothing)

    def of_frames(self, kept: np.ndarray, objective: Objective, state: Linearisation) -> _Iterate:
        """objective, state: on those frames already."""
        if len(kept) == len(self.rows):
            return replace(self, state=state)
        # The frames that go take their share of the time terms with them.
        cost = objective.by_frame(self.corrections[kept], state.residual)
        costs = self.costs[:, kept] - self.costs[-1, kept] + cost
        rest = self.rows, self.awake, self.corrections, self.forces, self.last_step, self.damping
        return _Iterate(objective, state, costs, *(each[kept] for each in rest))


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
    size = max(WINDOW // max(corrections.shape[1], 1), 3 * overlap)
    size = size if problem.is_divisible else count
    first = stop = 0
    while stop < count:
        stop = min(first + size, count)
        rows = np.arange(max(first - 2, 0), stop)  # two solved frames carry the time terms over
        window = problem if len(rows) == count else problem.of_frames(rows)
        active = window.free.any(axis=1) & (rows >= first)
        task = _descend(window, corrections[rows], active, iterations, tolerance, stall)
        before = corrections[stop - 1].copy()
        corrections[rows], moving = yield from part(task, first / count, stop / count)
        # The next window must not start with a tear here: it would wrench the frames before it.
        ahead = slice(stop, stop + overlap)
        fade = np.linspace(1, 0, overlap)[: len(corrections[ahead]), None] * problem.free[ahead]
        corrections[ahead] += fade * (corrections[stop - 1] - before)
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
    unsettled, reach = np.zeros(len(problem), bool), problem.reach(tolerance)
    if not active.any():
        return result, unsettled
    at = _Iterate.first(problem, result, active)
    for iteration in range(iterations):
        if iteration == EASY:
            tolerance = min(tolerance, CREEPING)
        objective, state, active = at.objective, at.state, at.awake.any(axis=1)
        unseen = ~objective.in_play(state, at.forces)
        found = objective.step(at.corrections, state, at.awake, at.damping, at.forces, reach)
        step, residual, at.forces = found.change, found.residual.copy(), found.forces
        if not np.isfinite(step).all():
            raise LimbwiseError("A goal or a key is not a number. Check the keys and targets")

        # The linear model is right about a step under the tolerance, so only the others are tried.
        unrest = Unrest.after(objective, found, unseen, tolerance)
        moving = active & unrest.spread(unrest.stepped | unrest.sunk(residual)).any(axis=1)
        tried, trial = _around(moving, objective.problem), at.corrections + step
        if len(tried):
            ahead = objective.of_frames(tried) if len(tried) < len(active) else objective
            state = linearise(ahead.problem, trial[tried])
            residual[tried] = state.residual
        cost, costs = objective.by_frame(trial, residual), at.costs
        # The last step has no next one to make up for it.
        accepted = _improved(active, cost, costs[-1:] if iteration == iterations - 1 else costs)
        harm = (cost - costs[-1]) * ~accepted
        at.damping = _next_damping(at.damping, objective.imitation.value, step, at.last_step, harm)
        at.last_step = step * accepted[:, None]
        result[at.rows] = at.corrections = at.corrections + at.last_step
        at.costs = costs = np.vstack([costs[1:], np.where(accepted, cost, costs[-1])])
        gain, cost = (summed(each, NEIGHBOURS) for each in (costs[0] - costs[-1], costs[-1]))
        stalled, sunk = (np.abs(gain) < stall * cost) & accepted, unrest.sunk(residual)
        moving &= unrest.spread((unrest.stepped & ~stalled[:, None]) | sunk).any(axis=1)
        held_back = (found.shortened | ~accepted)[:, None]  # by any limb, and so for all
        limbs = unrest.spread(unrest.stepped | sunk | unrest.upset(residual) | held_back)
        at.awake = objective.problem.free & (limbs & moving[:, None])[:, unrest.limb_of]
        if not at.awake.any():
            break
        if not accepted[tried].all():
            state.put(np.flatnonzero(~accepted[tried]), at.state.of_frames(tried[~accepted[tried]]))
        if len(kept := _around(at.awake[tried].any(axis=1), ahead.problem)) < len(tried):
            tried, ahead, state = tried[kept], ahead.of_frames(kept), state.of_frames(kept)
        at = at.of_frames(tried, ahead, state)
        yield (iteration + 1) / iterations
    unsettled[at.rows] = at.awake.any(axis=1)
    return result, unsettled


def _around(active: np.ndarray, problem: ClipProblem) -> np.ndarray:
    """The frames that a step on the active ones reads; or all, where that is as cheap."""
    rows = np.flatnonzero(widened(active, 2))
    fewer = problem.is_divisible and len(rows) < 0.9 * len(active)
    return rows if fewer or not len(rows) else np.arange(len(active))


def _improved(active: np.ndarray, cost: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """(frames,) bool: the frame's stretch costs no more than it did at its worst in `earlier`."""
    touched = widened(active, 1)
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
