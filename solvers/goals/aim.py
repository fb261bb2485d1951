"""One axis of a bone lies along a direction, or points at a place. The bone may spin about it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from .base import Goal, Slope, point_slope, turn_slope


@dataclass(eq=False)
class Direction(Goal):
    bone: int
    axis: np.ndarray  # unit, in the bone's own frame
    target: np.ndarray  # unit, (3,) or (frames, 3)

    angular: ClassVar[bool] = True

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone,)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        axis = rot.rotate(world.rotation(self.bone), self.axis)
        return axis - self.target, [(self.bone, turn_slope(rot.cross_matrix(-axis)))]


@dataclass(eq=False)
class Aim(Goal):
    bone: int
    axis: np.ndarray  # unit, in the bone's own frame
    target: np.ndarray  # a point, (3,) or (frames, 3)
    offset: np.ndarray | None = None  # where on the bone it looks from

    angular: ClassVar[bool] = True

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone,)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        eye = world.point(self.bone, self.offset)
        axis = rot.rotate(world.rotation(self.bone), self.axis)
        distance = rot.norm(self.target - eye)[:, None]
        # A target at the eye itself lies in every direction.
        apart = distance > 1e-9 * rot.norm(world.matrix[:, world.column(self.bone), :3, 1])[:, None]
        distance = np.where(apart, distance, 1.0)
        sight = np.where(apart, (self.target - eye) / distance, axis)
        across = (rot.IDENTITY - sight[..., None] * sight[:, None]) / distance[..., None]
        slope = turn_slope(rot.cross_matrix(-axis)) + across @ point_slope(eye)
        return axis - sight, [(self.bone, slope * apart[..., None])]
