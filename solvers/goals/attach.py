"""A point on one bone meets a point on another: clasped hands, a hand on the hip."""

from dataclasses import dataclass

import numpy as np

from ..kinematics import World
from .base import Goal, Slope, point_slope


@dataclass(eq=False)
class Attach(Goal):
    bone: int
    other: int
    offset: np.ndarray | None = None  # (3,) or (frames, 3), in each bone's own space
    other_offset: np.ndarray | None = None

    per_frame = {"offset": 2, "other_offset": 2}

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone, self.other)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        here = world.point(self.bone, self.offset)
        there = world.point(self.other, self.other_offset)
        return here - there, [(self.bone, point_slope(here)), (self.other, -point_slope(there))]
