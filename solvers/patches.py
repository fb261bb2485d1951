"""Small groups of points that ride on bones: the skin, as the solvers see it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from . import rotations as rot
from .kinematics import World


@dataclass(frozen=True, eq=False)
class Patches:
    """A goal takes one row from a patch, that of its worst point. A patch may repeat points."""

    bones: np.ndarray  # (patches,)
    # (1 or frames, patches, points, 3) in each bone's own space. They vary over frames where
    # other bones, such as fingers, deform the skin too.
    points: np.ndarray

    def __len__(self) -> int:
        return len(self.bones)

    @classmethod
    def joined(cls, parts: Sequence[Patches]) -> Patches:
        frames = max(len(part.points) for part in parts)
        points = [np.broadcast_to(p.points, (frames, *p.points.shape[1:])) for p in parts]
        return cls(np.concatenate([part.bones for part in parts]), np.concatenate(points, axis=1))

    def chosen(self, patches: np.ndarray) -> Patches:
        return Patches(self.bones[patches], self.points[:, patches])

    def of_frames(self, rows: np.ndarray) -> Patches:
        return self if len(self.points) == 1 else replace(self, points=self.points[rows])

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """(1 or frames, patches, 3) centres, and the (patches,) greatest radii about them."""
        middles = np.einsum("fgpi->fgi", self.points) / self.points.shape[2]
        squared = rot.dot(self.points, self.points) - 2 * (self.points @ middles[..., None])[..., 0]
        return middles, np.sqrt(
            (squared.max(axis=2) + rot.dot(middles, middles)).max(axis=0).clip(0)
        )

    def matrices(self, world: World) -> np.ndarray:
        """(frames, patches, 3, 4): from each patch's space to the world."""
        return np.ascontiguousarray(world.matrix[:, world.column(self.bones), :3])

    def at(self, frames: np.ndarray, patches: np.ndarray) -> np.ndarray:
        """(..., points, 3): the points of some patches, each on its own frame."""
        return self.points[frames * (len(self.points) > 1), patches]

    def lowest(self, world: World, up: np.ndarray | None = None) -> np.ndarray:
        """(frames, patches, 3): each patch's lowest point in the world, along `up` or else Z."""
        matrices = self.matrices(world)
        own_up = matrices[:, :, 2] if up is None else (up[..., None] * matrices).sum(axis=-2)
        which = (self.points @ own_up[..., :3, None])[..., 0].argmin(axis=-1)
        frames = np.arange(len(world))[:, None] * (len(self.points) > 1)
        return transformed(matrices, self.points[frames, np.arange(len(self)), which])


def transformed(matrices: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., 3) points under (..., 3, 4) matrices."""
    return rot.rotate(matrices[..., :3], points) + matrices[..., 3]
