"""The centre of mass stays over the area that some supporting points span."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from .base import Goal, Slope, point_slope_along

SIDES = 12  # of the polygon drawn round the supports

BonePoint = tuple[int, np.ndarray]  # a bone, and a place in its own space


@dataclass(frozen=True, eq=False)
class Masses:
    bones: np.ndarray  # (parts,) index
    offsets: np.ndarray  # (parts, 3): each part's centre, in its bone's space
    shares: np.ndarray  # (parts,), adding up to 1

    def centres(self, world: World) -> np.ndarray:
        """(frames, parts, 3)"""
        matrices = world.matrix[:, self.bones if world.slots is None else world.slots[self.bones]]
        return rot.rotate(matrices[..., :3, :3], self.offsets) + matrices[..., :3, 3]

    def centre(self, world: World) -> np.ndarray:
        """(frames, 3)"""
        return self.shares @ self.centres(world)


@dataclass(eq=False)
class Balance(Goal):
    """One row for each side of the polygon: how far inside it the centre of mass is."""

    masses: Masses
    supports: list[BonePoint]
    across: np.ndarray  # (3,) or (frames, 3): a level direction that the polygon is squared to
    margin: float | np.ndarray = 0.0  # how far the area reaches beyond the points; may be (sides,)

    one_sided: ClassVar[bool] = True

    @property
    def bones(self) -> tuple[int, ...]:
        return (*self.masses.bones.tolist(), *(bone for bone, _ in self.supports))

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        inside, slopes = self.signed(world)
        outside = inside < 0
        return inside * outside, [(bone, slope * outside[..., None]) for bone, slope in slopes]

    def signed(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        turns = rot.about(rot.Z, np.arange(SIDES) * 2 * np.pi / SIDES)
        outward = rot.rotate(turns, np.broadcast_to(self.across, (len(world), 3))[:, None])
        points = np.stack([world.point(*support) for support in self.supports], axis=1)
        reaches = outward @ rot.transposed(points)  # (frames, sides, supports)
        centres = self.masses.centres(world)
        centre = rot.rotate(outward, self.masses.shares @ centres)

        places = np.concatenate([centres, points], axis=1)[:, :, None]
        places, ways = np.broadcast_arrays(places, outward[:, None])
        slopes = point_slope_along(places.reshape(-1, 3), ways.reshape(-1, 3))
        slopes = slopes.reshape(len(world), -1, SIDES, 6)
        parts = len(self.masses.bones)
        slopes[:, :parts] *= -self.masses.shares[:, None, None]
        furthest = reaches.argmax(axis=2)[:, None] == np.arange(len(self.supports))[:, None]
        slopes[:, parts:] *= furthest[..., None]
        inside = reaches.max(axis=2) + self.margin - centre
        return inside, [(bone, slopes[:, index]) for index, bone in enumerate(self.bones)]
