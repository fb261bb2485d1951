"""The volume of a part of a body, as its radius in every direction from an axis.

A hull's space has Z along the axis, which runs from 0 to `length`. With rho a point's distance from
that segment and R the radius in its direction, the field is

    f = girth (rho / R - 1)

It is zero on the skin, and near it about the signed distance. Deeper in, unlike a true distance, it
has no ridge but the axis, so a limb that starts inside has one way out. A table of radii needs
neither normals nor a closed mesh.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from . import rotations as rot
from .kinematics import World

# Steps of the table: from a pole to the side, along the side, and round the axis.
CAP, SIDE, AROUND = 4, 6, 20
ROWS = 2 * CAP + SIDE + 1


@dataclass(frozen=True, eq=False)
class Hulls:
    """Sizes are in world units. Methods take `which`, the hull of each point."""

    bones: np.ndarray  # (hulls,)
    offsets: np.ndarray  # (hulls, 3): where the axis starts, in the bone's own space
    axes: np.ndarray  # (hulls, 3, 3): the bone's rotation @ these = the hull's
    lengths: np.ndarray  # (hulls,)
    girths: np.ndarray  # (hulls,): a typical radius
    radii: np.ndarray  # (hulls, ROWS, AROUND)

    def __len__(self) -> int:
        return len(self.bones)

    @classmethod
    def joined(cls, parts: Sequence[Hulls]) -> Hulls:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def frames(self, world: World) -> tuple[np.ndarray, np.ndarray]:
        """(frames, hulls, 3, 3) rotations and (frames, hulls, 3) origins, in the world."""
        matrices = rot.taken(world.matrix[:, :, :3], world.column(self.bones), 1)
        turns = rot.product(rot.orthonormal(matrices[..., :3]), self.axes)
        return turns, rot.rotate(matrices[..., :3], self.offsets) + matrices[..., 3]

    def local(self, world: World, points: np.ndarray) -> np.ndarray:
        """(frames, hulls, points, 3), for (frames, points, 3) in the world."""
        turns, origins = self.frames(world)
        return (points[:, None] - origins[:, :, None]) @ np.ascontiguousarray(turns)

    def field(self, which: np.ndarray, local: np.ndarray) -> np.ndarray:
        """It is as precise as `local`: single precision is quicker."""
        lengths, girths = (each.astype(local.dtype)[which] for each in (self.lengths, self.girths))
        distance, row, column = table_coordinates(local, lengths)
        return girths * (distance / self._radius(which, row, column)[0] - 1)

    def field_and_gradient(
        self, which: np.ndarray, local: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        lengths, girths = self.lengths[which], self.girths[which]
        distance, row, column = table_coordinates(local, lengths)
        radius, by_row, by_column = self._radius(which, row, column)
        x, y, z = local[..., 0], local[..., 1], local[..., 2]
        beyond = z - np.minimum(np.maximum(z, 0), lengths)
        across = np.maximum(np.sqrt(x * x + y * y), 1e-6 * girths)
        distance = np.maximum(distance, 1e-6 * girths)
        # The radius's rates of change: towards a pole, along the side, and round the axis.
        polar = by_row * (beyond != 0) * CAP / (np.pi / 2) / distance**2
        lengthwise = by_row * (beyond == 0) * SIDE / lengths
        around = by_column * AROUND / (2 * np.pi) / across**2
        ratio = distance / radius
        outward = 1 / distance + ratio * polar * beyond / across
        gradient, gain = np.empty_like(local, float, shape=(*ratio.shape, 3)), girths / radius
        gradient[..., 0] = (outward * x + ratio * around * y) * gain
        gradient[..., 1] = (outward * y - ratio * around * x) * gain
        gradient[..., 2] = (beyond / distance - ratio * (polar * across + lengthwise)) * gain
        return girths * (ratio - 1), gradient

    def height(self, which: np.ndarray, local: np.ndarray) -> np.ndarray:
        """Over the skin, along the ray from the axis."""
        distance, row, column = table_coordinates(local, self.lengths[which])
        return distance - self._radius(which, row, column)[0]

    def over(self, which: np.ndarray, local: np.ndarray, height: np.ndarray | float) -> np.ndarray:
        """The points on the same rays that have this `height`."""
        on_axis = local[..., 2].clip(0, self.lengths[which])[..., None] * rot.Z
        lift = height - self.height(which, local)
        return local + rot.unit(local - on_axis) * lift[..., None]

    def _radius(
        self, which: np.ndarray, row: np.ndarray, column: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Read bilinearly, with its change from row to row and from column to column."""
        top, left = np.minimum(np.trunc(row), ROWS - 2), np.trunc(column)
        down, right = row - top, column - left
        cells = (top * (AROUND + 1) + left).astype(int) + which * (ROWS - 1) * (AROUND + 1)
        tables = self._cells.astype(row.dtype, copy=False)
        corner, by_row, by_column, skew = tables.take(cells, axis=1, mode="clip")
        by_row = by_row + right * skew
        return corner + right * by_column + down * by_row, by_row, by_column + down * skew

    @cached_property
    def _cells(self) -> np.ndarray:
        """(4, cells): each one's first radius, its change down and across, and the cross term."""
        radii = np.concatenate([self.radii, self.radii[..., :2]], axis=-1)
        down, across = np.diff(radii, axis=1), np.diff(radii[:, :-1], axis=2)
        return np.reshape([radii[:, :-1, :-1], down[..., :-1], across, np.diff(down)], (4, -1))


def table_coordinates(
    local: np.ndarray, length: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points' distance from the axis, and their fractional row and column in the table."""
    x, y, z = local[..., 0], local[..., 1], local[..., 2]
    along = np.minimum(np.maximum(z, 0), length)
    squared, beyond = x * x + y * y, z - along
    row = CAP + along * (SIDE / length) + np.arctan2(beyond, np.sqrt(squared)) * (2 * CAP / np.pi)
    column = (np.arctan2(y, x) + np.pi) * (AROUND / (2 * np.pi))
    return np.sqrt(squared + beyond * beyond), row, column
