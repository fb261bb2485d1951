"""Points on a character's meshes at rest, and the bones that deform them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..solvers import rotations as rot
from ..solvers.skeleton import Skeleton

INFLUENCES = 4
# Steps by these never fall in with a mesh's rows, and fill a square evenly (Roberts's sequence).
_STEPS = np.array([0.7548776662466927, 0.5698402909980532])


@dataclass(frozen=True, eq=False)
class Skin:
    """It names its bones, so it serves any subset of the skeleton that it was read for."""

    points: np.ndarray  # (points, 3) in armature space
    influences: np.ndarray  # (points, INFLUENCES) indices into `lines`, the strongest first
    weights: np.ndarray  # (points, INFLUENCES), summing to 1
    lines: tuple[tuple[str, ...], ...]  # a deforming bone's working bone, then those above it
    roles: tuple[str, ...]  # for each line, the part whose flesh it moves; empty for hair and props

    @classmethod
    def none(cls) -> Skin:
        shape = (0, INFLUENCES)
        return cls(np.empty((0, 3)), np.empty(shape, int), np.empty(shape), (), ())

    def __len__(self) -> int:
        return len(self.points)

    def bones_in(self, skeleton: Skeleton) -> np.ndarray:
        """(points, INFLUENCES): each one's bone, or the nearest above that the skeleton has."""
        known = skeleton.indices
        bones = [next((known[name] for name in line if name in known), 0) for line in self.lines]
        return np.array(bones, int)[self.influences]


def scatter(
    vertices: np.ndarray, triangles: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """About `count` points spread evenly over a mesh's area, and the vertex nearest to each.

    The vertices themselves are among them, as many as `count`, since a mesh's extremes lie there.
    """
    total = np.cumsum(areas(vertices, triangles))
    if not (len(total) and total[-1] > 0):
        return np.empty((0, 3)), np.empty(0, int)
    corners = triangles[np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])]
    square = np.outer(np.arange(count), _STEPS) % 1
    square = np.where(square.sum(axis=1, keepdims=True) > 1, 1 - square, square)
    shares = np.column_stack([square, 1 - square.sum(axis=1)])
    points = np.einsum("pc,pci->pi", shares, vertices[corners])
    nearest = corners[np.arange(count), shares.argmax(axis=1)]
    own = np.flatnonzero(np.bincount((triangles if len(vertices) <= count else nearest).ravel()))
    return np.vstack([points, vertices[own]]), np.append(nearest, own)


def areas(vertices: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Of each triangle; zero for one with a corner that is not a number."""
    first, second, third = (vertices.take(corners, axis=0) for corners in triangles.T)
    sizes = rot.norm(rot.cross(second - first, third - first)) / 2
    return np.where(np.isfinite(sizes), sizes, 0)
