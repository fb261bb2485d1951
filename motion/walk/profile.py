"""The height of the ground along a route and beside it."""

import numpy as np

from ...body.anatomy import FORWARD, UP
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ..ground import Ground
from .route import Route

SPACING = 0.1  # leg lengths between soundings along the route
HEADROOM = 1.6  # leg lengths; a surface further overhead is a ceiling, and is walked under
MARGIN = 4.0  # leg lengths sounded before the start and after the end
HIGHEST_START = 10  # doublings of the headroom in which to look for ground over a buried figure


class Profile:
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
        above = points[before] + np.outer(self.headroom * 2.0 ** np.arange(HIGHEST_START), UP)
        first = next((h for h in ground.heights(above) if np.isfinite(h)), points[before, 2])
        for rows in (range(before, len(points)), range(before - 1, -1, -1)):
            level = first
            for row in rows:
                [height] = ground.heights(np.array([[*points[row, :2], level + self.headroom]]))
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
        heights = self.ground.heights(origins)
        return np.where(np.isnan(heights), levels, heights)
