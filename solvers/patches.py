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
        longest = max((part.points for part in parts), key=len)
        frames = len(longest)
        own = [np.broadcast_to(p._coordinates, (frames, *p._coordinates.shape[1:])) for p in parts]
        joined = np.empty((frames, sum(map(len, parts)), *own[0].shape[2:]), longest.dtype)
        np.concatenate(own, axis=1, out=joined)
        return cls(np.concatenate([part.bones for part in parts]), rot.transposed(joined))

    def chosen(self, patches: np.ndarray) -> Patches:
        return Patches(self.bones[patches], rot.transposed(self._coordinates[:, patches]))

    def of_frames(self, rows: np.ndarray) -> Patches:
        if len(self.points) == 1:
            return self
        result = replace(self, points=rot.transposed(self._coordinates[rows]))
        if "bounds" in self.__dict__:
            result.__dict__["bounds"] = rot.taken(self.bounds[0], rows, 0), self.bounds[1]
        return result

    @cached_property
    def _coordinates(self) -> np.ndarray:
        """(1 or frames, patches, 3, points): numpy is quicker with the long axis last."""
        return np.ascontiguousarray(rot.transposed(self.points))

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """(1 or frames, patches, 3) centres, and the (patches,) greatest radii about them."""
        middles = np.einsum("fgip->fgi", self._coordinates) / self.points.shape[2]
        arms = self._coordinates - middles[..., None]
        squared = np.einsum("fgip,fgip->fgp", arms, arms).max(axis=0).max(axis=1)
        return np.asfortranarray(middles), np.sqrt(squared)

    def matrices(self, world: World) -> np.ndarray:
        """(frames, patches, 3, 4): from each patch's space to the world."""
        return rot.taken(world.matrix[:, :, :3], world.column(self.bones), 1)

    def at(self, frames: np.ndarray, patches: np.ndarray) -> np.ndarray:
        """(..., 3, points): the points of some patches, each on its own frame."""
        places = frames * (len(self) if len(self.points) > 1 else 0) + patches
        return self._coordinates.reshape(-1, 3, self.points.shape[2]).take(places, axis=0)

    def lowest(self, world: World, up: np.ndarray | None = None) -> np.ndarray:
        """(frames, patches, 3): each patch's lowest point in the world, along `up` or else Z."""
        matrices, count = self.matrices(world), self.points.shape[2]
        if count == 1:
            return transformed(matrices, self.points[:, :, 0])
        ups = matrices[:, :, 2] if up is None else (up[..., None] * matrices).sum(axis=-2)
        ups = np.ascontiguousarray(ups[..., :3], np.result_type(self.points, np.float32))
        if len(self.points) == 1:
            which = (ups.swapaxes(0, 1) @ self._coordinates[0]).argmin(axis=-1)
            firsts = np.arange(len(self))[:, None] * 3 * count + which
        else:
            which = (ups[:, :, None] @ self._coordinates)[:, :, 0].argmin(axis=-1)
            firsts = (np.arange(which.size).reshape(which.shape) * 3 * count + which).T
        points = self._coordinates.take(firsts + count * np.arange(3)[:, None, None])
        return transformed(matrices, points.T)


def transformed(matrices: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., 3) points under (..., 3, 4) matrices."""
    return rot.rotate(matrices[..., :3], points) + matrices[..., 3]
