"""Every goal of a clip problem at some corrections, stacked into arrays that lead with frames."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from .. import rotations as rot
from ..linkage import Linkage
from .problem import ClipProblem


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A row has one slope for each bone that it reads. The Jacobian is made only on demand."""

    residual: np.ndarray  # (frames, rows); a one-sided goal's are `signed`
    slopes: np.ndarray  # (frames, slopes, 6); see `Slope`
    columns: np.ndarray  # (frames, slopes): each slope's bone, in the linkage's skeleton
    motions: np.ndarray  # (frames, freedoms, 6); see `Linkage.motions`
    heads: np.ndarray  # (frames, bones, 3)
    row_of: np.ndarray  # (slopes,)
    goal_of: np.ndarray  # (rows,)

    def of_frames(self, rows: np.ndarray) -> Linearisation:
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_FRAME})

    def jacobian(self, linkage: Linkage, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the (rows,) wanted, those that have a slope; and their Jacobian, by frame."""
        used = np.flatnonzero(wanted[self.row_of])
        rows, firsts, owners = np.unique(self.row_of[used], return_index=True, return_inverse=True)
        jacobian = self._chained(linkage, used[firsts])
        rest = np.setdiff1d(np.arange(len(used)), firsts)
        while len(rest):  # each row's second slope, then its third
            targets, firsts = np.unique(owners[rest], return_index=True)
            jacobian[:, targets] += self._chained(linkage, used[rest[firsts]])
            rest = np.delete(rest, firsts)
        return rows, jacobian

    def _chained(self, linkage: Linkage, chosen: np.ndarray) -> np.ndarray:
        slopes, columns = self.slopes[:, chosen], self.columns[:, chosen]
        jacobian = slopes @ rot.transposed(self.motions)
        for hinged, below, above in linkage.uninherited:
            # A bone that does not inherit rotation is only carried along by the turns above it.
            turns, shifts = self.motions[..., :3], self.motions[..., 3:]
            carried = shifts + rot.cross(turns, self.heads[:, hinged, None])
            only_carried = below[columns][..., None] & above
            np.copyto(jacobian, slopes[..., 3:] @ rot.transposed(carried), where=only_carried)
        jacobian *= linkage.moves[columns]
        return jacobian


_BY_FRAME = [field.name for field in fields(Linearisation)[:5]]


def linearise(problem: ClipProblem, corrections: np.ndarray) -> Linearisation:
    linkage = problem.linkage
    pose = problem.pose(corrections)
    world = linkage.world(pose)
    motions = linkage.motions(pose, world, corrections)  # first: goals reuse its rotations
    residuals, rows = [], 0
    slopes, columns = [np.empty((len(pose), 0, 6))], [np.empty((len(pose), 0), int)]
    row_of = [np.empty(0, int)]
    for goal in linkage.goals:
        residual, own_slopes = goal.by_row(world)
        gain = linkage.gain(goal)
        residuals.append(residual * gain)
        for bones, slope in own_slopes:
            used = np.flatnonzero(slope.any(axis=0).any(axis=1))
            slopes.append(slope[:, used] * gain)
            columns.append(np.broadcast_to(linkage.slots[bones], residual.shape)[:, used])
            row_of.append(rows + used)
        rows += residual.shape[1]
    return Linearisation(
        np.concatenate(residuals, axis=1),
        np.concatenate(slopes, axis=1),
        np.concatenate(columns, axis=1),
        motions,
        world.heads,
        np.concatenate(row_of),
        np.repeat(np.arange(len(residuals)), [each.shape[1] for each in residuals]),
    )
