"""Simple volumes that ride on bones. Sizes are in world units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import rotations as rot
from .kinematics import World


@dataclass(frozen=True, eq=False)
class Ball:
    bone: int
    offset: np.ndarray  # (3,) in the bone's own space
    radius: float

    def centre(self, world: World) -> np.ndarray:
        return world.point(self.bone, self.offset)


@dataclass(frozen=True, eq=False)
class Solid:
    """A box with rounded edges. With more rounding it becomes a capsule, then a sphere."""

    bone: int
    offset: np.ndarray  # (3,) its centre, in the bone's own space
    axes: np.ndarray  # (3, 3): the bone's rotation @ these = the box's
    half: np.ndarray  # (3,) from the centre to each face
    rounding: float  # at most the least of `half`

    def centre(self, world: World) -> np.ndarray:
        return world.point(self.bone, self.offset)

    def frame(self, world: World) -> np.ndarray:
        return world.rotation(self.bone) @ self.axes

    def local(self, world: World, points: np.ndarray) -> np.ndarray:
        """(frames, points, 3) world points, from the centre along the box's axes."""
        return (points - self.centre(world)[:, None]) @ self.frame(world)

    def distance(self, world: World, points: np.ndarray) -> np.ndarray:
        """(frames, points) from the surface; negative inside."""
        return box_distance(self.local(world, points), self.half, self.rounding)


def box_distance(local: np.ndarray, half: np.ndarray, rounding: float | np.ndarray) -> np.ndarray:
    beyond = np.abs(local) - half + np.asarray(rounding)[..., None]
    furthest = np.maximum(np.maximum(beyond[..., 0], beyond[..., 1]), beyond[..., 2])
    return rot.norm(np.maximum(beyond, 0)) + np.minimum(furthest, 0) - rounding


def box_normal(local: np.ndarray, half: np.ndarray, rounding: float | np.ndarray) -> np.ndarray:
    beyond = np.abs(local) - half + np.asarray(rounding)[..., None]
    outward = np.maximum(beyond, 0)
    nearest_face = rot.IDENTITY[beyond.argmax(axis=-1)]
    outside = (rot.norm(outward) > 0)[..., None]
    return np.where(outside, rot.unit(outward), nearest_face) * np.where(local < 0, -1.0, 1.0)


def distances(solids: Sequence[Solid], world: World, points: np.ndarray) -> np.ndarray:
    """(solids, frames, points)"""
    return np.array([solid.distance(world, points) for solid in solids])
