"""Paths through space: drawing one through a motion, and travelling along one in time."""

from dataclasses import dataclass

import numpy as np

from ..solvers import rotations as rot
from .signals import smoothstep

POINTS_PER_SEGMENT = 96
MOST_KNOTS = 40


@dataclass(eq=False)
class Path:
    points: np.ndarray  # (points, 3), dense. A closed path ends on its first point
    closed: bool = False
    # For a path drawn through a motion, each control point's row in `points`, and the fraction of
    # the range at which the motion passed it.
    knots: np.ndarray | None = None
    times: np.ndarray | None = None


def distances(points: np.ndarray) -> np.ndarray:
    """(points,) length of a line up to each of its points."""
    return np.append(0.0, np.cumsum(rot.norm(np.diff(points, axis=0))))


def points_at(points: np.ndarray, along: np.ndarray) -> np.ndarray:
    """The places at these distances along a line."""
    travelled = distances(points)
    return np.column_stack([np.interp(along, travelled, axis) for axis in points.T])


def bezier_points(controls: np.ndarray) -> np.ndarray:
    """A dense line along (knots, 3, 3) controls, each a left handle, a point and a right handle."""
    t = np.linspace(0, 1, POINTS_PER_SEGMENT, endpoint=False)
    corners = np.concatenate([controls[:-1, 1:], controls[1:, :2]], axis=1)  # (segments, 4, 3)
    return np.vstack([*(_bernstein(t) @ corners), controls[-1, 1]])


def _bernstein(t: np.ndarray) -> np.ndarray:
    return np.column_stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])


def fit_bezier(motion: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Few (knots, 3, 3) Bezier controls near a (frames, 3) motion, and the row of each knot."""
    travelled = distances(motion)
    rows = [0, len(motion) - 1]
    while True:
        controls = _controls(motion, travelled, np.array(rows))
        path = Path(
            bezier_points(controls),
            knots=np.arange(len(rows)) * POINTS_PER_SEGMENT,
            times=np.array(rows) / (len(motion) - 1),
        )
        errors = rot.norm(travel(path, motion, "ACTION") - motion)
        errors[rows] = 0
        if errors.max() <= tolerance or len(rows) >= MOST_KNOTS:
            return controls, np.array(rows)
        rows = sorted([*rows, int(errors.argmax())])


def _controls(motion: np.ndarray, travelled: np.ndarray, rows: np.ndarray) -> np.ndarray:
    along = travelled[rows]
    spans = np.diff(along)
    before, after = np.append(spans[0], spans), np.append(spans, spans[-1])
    # Looking some way along keeps capture noise out of the tangent, and at a point where the motion
    # turns back it shortens the handles to a corner.
    reach = np.minimum(before, after) / 6
    behind, ahead = np.maximum(along - reach, 0), np.minimum(along + reach, travelled[-1])
    tangents = points_at(motion, ahead) - points_at(motion, behind)
    tangents /= np.maximum(ahead - behind, rot.TINY)[:, None]
    reaches = np.column_stack([-before, np.zeros(len(rows)), after]) / 3
    return motion[rows, None] + reaches[..., None] * tangents[:, None]


def travel(path: Path, motion: np.ndarray, timing: str) -> np.ndarray:
    """(frames, 3) places on the path, from its start to its end, one for each row of `motion`.

    timing: EVEN, EASE, or ACTION to speed up, slow down and pause as the motion does.
    """
    time = np.linspace(0, 1, len(motion))
    on_path, on_motion = distances(path.points), distances(motion)
    if timing == "ACTION" and on_motion[-1] > 1e-3 * on_path[-1]:
        if path.knots is None or path.times is None:
            return points_at(path.points, on_motion / max(on_motion[-1], rot.TINY) * on_path[-1])
        # A trace of plain time carries the effector along a stretch that was drawn out of a pause.
        progress = on_motion + 1e-4 * on_motion[-1] * time
        passed = np.interp(path.times, time, progress)
        return points_at(path.points, _smoothly(progress, passed, on_path[path.knots]))
    return points_at(path.points, on_path[-1] * (time if timing == "EVEN" else smoothstep(time)))


def _smoothly(x: np.ndarray, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    """A rising interpolation without corners, so that the speed does not jump at a knot."""
    gaps = np.maximum(np.diff(xs), rot.TINY)
    rates = np.maximum(np.diff(ys) / gaps, rot.TINY)
    slopes = np.concatenate([rates[:1], 2 / (1 / rates[:-1] + 1 / rates[1:]), rates[-1:]])
    at = np.searchsorted(xs, x).clip(1, len(xs) - 1) - 1
    third = gaps[at] / 3
    corners = [ys[at], ys[at] + slopes[at] * third, ys[at + 1] - slopes[at + 1] * third, ys[at + 1]]
    return rot.dot(_bernstein(((x - xs[at]) / gaps[at]).clip(0, 1)), np.column_stack(corners))
