"""What a goal is. It states its error and how a bone's motion changes it; solvers do the rest."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World

# A bone, and the (frames, rows, 6) change of the residual under that bone's rigid motion:
# a small turn w about the world's origin and a shift v, so that a point p moves by w x p + v.
Slope = tuple[int, np.ndarray]


@dataclass(kw_only=True, eq=False)
class Goal(ABC):
    """Targets are in world space, and either constant or given for each frame."""

    # These multiply squared errors: a number, (frames,), or (frames, rows).
    weight: float | np.ndarray = 1.0
    # Clips only: the weight of the residual's change from each frame to the next.
    steadiness: float | np.ndarray = 0.0

    # The residual is in radians rather than a length, so it needs no scaling to the rig's size.
    angular: ClassVar[bool] = False
    # A row counts only while it is negative; see `signed`.
    one_sided: ClassVar[bool] = False

    @property
    @abstractmethod
    def bones(self) -> tuple[int, ...]:
        """Every bone that the residual reads."""

    @abstractmethod
    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        """The (frames, rows) residual, zero when met, and its slopes."""

    def signed(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        """The same, but a one-sided goal's rows go on above zero, to show how much room is left."""
        return self.linearise(world)


def point_slope(points: np.ndarray) -> np.ndarray:
    """(frames, 3, 6) for (frames, 3) points fixed to a bone."""
    slope = np.empty((len(points), 3, 6))
    slope[..., :3] = rot.cross_matrix(-points)
    slope[..., 3:] = rot.IDENTITY
    return slope


def point_slope_along(points: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """(frames, 1, 6) for the points' distance along a direction."""
    slope = np.empty((len(points), 1, 6))
    slope[:, 0, :3] = rot.cross(points, direction)
    slope[:, 0, 3:] = direction
    return slope


def turn_slope(by_turn: np.ndarray) -> np.ndarray:
    """(frames, rows, 6) for a residual that only turning changes, from its (frames, rows, 3)."""
    return np.concatenate([by_turn, np.zeros_like(by_turn)], axis=-1)
