"""Balls on some bones stay outside solids on others: a forearm out of the chest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from ..solids import Ball, Solid, box_distance, box_normal
from .base import Goal, Slope


@dataclass(eq=False)
class KeepOut(Goal):
    """One row a ball: how deep it is in the solid that it is deepest in, or zero."""

    balls: list[Ball]
    solids: Sequence[Solid]
    allowance: float | np.ndarray = 0.0  # depth that does not count; may be (frames, balls)

    one_sided: ClassVar[bool] = True

    @property
    def bones(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys([b.bone for b in self.balls] + [s.bone for s in self.solids]))

    def depths(self, world: World) -> np.ndarray:
        """(frames, balls) with no allowance; negative where a ball is clear."""
        return self._nearest(world)[0]

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        room, slopes = self.signed(world)
        inside = room < 0
        return -room * inside, [(bone, -slope * inside[..., None]) for bone, slope in slopes]

    def signed(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        depth, centres, normals, nearest = self._nearest(world)
        outward = np.concatenate([rot.cross(centres, normals), normals], axis=-1)
        pushed = np.array([ball.bone for ball in self.balls])
        pushing = np.array([solid.bone for solid in self.solids])[nearest]
        shares = ((bone, (pushed == bone) * 1.0 - (pushing == bone)) for bone in self.bones)
        return self.allowance - depth, [
            (bone, outward * share[..., None]) for bone, share in shares
        ]

    def _nearest(self, world: World) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each frame and ball: its depth, its centre, the way out, and the solid's index."""
        centres = np.stack([ball.centre(world) for ball in self.balls], axis=1)
        middles = np.array([solid.centre(world) for solid in self.solids])
        frames = np.array([solid.frame(world) for solid in self.solids])
        half = np.array([solid.half for solid in self.solids])
        rounding = np.array([solid.rounding for solid in self.solids])
        local = (centres - middles[:, :, None]) @ frames  # (solids, frames, balls, 3)
        distance = box_distance(local, half[:, None, None], rounding[:, None, None])
        nearest = distance.argmin(axis=0)
        rows, columns = np.arange(len(world))[:, None], np.arange(len(self.balls))
        normals = box_normal(local[nearest, rows, columns], half[nearest], rounding[nearest])
        depth = np.array([ball.radius for ball in self.balls]) - distance[nearest, rows, columns]
        return depth, centres, rot.rotate(frames[nearest, rows], normals), nearest
