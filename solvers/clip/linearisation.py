"""Every goal of a clip problem at some corrections, stacked into arrays that lead with frames.

The Jacobian is J = sum(slope . motion) over a row's slopes and the freedoms that move their bones.
Most of it is zero, so products with it go by way of the bones, and only its blocks are ever made.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import rotations as rot
from ..linkage import Linkage
from .problem import ClipProblem

ROUNDING = 1e-11  # of a row's slopes; less is what is left where two of them cancel
# A rigid motion, and a pure shift, in no special direction: only a slope of zero is blind to them.
_PROBES = np.sqrt([[2, 3, 5, 7, 11, 13], [0, 0, 0, 7, 11, 13]]).T


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A row has one slope for each bone that it reads."""

    linkage: Linkage
    residual: np.ndarray  # (frames, rows); a one-sided goal's are `signed`
    slopes: np.ndarray  # (frames, slopes, 6); see `Slope`
    columns: np.ndarray  # (frames, slopes): each slope's bone, in the linkage's skeleton
    motions: list[np.ndarray]  # (frames, freedoms, 6) for each of `Linkage.couplings`
    row_of: np.ndarray  # (slopes,), rising
    goal_of: np.ndarray  # (rows,)

    def of_frames(self, rows: np.ndarray) -> Linearisation:
        return replace(
            self,
            residual=self.residual[rows],
            slopes=self.slopes[rows],
            columns=self.columns[rows],
            motions=[each[rows] for each in self.motions],
        )

    def put(self, rows: np.ndarray, other: Linearisation) -> None:
        """Replace some frames."""
        self.residual[rows], self.slopes[rows] = other.residual, other.slopes
        self.columns[rows] = other.columns
        for own, given in zip(self.motions, other.motions, strict=True):
            own[rows] = given

    def change(self, step: np.ndarray) -> np.ndarray:
        """J s: (frames, rows), for a (frames, freedoms) step."""
        twists = sum(
            moves @ (motions * step[..., None])
            for (_, moves), motions in zip(self.linkage.couplings, self.motions, strict=True)
        )
        felt = np.reshape(twists, (-1, 6)).take(self._places, axis=0)
        return self._by_row(rot.dot(self.slopes, felt))

    def gradient(self, forces: np.ndarray) -> np.ndarray:
        """J^T f: (frames, freedoms), for (frames, rows) forces."""
        forces = forces[:, self.row_of].ravel()
        pulling = np.flatnonzero(forces != 0)  # on floats it is several times slower
        places, shape = self._places.ravel()[pulling], (len(self.slopes), len(self.linkage.kept))
        pulls = self.slopes.reshape(-1, 6).take(pulling, axis=0).T * forces[pulling]
        wrenches = np.stack([np.bincount(places, p, shape[0] * shape[1]) for p in pulls], axis=-1)
        return np.sum(
            [
                rot.dot(moves.T @ wrenches.reshape(*shape, 6), motions)
                for (_, moves), motions in zip(self.linkage.couplings, self.motions, strict=True)
            ],
            axis=0,
        )

    def pattern(self, counts: np.ndarray) -> np.ndarray:
        """(rows, freedoms) bool: where J is not zero, over the (frames, rows) that count."""
        frame, slope = np.nonzero(counts[:, self.row_of])
        entries, shape = frame * len(self.row_of) + slope, (counts.shape[1], len(self.linkage.kept))
        places = self.row_of[slope] * shape[1] + self.columns.ravel()[entries]
        probed = rot.tall_product(self.slopes.reshape(-1, 6).take(entries, axis=0), _PROBES)
        probed *= np.sqrt(frame + 2.0)[:, None]  # or a motion there and back would cancel
        turned, shifted = (
            np.bincount(places, each, shape[0] * shape[1]).reshape(shape) for each in probed.T
        )
        least = ROUNDING * np.abs(turned).sum(axis=1, keepdims=True)
        reads = np.zeros((shape[0], len(self.linkage.joints)), bool)
        for hinged, moves in self.linkage.couplings:
            only_shifts = self.linkage.joints.slides | (hinged >= 0)
            reads |= np.abs(np.where(only_shifts, shifted @ moves, turned @ moves)) > least
        return reads

    def jacobian(self, frames: np.ndarray, rows: np.ndarray, freedoms: np.ndarray) -> np.ndarray:
        """A block of J. The indices rise."""
        couplings = [moves[:, freedoms] for _, moves in self.linkage.couplings]
        used = np.flatnonzero(np.bincount(rows, minlength=len(self.goal_of))[self.row_of])
        entries = frames[:, None] * len(self.row_of) + used
        columns = self.columns.ravel().take(entries)
        moved = np.any(couplings, axis=(0, 2))[columns].any(axis=0)
        slopes = self.slopes.reshape(-1, 6).take(entries[:, moved], axis=0)
        columns, places = columns[:, moved], frames[:, None] * len(self.linkage.joints) + freedoms
        columns = columns[:1] if (columns == columns[0]).all() else columns
        parts = []
        for moves, motions in zip(couplings, self.motions, strict=True):
            parts.append(slopes @ rot.transposed(motions.reshape(-1, 6).take(places, axis=0)))
            parts[-1] *= moves.take(columns, axis=0)
        by_slope, owners = sum(parts[1:], parts[0]), self.row_of[used[moved]]
        return by_slope if np.array_equal(owners, rows) else _summed(by_slope, owners, rows)

    @property
    def _places(self) -> np.ndarray:
        """(frames, slopes): each slope's frame and bone, as one index."""
        return np.arange(len(self.columns))[:, None] * len(self.linkage.kept) + self.columns

    def _by_row(self, values: np.ndarray) -> np.ndarray:
        return _summed(values, self.row_of, np.arange(len(self.goal_of)))


