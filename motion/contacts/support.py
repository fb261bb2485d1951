"""The point that bears the body on each frame, however badly the capture holds it still.

Gait guarantees one: the lower, slower foot, unless the body is in the air. So this needs no
threshold on speed, and what the point then does is the capture's error. Lengths are in leg lengths.
"""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import Body
from ...body.feet import foot_paths, foot_points
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from .. import signals

FLIGHT = 0.5  # seconds either side; no leap lasts longer
DOWN = 0.035  # over the ground that the feet trace
EITHER = 0.1  # a point this near the lowest may be the one that bears
STRIDE = 0.5  # seconds either side
FLAT = np.cos(np.radians(30))


@dataclass(frozen=True, eq=False)
class Support:
    """Arrays lead with frames."""

    column: np.ndarray  # which of the `foot_points`
    place: np.ndarray  # (frames, 3): the ground under that point
    velocity: np.ndarray  # (frames, 3), a second
    lowest: np.ndarray  # the height of the lowest sole
    down: np.ndarray  # bool: the body is not in the air
    flat: np.ndarray  # bool: a sole faces the ground, under the hips
    pelvis: np.ndarray  # (frames, 3)
    pelvis_velocity: np.ndarray
    rate: float

    def stands(self) -> bool:
        """Whether the feet carry the body. Feet that dangle go wherever it goes."""
        if np.mean(self.flat[self.down]) < 0.2:
            return False
        slip, travel = self.velocity[self.down], self.pelvis_velocity[self.down]
        treadmill = np.median(slip, axis=0) * (rot.norm(travel.mean(axis=0)) < 0.1)
        feet, hips = (np.median(rot.norm(each - treadmill)) for each in (slip, travel))
        return bool(feet < 0.6 * hips and hips > 1e-4)


def find_support(body: Body, world: World, rate: float) -> Support:
    """The body must have feet."""
    points, rows = foot_points(body), np.arange(len(world))
    paths, pelvis = foot_paths(points, world) / body.leg_length, body.pelvis(world) / body.leg_length
    paths[..., 2] -= [point.height / body.leg_length for point in points]
    reach = max(1, round(rate / 30))
    velocities = signals.velocities(paths, reach) * rate
    lowest = paths[..., 2].min(axis=1)
    down = lowest < signals.underside(lowest, round(FLIGHT * rate)) + DOWN
    # On a treadmill the slowest foot is the one that swings, so speeds are against the lowest's.
    usual = velocities[rows, paths[..., 2].argmin(axis=1)]
    usual = signals.running_median(usual, down, round(STRIDE * rate))
    speeds = rot.norm(velocities - usual[:, None])
    column = np.where(paths[..., 2] < lowest[:, None] + EITHER, speeds, np.inf).argmin(axis=1)
    place = paths[rows, column]
    soles = [body.frame(world, point.foot)[:, 2, 2] for point in points]
    flat = (np.max(soles, axis=0) > FLAT) & (rot.unit(pelvis - place)[:, 2] > FLAT)
    travel = signals.velocities(pelvis, reach) * rate
    return Support(column, place, velocities[rows, column], lowest, down, flat, pelvis, travel, rate)
