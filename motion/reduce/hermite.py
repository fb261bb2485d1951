"""The cubic spline, with a value and a slope at each key, that is nearest to values on frames.

It minimises sum(d[t]^T M[t] d[t]), where d = spline - values. A frame depends on the two keys
beside it, so the normal equations are block-tridiagonal. A Bezier curve whose handles are a third
of their segments long is the same spline.
"""

from dataclasses import dataclass

import numpy as np

from ...solvers.clip.banded import Tridiagonal
from .. import signals

PINNED = 1e8  # against a weight of 1 for a frame
FAINT = 1e-3  # decides the slopes of segments that have too few frames to


@dataclass(frozen=True, eq=False)
class Spline:
    rows: np.ndarray  # (keys,) rising, from the first frame to the last
    values: np.ndarray  # (keys, curves)
    slopes: np.ndarray  # (keys, curves), a frame
    played: np.ndarray  # (frames, curves)


def fit_spline(
    values: np.ndarray, metric: np.ndarray, rows: np.ndarray, given: np.ndarray, repeats: bool
) -> Spline:
    """values: (frames, curves). metric: M, (frames, curves, curves).

    given: (frames, curves) whose ends it keeps. If it `repeats`, those share a slope.
    """
    time, count = np.arange(len(values)), values.shape[1]
    segment = (np.searchsorted(rows, time, side="right") - 1).clip(max=len(rows) - 2)
    width = np.diff(rows)[segment]
    t = (time - rows[segment]) / width
    rise = signals.smoothstep(t)
    basis = np.stack([1 - rise, width * t * (1 - t) ** 2, rise, width * t**2 * (t - 1)], axis=1)
    basis, by_entry = np.asfortranarray(basis), np.moveaxis(metric, 0, -1).copy()  # frames fastest

    def blocks(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        each = (one.T[:, None] * other.T)[:, :, None, None] * by_entry
        sums = np.add.reduceat(each, rows[:-1], axis=-1)
        return sums.transpose(4, 0, 2, 1, 3).reshape(-1, 2 * count, 2 * count)

    own = np.stack([given[rows], signals.velocities(given)[rows]], axis=1)
    weights = np.tile([0.0, FAINT], (len(rows), 1))
    weights[[0, -1], 0] = PINNED
    if repeats:
        own[[0, -1], 1], weights[[0, -1], 1] = own[[0, -1], 1].mean(axis=0), PINNED
    weights = (weights[..., None] * np.einsum("kcc->kc", metric[rows])[:, None]).reshape(
        len(rows), -1
    )
    diagonal, right = weights[..., None] * np.eye(2 * count), weights * own.reshape(len(rows), -1)
    before, after = basis[:, :2], basis[:, 2:]
    diagonal[:-1] += blocks(before, before)
    diagonal[1:] += blocks(after, after)
    pulls = basis[:, :, None] * np.einsum("fcd,fd->fc", metric, values)[:, None]
    pulls = np.add.reduceat(pulls.reshape(len(time), 2, -1), rows[:-1])
    right[:-1] += pulls[:, 0]
    right[1:] += pulls[:, 1]
    keys = Tridiagonal(diagonal, blocks(before, after), right).solve().reshape(own.shape)
    ends = np.concatenate([keys[segment], keys[segment + 1]], axis=1)
    return Spline(rows, keys[:, 0], keys[:, 1], np.einsum("fk,fkc->fc", basis, ends))
