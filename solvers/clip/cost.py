"""A quadratic cost on values over frames, on their velocity and on their acceleration."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .. import rotations as rot


@dataclass(frozen=True, eq=False)
class TemporalCost:
    """E(e) = 1/2 sum(w0 e^2 + w1 (D e)^2 + w2 (D D e)^2), where (D e)[t] = e[t + 1] - e[t]."""

    value: np.ndarray  # w0: (frames, rows)
    velocity: np.ndarray  # w1: (frames - 1, rows)
    acceleration: np.ndarray  # w2: (frames - 2, rows)
    timed: slice = field(default_factory=lambda: slice(None))  # w1 and w2 are zero on other rows

    @classmethod
    def over_time(
        cls,
        value: np.ndarray,
        steadiness: np.ndarray,
        velocity: float | np.ndarray,
        acceleration: float | np.ndarray,
    ) -> TemporalCost:
        """velocity, acceleration: the frames over which each counts as much as the value."""
        pairs = np.minimum(value[1:], value[:-1])
        triples = np.minimum(pairs[1:], pairs[:-1])
        first, second = pairs * velocity**2 + steadiness[:-1], triples * acceleration**4
        rows = np.flatnonzero(first.sum(axis=0) + second.sum(axis=0))
        return cls(value, first, second, slice(rows[0], rows[-1] + 1) if len(rows) else slice(0))

    def of_frames(self, rows: np.ndarray) -> TemporalCost:
        """On some frames. Nothing ties those that were not neighbours."""
        own = self.value[rows], self.velocity[rows[:-1]], self.acceleration[rows[:-2]]
        return TemporalCost(*own, self.timed).cut(np.diff(rows) > 1)

    def cut(self, gaps: np.ndarray) -> TemporalCost:
        """With nothing tying the frames either side of these (frames - 1,) gaps."""
        if not gaps.any():
            return self
        tied = ~gaps[:, None]
        acceleration = self.acceleration * (tied[1:] & tied[:-1])
        return replace(self, velocity=self.velocity * tied, acceleration=acceleration)

    def of_rows(self, rows: np.ndarray) -> TemporalCost:
        return TemporalCost(self.value[:, rows], self.velocity[:, rows], self.acceleration[:, rows])

    def by_frame(self, residual: np.ndarray) -> np.ndarray:
        """(frames,): each frame's share of E."""
        shares = rot.dot(self.value * residual, residual)
        rows = self.timed
        change = np.diff(residual[:, rows], axis=0)
        moving = rot.dot(self.velocity[:, rows] * change, change) / 2
        shares[1:] += moving
        shares[:-1] += moving
        bend = np.diff(change, axis=0)
        shares[1:-1] += rot.dot(self.acceleration[:, rows] * bend, bend)
        return shares / 2

    def tension(self, residual: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """(frames - 1, groups): sum(w1 (D e)^2) over the rows that (rows, groups) ones pick."""
        change = np.diff(residual[:, self.timed], axis=0)
        return rot.tall_product(self.velocity[:, self.timed] * change**2, groups[self.timed])

    def gradient(self, residual: np.ndarray) -> np.ndarray:
        """dE/de = w0 e + D^T (w1 D e + D^T w2 D D e). Both are (frames, rows)."""
        rows = self.timed
        change = np.diff(residual[:, rows], axis=0)
        bend = self.acceleration[:, rows] * np.diff(change, axis=0)
        change = self.velocity[:, rows] * change
        change[1:] += bend
        change[:-1] -= bend
        result = self.value * residual
        result[1:, rows] += change
        result[:-1, rows] -= change
        return result

    def hessian(self) -> tuple[np.ndarray, np.ndarray]:
        """Its diagonal, and the negated coupling of each frame to the next.

        Acceleration enters by a velocity term that bounds it. That keeps the system tridiagonal,
        a quarter of the work, and since the gradient is exact the minimum is the same.
        """
        coupling = self.velocity.copy()
        coupling[1:] += 2 * self.acceleration
        coupling[:-1] += 2 * self.acceleration
        diagonal = self.value.copy()
        diagonal[1:] += coupling
        diagonal[:-1] += coupling
        return diagonal, coupling

    def exact_hessian(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The same with no bound, and then the coupling of each frame to the next but one."""
        diagonal, coupling = self.hessian()
        diagonal[2:] -= self.acceleration
        diagonal[:-2] -= self.acceleration
        return diagonal, coupling, self.acceleration
