"""The line that a walk follows, by distance as seen from above."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from .. import paths
from ..signals import smoothed

SPACING = 0.05  # leg lengths between samples
ROUNDING = 0.2  # leg lengths; nobody walks a sharp corner
MOST_SAMPLES = 200_000


@dataclass(frozen=True, eq=False)
class Route:
    """Past its ends an open route runs straight on, and a closed one goes round again."""

    distances: np.ndarray  # (samples,) from 0
    points: np.ndarray  # (samples, 3)
    headings: np.ndarray  # (samples,) the turn about Z from facing -Y, without jumps
    closed: bool = False
    length: float = np.inf  # where the walk has to stop

    @classmethod
    def straight(cls, start: np.ndarray, facing: np.ndarray) -> Route:
        return cls(np.zeros(1), start[None], _heading(facing @ FORWARD)[None])

    @classmethod
    def along(cls, points: np.ndarray, closed: bool, leg: float) -> Route:
        """From (n, 3) points, with the corners rounded. A closed line ends on its first point."""
        distances = paths.distances(points[:, :2])
        if not distances[-1] > ROUNDING * leg:
            raise LimbwiseError(
                "Seen from above, the curve is too short to walk along. Lay it out on the ground"
            )
        count = int(min(distances[-1] / (SPACING * leg), MOST_SAMPLES)) + 1
        laps = (-1, 2) if closed else (0, 1)
        even = np.arange(laps[0] * count, laps[1] * count + 1) * distances[-1] / count
        even = even % distances[-1] if closed else even
        points = np.column_stack([np.interp(even, distances, axis) for axis in points.T])
        points = smoothed(points, ROUNDING / SPACING, keep_slope=True)
        headings = np.unwrap(_heading(np.gradient(points, axis=0)))
        lap = slice(count, 2 * count + 1) if closed else slice(None)
        distances = paths.distances(points[lap, :2])
        length = np.inf if closed else float(distances[-1])
        return cls(distances, points[lap], headings[lap], closed, length)

    def heading(self, distance: np.ndarray) -> np.ndarray:
        laps, distance = np.divmod(distance, self.distances[-1]) if self.closed else (0, distance)
        turn = self.headings[-1] - self.headings[0]
        return np.interp(distance, self.distances, self.headings) + laps * turn

    def frame(self, distance: np.ndarray) -> np.ndarray:
        """(..., 3, 3): the upright anatomical frame of a figure that faces along the route."""
        return rot.about(UP, self.heading(distance))

    def point(self, distance: np.ndarray, leftward: np.ndarray | float = 0.0) -> np.ndarray:
        """(..., 3)"""
        within = distance % self.distances[-1] if self.closed else distance
        beyond = within - np.clip(within, 0, self.distances[-1])
        offset = np.multiply.outer(beyond, FORWARD) + np.multiply.outer(leftward, LEFT)
        on_line = np.stack([np.interp(within, self.distances, axis) for axis in self.points.T], -1)
        return on_line + rot.rotate(self.frame(distance), offset)


def _heading(direction: np.ndarray) -> np.ndarray:
    return np.arctan2(direction[..., 0], -direction[..., 1])
