"""The skin of some parts stays outside the hulls of others: a forearm out of the chest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .. import rotations as rot
from ..hulls import Hulls
from ..kinematics import World
from ..patches import Patches, transformed
from .base import Goal, RowSlope, Slope, by_bone, unsigned

# Of a patch's radius: how far a hull may bulge past its tangent plane under the patch.
BULGE = 0.15
BLENDED = 4  # points
WATCHED = 0.05  # of a hull's girth: a clip solver keeps an eye on a patch that is this near


@dataclass(eq=False)
class Clearance(Goal):
    """A row is one patch against one group of hulls: the room of its deepest point."""

    patches: Patches
    hulls: Hulls
    patch_of: np.ndarray  # (rows,)
    row_of: np.ndarray  # (hulls, patches): the row of each pair, or -1 if they may meet
    tolerated: np.ndarray  # (hulls, patches, points): depth that does not count
    # (rows,): the bone that a row pushes back on, or -1 for the hull's. With one further up, the
    # hull's own joints do not make way.
    pushed: np.ndarray
    allowance: float | np.ndarray = 0.0  # more of that; may be (frames, rows)
    # Points whose depths differ by about this much share the row (a log-sum-exp). A limb then rolls
    # from point to point, where a plain maximum would have it catch on each.
    softness: float = 0.0

    one_sided: ClassVar[bool] = True
    per_frame = {"allowance": 2}

    @property
    def bones(self) -> tuple[int, ...]:
        bones = np.concatenate(
            [self.patches.bones, self.hulls.bones, self.pushed[self.pushed >= 0]]
        )
        return tuple(dict.fromkeys(bones.tolist()))

    def of_frames(self, rows: np.ndarray) -> Self:
        return replace(super().of_frames(rows), patches=self.patches.of_frames(rows))

    def depths(self, world: World) -> np.ndarray:
        """(frames, rows) with no allowance, as true distances; zero where a patch is clear."""
        found = [(d, rot.norm(s[..., 3:])) for d, s, _ in self._in_turn(world, 0.0)]
        return np.vstack([depth.clip(min=0) / np.maximum(slope, 1) for depth, slope in found])

    def room(self, world: World, most: float) -> np.ndarray:
        """(frames, rows) with no allowance, up to a length."""
        return -np.vstack([depth for depth, _, _ in self._in_turn(world, most)])

    def _in_turn(self, world: World, margin: float) -> Iterator[tuple[np.ndarray, ...]]:
        """`_deepest`, a stretch at a time, so that a long clip takes no more memory."""
        for rows in np.array_split(np.arange(len(world)), len(world) // 1000 + 1):
            yield self.of_frames(rows)._deepest(world.of_frames(rows), margin)

    def by_row(self, world: World) -> tuple[np.ndarray, Sequence[RowSlope]]:
        return self._room(world, WATCHED)

    def signed(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        room, slopes = self._room(world, 1.0)
        return room, by_bone(self.bones, slopes)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        room, slopes = self._room(world, 0.0)
        return unsigned(room, by_bone(self.bones, slopes))

    def _room(self, world: World, margin: float) -> tuple[np.ndarray, list[RowSlope]]:
        """margin: in girths, how far out a row goes on showing its room."""
        depth, slope, hulls = self._deepest(world, margin * self.hulls.girths.max())
        pushed = np.where(self.pushed < 0, self.hulls.bones[hulls], self.pushed)
        return self.allowance - depth, [
            (self.patches.bones[self.patch_of], slope),
            (pushed, -slope),
        ]

    def _deepest(self, world: World, margin: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each frame and row: the depth, its slope as the patch moves out, and the hull.

        A row with nothing within `margin` has that much room, and no slope.
        """
        turns, origins = self.hulls.frames(world)
        frame, hull, patch, local = self._near(self.patches.matrices(world), turns, origins, margin)
        depths = -self.hulls.field(hull[:, None], local) - self.tolerated[hull, patch]
        worst = depths.max(axis=1)
        shape = len(world), len(self.patch_of)
        slots = frame * shape[1] + self.row_of[hull, patch]
        order = np.argsort(-worst)
        order = order[worst[order] > -margin]
        best = order[np.unique(slots[order], return_index=True)[1]]
        frame, hull, found = frame[best], hull[best], np.divmod(slots[best], shape[1])

        points = np.argsort(-depths[best], axis=1)[:, : BLENDED if self.softness else 1]
        depths, local = depths[best[:, None], points], local[best[:, None], points]
        shares = np.exp((depths - depths[:, :1]) / (self.softness or 1))
        total, back = shares.sum(axis=1), rot.transposed(turns[frame, hull])
        outward = self.hulls.field_and_gradient(hull[:, None], local)[1] @ back
        outward *= (shares / total[:, None])[..., None]
        moments = rot.cross(local @ back + origins[frame, hull, None], outward)
        depth, slope, which = np.full(shape, -margin), np.zeros((*shape, 6)), np.zeros(shape, int)
        depth[found], which[found] = depths[:, 0] + self.softness * np.log(total), hull
        slope[found] = np.concatenate([moments, outward], axis=-1).sum(axis=1)
        return depth, slope, which

    def _near(
        self, matrices: np.ndarray, turns: np.ndarray, origins: np.ndarray, margin: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The frame, hull and patch of each pair that may be within the margin; and its points."""
        hulls, patches = self.hulls, self.patches
        middles, extents = patches.bounds
        origin = origins[
            :, :1
        ]  # lengths are taken from here, since squares of far ones lose digits
        centres, origins = transformed(matrices, middles) - origin, origins - origin
        radii = extents * rot.norm(rot.transposed(matrices[::16, ..., :3])).max(axis=(0, 2))
        # First by capsules round the hulls, and spheres round the patches.
        axes, columns = turns[..., 2].copy(), np.ascontiguousarray(rot.transposed(centres))
        along = axes @ columns - rot.dot(axes, origins)[..., None]
        nearest = along.clip(0, hulls.lengths[:, None])
        squared = nearest * (nearest - 2 * along) - 2 * origins @ columns
        squared += rot.dot(origins, origins)[..., None] + rot.dot(centres, centres)[:, None]
        reach = (hulls.radii.max(axis=(1, 2)) * (1 + margin / hulls.girths))[:, None] + radii
        frame, hull, patch = np.nonzero(squared < np.where(self.row_of >= 0, reach**2, -np.inf))
        # Then by the field's tangent plane at the patch's centre, which bounds a convex hull.
        turn = turns.reshape(-1, 3, 3).take(frame * len(hulls) + hull, axis=0)
        centre = np.einsum("ki,kij->kj", centres[frame, patch] - origins[frame, hull], turn)
        value, gradient = hulls.field_and_gradient(hull, centre)
        kept = value < margin + (BULGE + rot.norm(gradient)) * radii[patch]
        frame, hull, patch, turn = frame[kept], hull[kept], patch[kept], turn[kept]
        value, gradient, centre = value[kept], gradient[kept], centre[kept]
        into_hull = rot.transposed(turn) @ matrices[frame, patch, :, :3]
        points, middle = patches.at(frame, patch), middles[frame * (len(middles) > 1), patch]
        outward = np.einsum("ki,kij->kj", gradient, into_hull)
        least = (points @ outward[..., None])[..., 0].min(axis=1) - rot.dot(middle, outward)
        near = value + least < margin + BULGE * radii[patch]
        local = into_hull[near] @ rot.transposed(
            points[near]
        )  # each coordinate in a row of its own
        local += (centre[near] - rot.rotate(into_hull[near], middle[near]))[..., None]
        return frame[near], hull[near], patch[near], rot.transposed(local)
