"""A bone takes an orientation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from .base import Goal, Slope, turn_slope


@dataclass(eq=False)
class Orientation(Goal):
    bone: int
    target: np.ndarray  # (3, 3) or (frames, 3, 3)

    angular: ClassVar[bool] = True
    per_frame = {"target": 3}

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone,)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        error = rot.to_vector(rot.product(world.rotation(self.bone), rot.transposed(self.target)))
        # The derivative of a rotation vector under a further turn in world space.
        half = np.maximum(rot.norm(error), 1e-4) / 2
        curvature = (1 - half / np.tan(half)) / (4 * half**2)
        crossed = rot.cross_matrix(error)
        by_turn = rot.IDENTITY - crossed / 2 + curvature[:, None, None] * (crossed @ crossed)
        return error, [(self.bone, turn_slope(by_turn))]
