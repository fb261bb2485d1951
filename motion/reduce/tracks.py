"""Curves that share their key frames, and the search for few of those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from .hermite import Spline, fit_spline

OWN_SHARE = 0.3  # of a track's own error, that counts where the joints' errors are known too


@dataclass(eq=False)
class Track:
    """One bone's or one object's curves. They are keyed together, as an animator's would be.

    Its errors are in tolerances.
    """

    given: np.ndarray  # (frames, curves)
    levers: np.ndarray  # (curves,): about how many tolerances a change of 1 moves the body
    moves: np.ndarray  # (joints,) bool: those that it is thought to
    repeats: bool
    # (frames, curves, 6), if known: the turn w and the shift v that a change of 1 gives those
    # joints, so that one at p moves by w x p + v.
    twists: np.ndarray | None = None

    def __post_init__(self) -> None:
        self.wanted = self.given
        self._own = np.diag(self.levers**2)
        self.metric = np.broadcast_to(self._own, (len(self.given), *self._own.shape))
        self.spline = self._fit(np.array([0, len(self.given) - 1]))

    def _fit(self, rows: np.ndarray) -> Spline:
        return fit_spline(self.wanted, self.metric, rows, self.given, self.repeats)

    def errors(self, spline: Spline | None = None) -> np.ndarray:
        """(frames,): how much better it would do with a key on every frame."""
        off = (spline or self.spline).played - self.wanted
        return np.sqrt(np.einsum("fc,fcd,fd->f", off, self.metric, off).clip(min=0))

    def make_up_for(self, misses: np.ndarray, joints: np.ndarray, weights: np.ndarray) -> None:
        """Refit its keys to lessen sum(weights * misses^2), and update `misses` to match.

        All are (frames, joints, 3). This is one block of a Gauss-Seidel sweep over the tracks.
        """
        if self.twists is None or not self.moves.any():
            return
        # Along each axis a joint moves by `maps` times its place (x, y, z, 1), so the sums over the
        # joints need be taken only once for all the curves.
        moved, maps = np.flatnonzero(self.moves), self._maps
        places = np.ones((len(joints), len(moved), 4))
        places[..., :3] = joints.take(moved, axis=1)
        weights, missed = weights.take(moved, axis=1), misses.take(moved, axis=1)
        moments = [rot.transposed(places) @ (places * weights[..., [axis]]) for axis in range(3)]
        weighted = np.concatenate([maps[:, :, axis] @ moments[axis] for axis in range(3)], axis=2)
        maps, pulls = maps.reshape(weighted.shape), rot.transposed(weights * missed) @ places
        before, own = self.spline.played, OWN_SHARE**2 * self._own
        self.metric = weighted @ rot.transposed(maps) + own
        gradient = maps @ pulls.reshape(len(maps), -1, 1) + ((before - self.given) @ own)[..., None]
        self.wanted = before - np.linalg.solve(self.metric, gradient)[..., 0]
        self.spline = self._fit(self.spline.rows)
        change = ((self.spline.played - before)[:, None] @ maps).reshape(len(maps), 3, 4)
        misses[:, moved] = missed + places @ rot.transposed(change)

    @cached_property
    def _maps(self) -> np.ndarray:
        """(frames, curves, 3, 4): each twist as the matrix of p -> w x p + v."""
        assert self.twists is not None
        return np.concatenate(
            [rot.cross_matrix(self.twists[..., :3]), self.twists[..., 3:, None]], -1
        )

    def tighten(self, allowed: np.ndarray, once: bool = False) -> bool:
        """Add keys until no frame's error is over this, or only `once`. True if any were."""
        count = len(self.spline.rows)
        while len(added := self._splits(allowed)):
            self.spline = self._fit(np.union1d(self.spline.rows, added))
            if once:
                break
        return len(self.spline.rows) > count

    def _splits(self, allowed: np.ndarray) -> np.ndarray:
        """For each segment that is off, the frame that halves its squared error."""
        rows, errors = self.spline.rows, self.errors()
        over = errors > allowed
        wrong = np.logical_or.reduceat(over, rows[:-1]) | over[rows[1:]]
        wrong &= np.diff(rows) > 1
        starts, stops = rows[:-1][wrong], rows[1:][wrong]
        mass = np.cumsum(errors**2 * (1 + over))
        return np.searchsorted(mass, (mass[starts] + mass[stops]) / 2).clip(starts + 1, stops - 1)

    def prune(self, allowed: float) -> None:
        """Drop the keys that later ones have made needless. Those tried together lie well apart."""
        bound = np.maximum(allowed, self.errors())
        for rows in [self.spline.rows[1:-1][start::4] for start in range(4)]:
            while len(rows):
                trial = self._fit(np.setdiff1d(self.spline.rows, rows))
                over = np.flatnonzero(self.errors(trial) > bound)
                if not len(over):
                    self.spline = trial
                    break
                rows = np.delete(rows, np.searchsorted((rows[1:] + rows[:-1]) / 2, over))
