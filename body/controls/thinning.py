"""Spare the rig most frames of a fit's last rounds, where the corrections change smoothly.

Each round's correction is a small multiple of the one before. So where that one could have been
interpolated from a few frames, the later ones can be too, and only those frames are played.
"""

from __future__ import annotations

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose

STRIDE = 5  # frames
SMOOTH = 0.1  # of a channel's correction: how well interpolation has to match it
# By which it may miss anyway: leg lengths, radians, and a scale, which moves a straight knee far.
SLIGHT = np.array([1e-3, 2e-3, 2e-4])


class Thinning:
    """Rows are places in the two poses: the channels that were played, and those corrected."""

    def __init__(self, played: Pose, corrected: Pose, length: float) -> None:
        self._start, rows = corrected, np.arange(len(corrected))
        self._before = rows // STRIDE * STRIDE
        self._after = np.minimum(self._before + STRIDE, rows[-1])
        self._share = (rows - self._before) / np.maximum(self._after - self._before, 1)
        change = _change(played, corrected) / np.array([length, 1, 1])[:, None]
        size, error = (np.abs(each).max(axis=3) for each in (change, change - self._blend(change)))
        self.spared = (error < SMOOTH * size + SLIGHT).all(axis=(1, 2)) & (self._share % 1 > 0)

    def fill_in(self, result: Pose) -> None:
        """Give the spared rows what the others have gained since, in place."""
        rows, start = np.flatnonzero(self.spared), self._start
        shift, turn, growth = np.moveaxis(self._blend(_change(start, result))[rows], 2, 0)
        result.location[rows], result.scale[rows] = (
            start.location[rows] + shift,
            start.scale[rows] + growth,
        )
        result.rotation[rows] = rot.from_vector(turn) @ start.rotation[rows]

    def _blend(self, values: np.ndarray) -> np.ndarray:
        first, last = values[self._before], values[self._after]
        return first + self._share[:, None, None, None] * (last - first)


def _change(old: Pose, new: Pose) -> np.ndarray:
    """(rows, nodes, 3, 3): of the location, the rotation and the scale."""
    turn = rot.to_vector(new.rotation @ rot.transposed(old.rotation))
    return np.stack([new.location - old.location, turn, new.scale - old.scale], axis=2)
