"""What a goal is. It states its error and how a bone's motion changes it; solvers do the rest."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .. import rotations as rot
from ..kinematics import World

# A bone, and the (frames, rows, 6) change of the residual under that bone's rigid motion:
# a small turn w about the world's origin and a shift v, so that a point p moves by w x p + v.
Slope = tuple[int, np.ndarray]
# The same, but each row may have its own bone: (rows,) or (frames, rows) of them.
RowSlope = tuple[int | np.ndarray, np.ndarray]


@dataclass(kw_only=True, eq=False)
class Goal(ABC):
    """Targets are in world space, and either constant or given for each frame."""

    # These multiply squared errors: a number, (frames,), or (frames, rows).
    weight: float | np.ndarray = 1.0
    # Clips only: the weight of the residual's change from each frame to the next.
    steadiness: float | np.ndarray = 0.0
    # Clips only: a larger residual pulls no harder than one of this size.
    outlier: float = np.inf

    # The residual is in radians rather than a length, so it needs no scaling to the rig's size.
    angular: ClassVar[bool] = False
    # A row counts only while it is negative; see `signed`.
    one_sided: ClassVar[bool] = False
    # The fields that may be given for each frame, and how many axes each then has; see `of_frames`.
    per_frame: ClassVar[dict[str, int] | None] = None

    def __init_subclass__(cls) -> None:
        cls.per_frame = vars(cls).get("per_frame")  # a subclass may have arrays of its own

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

    def by_row(self, world: World) -> tuple[np.ndarray, Sequence[RowSlope]]:
        """`signed`, for the clip solver. A goal on many bones can save it the empty slopes."""
        return self.signed(world)

    def of_frames(self, rows: np.ndarray) -> Self:
        """The goal on some frames of its clip. Only for one that declares `per_frame`."""
        assert self.per_frame is not None
        axes = {"weight": 1, "steadiness": 1, **self.per_frame}
        values = {name: np.asarray(getattr(self, name)) for name in axes}
        cut = {n: v[rows] for n, v in values.items() if v.ndim >= axes[n] and len(v) > 1}
        return replace(self, **cut)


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


def by_bone(bones: Sequence[int], slopes: Sequence[RowSlope]) -> list[Slope]:
    """One slope for each of these bones, from slopes whose rows have bones of their own."""
    return [
        (bone, np.sum([slope * np.equal(own, bone)[..., None] for own, slope in slopes], axis=0))
        for bone in bones
    ]


def unsigned(room: np.ndarray, slopes: list[Slope]) -> tuple[np.ndarray, list[Slope]]:
    """What `linearise` returns for a one-sided goal, from what `signed` does."""
    inside = room < 0
    return room * inside, [(bone, slope * inside[..., None]) for bone, slope in slopes]
