"""The point that bears the body on each frame, however badly the capture holds it still.

Gait guarantees one: the lower, slower foot, unless the body is in the air. So this needs no
threshold on speed, and what the point then does is the capture's error. Lengths are in leg lengths.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...body.anatomy import Body
from ...body.feet import foot_paths, foot_points
from ...body.roles import SIDES
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from .. import signals
from .detector import velocities

FLIGHT = 0.5  # seconds either side; no leap lasts longer
DOWN = 0.035  # over the ground that the feet trace
EITHER, ALIKE = 0.1, 0.15  # a point this near the lowest may bear; and this near the slowest, too
STRIDE = 0.5  # seconds either side
FLAT, UPRIGHT = np.cos(np.radians([40, 35]))
STEP, MOVE = 1.0, 2.0  # the longest of each: a distance, and seconds
RESTING = 0.08  # a second
OVERHEAD = 0.25
ALL, LEVEL = slice(3), slice(2)  # axes


@dataclass(frozen=True, eq=False)
class Support:
    """Arrays lead with frames, and speeds are per second."""

    place: np.ndarray  # (frames, 3): the ground under the bearing point
    velocity: np.ndarray  # (frames, 3): of that point
    bearing: np.ndarray  # (frames, points) bool: the `foot_points` of the feet that share the load
    heights: np.ndarray  # (frames, points): of the sole under each
    speeds: np.ndarray  # (frames, points)
    down: np.ndarray  # bool: the body is not in the air
    upright: np.ndarray  # bool: the hips are over the bearing point
    flat: np.ndarray  # bool: upright, and a sole faces the ground
    hanging: np.ndarray  # bool: a hand is well over its shoulder, as on a bar or a wall
    pelvis: np.ndarray  # (frames, 3)
    pelvis_velocity: np.ndarray  # (frames, 3)
    rate: float

    @cached_property
    def lowest(self) -> np.ndarray:
        return self.heights.min(axis=1)

    def travels(self) -> bool:
        return bool(rot.norm(np.ptp(self.pelvis[:, :2], axis=0)) > STEP)

    def lasts(self) -> bool:
        """Whether it is on its feet for long enough that no one move can pass for damage."""
        return bool(np.sum(self.down & self.upright) > MOVE * self.rate)

    def unsteadiness(self, axes: slice = ALL) -> float:
        """The bearing point's median speed, against a ground that may move steadily."""
        slip = self.velocity[self.down, axes]
        return float(np.median(rot.norm(slip - np.median(slip, axis=0))))

    def bears(self, axes: slice = ALL) -> bool:
        """Whether the feet carry the body. Feet that dangle go wherever it goes."""
        hips = (self.pelvis_velocity - np.median(self.velocity[self.down], axis=0))[:, axes]
        return bool(np.mean(rot.norm(hips)) > max(1.5 * self.unsteadiness(axes), 1e-4))

    def stands(self, axes: slice = ALL) -> bool:
        """Whether it is on its feet, which either step or keep still."""
        slip = self.unsteadiness(axes)
        holds = slip < max(RESTING, self.speeds.mean() / 3)
        upright = np.mean(self.flat[self.down]) > 0.15 and np.mean(self.hanging) < 0.7
        return bool(holds and upright) and self.bears(axes)


def find_support(body: Body, world: World, rate: float) -> Support:
    """The body must have feet."""
    points, rows, size = foot_points(body), np.arange(len(world)), body.leg_length
    paths, pelvis = foot_paths(points, world) / size, body.pelvis(world) / size
    paths[..., 2] -= [point.height / size for point in points]
    moves = velocities(paths, rate)
    lowest = paths[..., 2].min(axis=1)
    down = lowest < signals.underside(lowest, round(FLIGHT * rate)) + DOWN
    # On a treadmill the slowest foot is the one that swings, so speeds are against the lowest's.
    usual = moves[rows, paths[..., 2].argmin(axis=1)]
    usual = signals.running_median(usual, down, round(STRIDE * rate))
    against = rot.norm(moves - usual[:, None])
    against[paths[..., 2] > lowest[:, None] + EITHER] = np.inf
    column, feet = against.argmin(axis=1), np.array([point.foot for point in points])
    bearing = (against < against.min(axis=1, keepdims=True) + ALIKE) @ (feet[:, None] == feet)
    place = paths[rows, column]
    soles = [body.frame(world, foot)[:, 2, 2] for foot in set(feet.tolist())]
    upright = rot.unit(pelvis - place)[:, 2] > UPRIGHT
    return Support(
        place,
        moves[rows, column],
        bearing,
        paths[..., 2],
        rot.norm(moves),
        down,
        upright,
        upright & (np.max(soles, axis=0) > FLAT),
        _reach_up(body, world) > OVERHEAD * size,
        pelvis,
        velocities(pelvis, rate),
        rate,
    )


def _reach_up(body: Body, world: World) -> np.ndarray:
    """(frames,): how far the higher hand is over its shoulder."""
    arms = [(f"hand.{side}", f"upper_arm.{side}") for side in SIDES if f"hand.{side}" in body]
    reaches = [(body.joint(world, hand) - body.joint(world, top))[:, 2] for hand, top in arms]
    return np.max([*reaches, np.zeros(len(world))], axis=0)
