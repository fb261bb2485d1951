"""A point on a bone stays on a plane, or on one side of it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from .base import Goal, Slope, point_slope_along


@dataclass(eq=False)
class Plane(Goal):
    bone: int
    origin: np.ndarray  # (3,) or (frames, 3)
    normal: np.ndarray  # unit, (3,) or (frames, 3)
    offset: np.ndarray | None = None

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone,)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        point = world.point(self.bone, self.offset)
        height = rot.dot(point - self.origin, self.normal)
        return height[:, None], [(self.bone, point_slope_along(point, self.normal))]


class Floor(Plane):
    """A plane that counts only from below."""

    one_sided: ClassVar[bool] = True

    def signed(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        return super().linearise(world)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        height, [(bone, slope)] = self.signed(world)
        below = height < 0
        return height * below, [(bone, slope * below[..., None])]
