"""The skin stays above the ground, or rests on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from ..patches import Patches
from .base import Goal, RowSlope, Slope, by_bone, unsigned


@dataclass(eq=False)
class _SkinHeight(Goal):
    patches: Patches
    level: float | np.ndarray  # the ground's height; may be (frames, 1) or (frames, patches)
    # On a slope, (frames, 1 or patches, 3): the ground is the plane `normal . p = level`.
    normal: np.ndarray | None = None

    @property
    def bones(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.patches.bones.tolist()))

    def of_frames(self, rows: np.ndarray) -> Self:
        return replace(super().of_frames(rows), patches=self.patches.of_frames(rows))

    def signed(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        residual, slopes = self.by_row(world)
        return residual, by_bone(self.bones, slopes)

    def _heights(self, world: World) -> tuple[np.ndarray, np.ndarray]:
        """(frames, patches) of the lowest points over the ground, and their slopes."""
        points = self.patches.lowest(world, self.normal)
        slope = np.zeros((*points.shape[:2], 6))
        if self.normal is not None:
            slope[..., :3], slope[..., 3:] = rot.cross(points, self.normal), self.normal
            return rot.dot(points, self.normal) - self.level, slope
        slope[..., 0], slope[..., 1], slope[..., 5] = points[..., 1], -points[..., 0], 1
        return points[..., 2] - self.level, slope


class AboveGround(_SkinHeight):
    """One row a patch: the height of its lowest point, which counts only below the ground."""

    one_sided: ClassVar[bool] = True
    per_frame = {"level": 2, "normal": 3}

    def by_row(self, world: World) -> tuple[np.ndarray, Sequence[RowSlope]]:
        heights, slope = self._heights(world)
        return heights, [(self.patches.bones, slope)]

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        return unsigned(*self.signed(world))


class OnGround(_SkinHeight):
    """One row: the height of the lowest point of all the patches."""

    per_frame = {"level": 2, "normal": 3}

    def by_row(self, world: World) -> tuple[np.ndarray, Sequence[RowSlope]]:
        heights, slope = self._heights(world)
        frames, lowest = np.arange(len(world))[:, None], heights.argmin(axis=1)[:, None]
        return heights[frames, lowest], [(self.patches.bones[lowest], slope[frames, lowest])]

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        return self.signed(world)
