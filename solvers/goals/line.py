"""A point on a bone stays on a line."""

from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from .base import Goal, Slope, point_slope


@dataclass(eq=False)
class Line(Goal):
    bone: int
    origin: np.ndarray  # (3,) or (frames, 3)
    direction: np.ndarray  # unit, (3,) or (frames, 3)
    offset: np.ndarray | None = None

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone,)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        point = world.point(self.bone, self.offset)
        across = rot.IDENTITY - self.direction[..., None] * self.direction[..., None, :]
        return rot.rotate(across, point - self.origin), [(self.bone, across @ point_slope(point))]
