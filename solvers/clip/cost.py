"""A quadratic cost on values over frames, on their velocity and on their acceleration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class TemporalCost:
    """E(e) = 1/2 sum(w0 e^2 + w1 (D e)^2 + w2 (D D e)^2), where (D e)[t] = e[t + 1] - e[t]."""

    value: np.ndarray  # w0: (frames, rows)
    velocity: np.ndarray  # w1: (frames - 1, rows)
    acceleration: np.ndarray  # w2: (frames - 2, rows)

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
        return cls(value, pairs * velocity**2 + steadiness[:-1], triples * acceleration**4)

    def of_frames(self, rows: np.ndarray) -> TemporalCost:
        """On some frames. Nothing ties those that were not neighbours."""
        tied = (np.diff(rows) == 1)[:, None]
        return TemporalCost(
            self.value[rows],
            self.velocity[rows[:-1]] * tied,
            self.acceleration[rows[:-2]] * (tied[1:] & tied[:-1]),
        )

    def of_rows(self, rows: np.ndarray) -> TemporalCost:
        return TemporalCost(self.value[:, rows], self.velocity[:, rows], self.acceleration[:, rows])

    def by_frame(self, residual: np.ndarray) -> np.ndarray:
        """(frames,): each frame's share of E."""
        change = np.diff(residual, axis=0)
        shares = (self.value * residual**2).sum(axis=1)
        moving = (self.velocity * change**2).sum(axis=1) / 2
        shares[1:] += moving
        shares[:-1] += moving
        shares[1:-1] += (self.acceleration * np.diff(change, axis=0) ** 2).sum(axis=1)
        return shares / 2

    def gradient(self, residual: np.ndarray) -> np.ndarray:
        """dE/de = w0 e + D^T (w1 D e + D^T w2 D D e). Both are (frames, rows)."""
        change = self.velocity * np.diff(residual, axis=0)
        bend = self.acceleration * np.diff(residual, n=2, axis=0)
        change[1:] += bend
        change[:-1] -= bend
        result = self.value * residual
        result[1:] += change
        result[:-1] -= change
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
