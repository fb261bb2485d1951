"""A point on a bone goes to a place."""

from dataclasses import dataclass

import numpy as np

from ..kinematics import World
from .base import Goal, Slope, point_slope


@dataclass(eq=False)
class Position(Goal):
    bone: int
    target: np.ndarray  # (3,) or (frames, 3)
    offset: np.ndarray | None = None  # in the bone's own space; its head by default

    per_frame = {"target": 2, "offset": 2}

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone,)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        point = world.point(self.bone, self.offset)
        return point - self.target, [(self.bone, point_slope(point))]
