"""The height of the ground along a route and beside it."""

import numpy as np

from ...body.anatomy import FORWARD
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ..ground import HEADROOM, Ground, track
from .route import Route

SPACING = 0.1  # leg lengths between soundings along the route
MARGIN = 4.0  # leg lengths sounded before the start and after the end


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
        self.levels, self.found = track(ground, points, self.headroom, before)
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
