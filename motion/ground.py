"""The ground: its height and normal under any point. Where there is none, features take `None`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..body.anatomy import FORWARD, LEFT, UP
from ..solvers import rotations as rot

# Lengths are in legs.
HEADROOM = 1.6  # a surface further overhead is a ceiling, and is walked under
HIGHEST_START = 10  # doublings of the headroom in which to look for ground over a buried figure
ROOM = 0.075  # between a sole and a riser, so that the foot can swing past it
STEEPEST = np.tan(np.radians(35))  # anything steeper is the edge of a step
SOLE_SAMPLES = 6


class Ground(ABC):
    @abstractmethod
    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        """Under (frames, ..., 3) points; NaN past its edge.

        part: of the body that the points belong to, if that is known.
        """

    def normals(self, points: np.ndarray, part: str = "") -> np.ndarray | None:
        """(frames, ..., 3) under the same points. None for a ground that has no slopes."""
        return None

    def planes(self, points: np.ndarray, part: str = "") -> tuple[np.ndarray, np.ndarray | None]:
        """The level and the normal of the plane `normal . p = level` under each point."""
        heights, normals = self.heights(points, part), self.normals(points, part)
        if normals is None:
            return heights, None
        return rot.dot(normals[..., :2], points[..., :2]) + normals[..., 2] * heights, normals

    def of_frames(self, rows: np.ndarray) -> Ground:
        return self


@dataclass(frozen=True, eq=False)
class SteppedGround(Ground):
    """What a capture shows of it: the level under each foot on each frame.

    The rest of the body only has to clear the lowest of those.
    """

    feet: list[str]
    levels: np.ndarray  # (frames, feet)
    # For a part, (frames,) bool: it is past the edge.
    edges: dict[str, np.ndarray] = field(default_factory=dict)

    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        own = self.levels[:, self.feet.index(part)] if part in self.feet else self.levels.min(1)
        own = np.where(self.edges.get(part, False), np.nan, own)
        return np.broadcast_to(own, points.shape[-2::-1]).T

    def of_frames(self, rows: np.ndarray) -> Ground:
        edges = {part: past[rows] for part, past in self.edges.items()}
        return replace(self, levels=self.levels[rows], edges=edges)


@dataclass(frozen=True)
class MeshGround(Ground):
    """It may have floors above floors, so it is the first surface below a point that counts."""

    cast: Callable[[float, float, float], float]  # straight down from x, y, z

    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        found = [self.cast(*point) for point in points.reshape(-1, 3).tolist()]
        return np.reshape(found, points.shape[:-1])


@dataclass(frozen=True, eq=False)
class TrackedGround(Ground):
    """That floor of a mesh which a figure is on. Off the mesh's edge it stays level."""

    mesh: Ground
    levels: np.ndarray  # (frames,) under the figure; see `track`
    missing: np.ndarray  # (frames,) bool: it is off the edge
    leg: float

    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        levels = np.broadcast_to(self.levels, points.shape[-2::-1]).T
        above = np.concatenate([points[..., :2], levels[..., None] + HEADROOM * self.leg], axis=-1)
        heights = self.mesh.heights(above)
        return np.where(np.isnan(heights), levels, heights)

    def normals(self, points: np.ndarray, part: str = "") -> np.ndarray:
        here, step = self.heights(points), ROOM * self.leg / 2
        slope = np.zeros(points.shape)
        for axis, along in enumerate(step * rot.IDENTITY[:2]):
            ahead, behind = self.heights(points + along) - here, here - self.heights(points - along)
            # The gentler side, since the other may be over an edge.
            slope[..., axis] = np.where(np.abs(ahead) < np.abs(behind), ahead, behind) / step
        return rot.unit(UP - slope * (rot.norm(slope) < STEEPEST)[..., None])

    def of_frames(self, rows: np.ndarray) -> Ground:
        return replace(self, levels=self.levels[rows], missing=self.missing[rows])


@dataclass(frozen=True, eq=False)
class Footholds(Ground):
    """A plane for each foot on each frame, so that a sole can overhang the edge of a step.

    Its shin goes by the same plane, since an example has yet to bring either over its foothold.
    """

    around: Ground  # for the rest of the body
    feet: list[str]
    origins: np.ndarray  # (frames, feet, 3)
    ups: np.ndarray  # (frames, feet, 3)

    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        if (foot := part.replace("shin", "foot")) not in self.feet:
            return self.around.heights(points, part)
        origins, ups = (self._own(each, points, foot) for each in (self.origins, self.ups))
        return points[..., 2] - rot.dot(points - origins, ups) / ups[..., 2]

    def normals(self, points: np.ndarray, part: str = "") -> np.ndarray | None:
        if (foot := part.replace("shin", "foot")) not in self.feet:
            return self.around.normals(points, part)
        return self._own(self.ups, points, foot)

    def of_frames(self, rows: np.ndarray) -> Ground:
        return Footholds(self.around.of_frames(rows), self.feet, self.origins[rows], self.ups[rows])

    def _own(self, values: np.ndarray, points: np.ndarray, foot: str) -> np.ndarray:
        own = values[:, self.feet.index(foot)].reshape(-1, *[1] * (points.ndim - 2), 3)
        return np.broadcast_to(own, points.shape)


def track(
    ground: Ground, path: np.ndarray, headroom: float, start: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The level along a (points, 3) path, and where there is any ground. Elsewhere it stays level.

    It keeps to the floor that the point `start` is on, whatever lies overhead.
    """
    levels, found = np.empty(len(path)), np.empty(len(path), bool)
    above = path[start] + np.outer(headroom * 2.0 ** np.arange(HIGHEST_START), UP)
    first = next((h for h in ground.heights(above) if np.isfinite(h)), path[start, 2])
    for rows in (range(start, len(path)), range(start - 1, -1, -1)):
        level = first
        for row in rows:
            [height] = ground.heights(np.array([[*path[row, :2], level + headroom]]))
            found[row] = np.isfinite(height)
            levels[row] = level = height if found[row] else level
    return levels, found


def sole_samples(back: float, front: float, half_width: float, leg: float) -> np.ndarray:
    """(samples, 2, 3) along both edges of a sole, with one pair more beyond each end."""
    ahead = np.array(
        [back - ROOM * leg, *np.linspace(back, front, SOLE_SAMPLES), front + ROOM * leg]
    )
    return ahead[:, None, None] * FORWARD + np.array([[-half_width], [half_width]]) * LEFT


def fit_sole(sole: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rest a sole on the (places, samples, 2) heights under its `sole_samples`.

    Returns the height of its origin, its normal in its own level frame, and the mean gap under it.
    """
    ahead, aside = sole[:, 0] @ FORWARD, sole[0] @ LEFT
    # Medians see through an edge, so a foot lies level on a stair and tilts on a slope.
    climb = np.median(np.diff(heights, axis=1) / np.diff(ahead)[:, None], axis=(1, 2))
    camber = np.median(np.diff(heights, axis=2), axis=(1, 2)) / (aside[1] - aside[0])
    slope = np.outer(climb, FORWARD) + np.outer(camber, LEFT)
    slope *= (rot.norm(slope) < STEEPEST)[:, None]
    under = heights - rot.dot(sole, slope[:, None, None])
    gaps = under.max(axis=(1, 2)) - under.mean(axis=(1, 2))
    return under[:, 1:-1].max(axis=(1, 2)), rot.unit(UP - slope), gaps
