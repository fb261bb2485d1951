"""A clip problem whose unknowns repeat: x[t + period] = x[t].

Its normal equations are cyclic. They are solved as overlapping windows are (Schwarz's method): on
one period with a margin either side, whose outer frames are held at the other end's last values.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..tasks import Task, part
from .problem import ClipProblem
from .solver import ClipSolution, solve

ROUNDS = 3
HELD = 2  # frames at each end, which carry the time terms round


@dataclass(frozen=True)
class Cycle:
    """A cycle laid out over `frames`: a margin, one period, and another margin."""

    period: int
    margin: int

    @property
    def frames(self) -> int:
        return self.period + 2 * self.margin + 1

    def every(self, step: int) -> Cycle | None:
        """On every `step`th frame, if those repeat."""
        return None if self.period % step else Cycle(self.period // step, self.margin // step)

    def twins(self, frames: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each frame: its row in the middle period, that row's twin in the nearer margin, and
        the twin's share, which is a half where the two meet.
        """
        phase = (np.arange(frames) - self.margin) % self.period
        early = phase < self.period / 2
        from_seam = np.where(early, phase, self.period - phase) / min(self.period, self.margin)
        share = (1 - np.sin(np.pi * from_seam.clip(max=0.5))) / 2
        own = self.margin + phase
        return own, own + np.where(early, self.period, -self.period) * (share > 0), share

    def folded(self, values: np.ndarray, travels: bool = False) -> np.ndarray:
        """Values over frames that repeat exactly, from some that nearly do.

        travels: what they gain in one period, they gain in each.
        """
        column = (-1, *[1] * (values.ndim - 1))
        gain = (values[self.margin + self.period] - values[self.margin]) * travels
        trend = np.arange(len(values)).reshape(column) / self.period * gain
        own, twin, share = self.twins(len(values))
        level = values - trend
        return level[own] + share.reshape(column) * (level[twin] - level[own]) + trend


def solve_periodic(
    problem: ClipProblem,
    cycle: Cycle | None,
    start: np.ndarray | None = None,
    iterations: int = 30,
    tolerance: float = 1e-5,
    stall: float = 0.0,
) -> Task[ClipSolution]:
    """`solve`, for a problem that is laid out as the cycle says, if there is one."""
    if cycle is None:
        return (yield from solve(problem, start, iterations, tolerance, stall))
    inner = np.ones((len(problem), 1), bool)
    inner[:HELD] = inner[-HELD:] = False
    middle = slice(cycle.margin, cycle.margin + cycle.period + 1)
    for done in range(ROUNDS):
        window = replace(problem, free=problem.free & inner) if done else problem
        task = solve(window, start, iterations, tolerance, stall)
        found = yield from part(task, done / ROUNDS, (done + 1) / ROUNDS)
        start = cycle.folded(found.corrections)
        if np.abs(start - found.corrections)[middle].max(initial=0) < tolerance / 10:
            break
    assert start is not None
    return ClipSolution(start, found.unsettled[cycle.twins(len(problem))[0]])