def _summed(values: np.ndarray, owners: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(frames, slopes, ...) values as (frames, rows, ...). owners: the row of each slope."""
    firsts = np.searchsorted(owners, rows)
    counts = np.searchsorted(owners, rows, side="right") - firsts
    if not len(owners):
        return np.zeros((len(values), len(rows), *values.shape[2:]))
    sums = values.take(firsts, axis=1, mode="clip")
    sums[:, counts == 0] = 0
    for rank in range(1, counts.max()):
        sums[:, counts > rank] += values.take(firsts[counts > rank] + rank, axis=1)
    return sums


def linearise(problem: ClipProblem, corrections: np.ndarray) -> Linearisation:
    linkage = problem.linkage
    pose = problem.pose(corrections)
    world = linkage.world(pose)
    motions = linkage.motions(pose, world, corrections)  # first: goals reuse its rotations
    found = [goal.by_row(world) for goal in linkage.goals]
    counts = [residual.shape[1] for residual, _ in found]
    row_of = np.repeat(np.arange(sum(counts)), np.repeat([len(own) for _, own in found], counts))
    slopes, bones = np.empty((len(pose), len(row_of), 6)), np.empty((len(pose), len(row_of)), int)
    first = 0
    for count, (_, own) in zip(counts, found, strict=True):
        stop = first + count * len(own)
        for rank, (bone, slope) in enumerate(own):
            places = slice(first + rank, stop, len(own))
            slopes[:, places], bones[:, places] = slope, bone
        first = stop
    goal_of = np.repeat(np.arange(len(found)), counts)
    gains = np.array([linkage.gain(goal) for goal in linkage.goals])[goal_of]
    slopes *= np.repeat(gains[row_of], 6).reshape(-1, 6)
    return Linearisation(
        linkage,
        np.ascontiguousarray(np.concatenate([residual for residual, _ in found], axis=1)) * gains,
        slopes,
        linkage.slots.take(bones),
        [_carrying(motions, world.heads, hinged) for hinged, _ in linkage.couplings],
        row_of,
        goal_of,
    )


def _carrying(motions: np.ndarray, heads: np.ndarray, hinged: int) -> np.ndarray:
    """A bone that does not inherit rotation is only carried along by the turns above it."""
    if hinged < 0:
        return motions
    carried = np.zeros(motions.shape)
    carried[..., 3:] = motions[..., 3:] + rot.cross(motions[..., :3], heads[:, hinged, None])
    return carried
