"""Rounded boxes fitted to points of skin."""

from dataclasses import dataclass

import numpy as np

from ..solvers import rotations as rot
from ..solvers.solids import Solid, box_distance, box_normal
from .anatomy import UP

FEWEST_POINTS = 8
GRAIN = 0.015  # leg lengths; closer points count once, so that a detailed face outweighs nothing
STRAYS = 1.5  # percent of the points on each side that may stick out
ROUNDINGS = np.linspace(0.4, 1.0, 7)  # of a box's least half-width
PATCH = 0.4  # the same unit: the breadth of skin that one place takes its height from


@dataclass(frozen=True, eq=False)
class Flesh(Solid):
    """A solid that stands for the same piece of any body, so that places on two can be matched."""

    low: float  # where that piece begins and ends along Z; a neighbour overlaps the rest
    high: float
    skin: np.ndarray  # (points, 3) near it, in its own space; none if it was guessed

    def matching(self, other: "Flesh", local: np.ndarray) -> np.ndarray:
        """The place on this solid that (..., 3) is on the other, each in its own space."""
        sizes = [np.append(s.half[:2], max(s.high - s.low, rot.TINY) / 2) for s in (self, other)]
        own, others = (UP * (s.low + s.high) / 2 for s in (self, other))
        return own + (local - others) * sizes[0] / sizes[1]

    def relief(self, local: np.ndarray) -> np.ndarray:
        """(...,): how far the skin stands out from the surface, under these (..., 3) places."""
        if len(self.skin) < FEWEST_POINTS:
            return np.zeros(local.shape[:-1])
        size = self.half.min()
        heights = box_distance(self.skin, self.half, self.rounding)
        nearness = 2 * self.over(local, 0.0) @ self.skin.T - rot.dot(self.skin, self.skin)
        weights = np.exp((nearness - nearness.max(axis=-1, keepdims=True)) / (PATCH * size) ** 2)
        return np.clip(weights @ heights / weights.sum(axis=-1), -size / 3, size / 3)

    def over(self, local: np.ndarray, height: np.ndarray | float) -> np.ndarray:
        """The places straight over or under these that are so high above the surface."""
        lift = height - box_distance(local, self.half, self.rounding)
        return local + lift[..., None] * box_normal(local, self.half, self.rounding)


Box = tuple[np.ndarray, np.ndarray, float]  # centre, half-sizes, rounding


def _bounds(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    strays = int(len(points) * STRAYS / 100)
    low, high = np.sort(points, axis=0)[[strays, -1 - strays]]
    return (low + high) / 2, (high - low) / 2


def _rounding(local: np.ndarray, half: np.ndarray) -> float:
    """The rounding that leaves the points nearest to the surface, and few of them outside it."""
    choices = ROUNDINGS * half.min()
    gaps = box_distance(local, half, choices[:, None])
    return float(choices[np.maximum(2 * gaps, -gaps).mean(axis=1).argmin()])


def whole_box(local: np.ndarray, size: float) -> Box | None:
    if len(local) < FEWEST_POINTS:
        return None
    centre, half = _bounds(local)
    half = np.maximum(half, GRAIN * size / 2)
    return centre, half, _rounding(local - centre, half)


def slab_box(
    local: np.ndarray, low: float, high: float, guess: tuple[np.ndarray, np.ndarray]
) -> Box:
    """A box that has the skin's cross-section from `low` to `high` in Z, and rounds off beyond."""
    middle, reach = (low + high) / 2, (high - low) / 2
    centre, half = guess
    rounding = float(half.min())
    # A coarse mesh may have no vertex within the slab itself.
    for spread in (1, 2, 4):
        ring = local[np.abs(local[:, 2] - middle) <= spread * reach] * [1, 1, 0]
        if len(ring) < FEWEST_POINTS:
            continue
        found_centre, found_half = _bounds(ring[:, :2])
        if found_half.min() > 0.25 * found_half.max():
            centre, half = found_centre, found_half
            rounding = _rounding(ring - [*centre, 0], np.append(half, 10 * half.max()))
            break
    return np.append(centre, middle), np.append(half, reach + rounding), rounding


def capped(box: Box, lowest: float, highest: float) -> Box:
    centre, half, rounding = box
    low, high = max(centre[2] - half[2], lowest), min(centre[2] + half[2], highest)
    half = np.append(half[:2], (high - low) / 2)
    return np.append(centre[:2], (low + high) / 2), half, min(rounding, float(half[2]))
