"""The height of the ground along a route and beside it."""

from collections.abc import Callable

import numpy as np

from ...body.anatomy import FORWARD
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from .route import Route

# The height of the first surface below a point, or NaN if there is none.
Ground = Callable[[float, float, float], float]

SPACING = 0.1  # leg lengths between soundings along the route
HEADROOM = 1.6  # leg lengths; a surface further overhead is a ceiling, and is walked under
MARGIN = 4.0  # leg lengths sounded before the start and after the end
HIGHEST_START = 10  # doublings of the headroom in which to look for ground over a buried figure


class Terrain:
    """With no ground the route's own height is the floor. Off the ground's edge it stays level."""

    def __init__(self, route: Route, ground: Ground | None, length: float, leg: float) -> None:
        self.route, self.ground, self.headroom = route, ground, HEADROOM * leg
        before = round(MARGIN / SPACING)
        after = int(length / (SPACING * leg)) + before
        self.distances = np.arange(-before, after) * SPACING * leg
        points = route.point(self.distances)
        self.levels, self.found = points[:, 2].copy(), np.ones(len(points), bool)
        if ground is None:
            return
        x, y, z = points[before]
        soundings = (ground(x, y, z + self.headroom * 2**n) for n in range(HIGHEST_START))
        first = next((height for height in soundings if np.isfinite(height)), z)
        for rows in (range(before, len(points)), range(before - 1, -1, -1)):
            level = first
            for row in rows:
                height = ground(points[row, 0], points[row, 1], level + self.headroom)
                self.found[row] = np.isfinite(height)
                self.levels[row] = level = height if self.found[row] else level
        if not self.found.any():
            raise LimbwiseError(
                "The ground is nowhere under the walk. Move it under the figure's way, or clear it"
            )

    def level(self, distance: np.ndarray) -> np.ndarray:
        """The height on the route itself."""
        return np.interp(distance, self.distances, self.levels)

    def is_missing(self, distance: np.ndarray) -> np.ndarray:
        return np.interp(distance, self.distances, self.found) < 0.5

    def heights(self, points: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Under (..., 3) points that lie about `near` along the route, at any height."""
        ahead = rot.dot(points - self.route.point(near), self.route.frame(near) @ FORWARD)
        levels = self.level(near + ahead)
        if self.ground is None:
            return levels
        origins = np.concatenate([points[..., :2], levels[..., None] + self.headroom], axis=-1)
        heights = np.array([self.ground(*origin) for origin in origins.reshape(-1, 3).tolist()])
        heights = heights.reshape(levels.shape)
        return np.where(np.isnan(heights), levels, heights)
