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
STRETCH = 1000  # frames
WATCHED = 0.05  # of a hull's girth: a clip solver keeps an eye on a patch that is this near


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Some patches, each beside a hull on a frame."""

    frame: np.ndarray
    hull: np.ndarray
    patch: np.ndarray
    points: np.ndarray  # (pairs, 3, points) in the patch's space
    into_hull: np.ndarray  # (pairs, 3, 3); with `shift`, from there to the hull's
    shift: np.ndarray

    def roughly(self) -> np.ndarray:
        """(pairs, points, 3) in the hull's space, in single precision: enough to choose by."""
        pairs, _, count = self.points.shape
        local = np.empty((3, pairs, count), np.float32)  # each coordinate in a block of its own
        into_hull = self.into_hull.astype(np.float32, order="C")
        np.matmul(into_hull, self.points.astype(np.float32, copy=False), out=local.swapaxes(0, 1))
        local += self.shift.T[..., None].astype(np.float32)
        return local.transpose(1, 2, 0)

    def exactly(self, pairs: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The same for (pairs, some) points."""
        chosen = np.asfortranarray(self.points[pairs[:, None], :, points], float)
        into_hull, shift = (rot.taken(a, pairs, 0)[:, None] for a in (self.into_hull, self.shift))
        return np.asfortranarray(rot.rotate(into_hull, chosen) + shift)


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
        if len(world) < STRETCH:
            yield self._deepest(world, margin)
            return
        for rows in np.array_split(np.arange(len(world)), len(world) // STRETCH + 1):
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
        near = self._near(self.patches.matrices(world), turns, origins, margin)
        frame, hull, patch = near.frame, near.hull, near.patch
        tolerated = self.tolerated[hull, patch]
        rooms = self.hulls.field(hull[:, None], near.roughly()) + tolerated
        least = np.take_along_axis(rooms, rooms.argmin(axis=1)[:, None], axis=1)[:, 0]
        shape = len(world), len(self.patch_of)
        slots = frame * shape[1] + self.row_of[hull, patch]
        order = np.flatnonzero(least < margin)
        order = order[np.argsort(least[order])]
        best = order[np.unique(slots[order], return_index=True)[1]]
        frame, hull, found = frame[best], hull[best], np.divmod(slots[best], shape[1])

        # From here on, arrays are (found, points, ...) with the first axis running fastest.
        points = np.argsort(rooms[best], axis=1)[:, : BLENDED if self.softness else 1]
        local = near.exactly(best, points)
        values, outward = self.hulls.field_and_gradient(hull[:, None], local)
        depths = np.asfortranarray(-values - tolerated[best[:, None], points])
        shares = np.exp((depths - depths[:, :1]) / (self.softness or 1))
        total, turn = shares.sum(axis=1), _picked(turns, frame, hull)
        outward *= (shares / total[:, None])[..., None]
        push = rot.rotate(turn, outward.sum(axis=1))
        moment = rot.rotate(turn, rot.cross(local, outward).sum(axis=1))
        moment *= np.sign(rot.determinant(turn))[:, None]
        moment += rot.cross(_picked(origins, frame, hull), push)
        depth, slope, which = np.full(shape, -margin), np.zeros((*shape, 6)), np.zeros(shape, int)
        depth[found], which[found] = depths[:, 0] + self.softness * np.log(total), hull
        slope[found] = np.hstack([moment, push])
        return depth, slope, which

    def _near(
        self, matrices: np.ndarray, turns: np.ndarray, origins: np.ndarray, margin: float
    ) -> _Pairs:
        """Those that may be within the margin."""
        hulls, patches = self.hulls, self.patches
        middles, extents = patches.bounds
        centres = transformed(matrices, middles)
        radii = extents * rot.norm(rot.transposed(matrices[::16, ..., :3])).max(axis=(0, 2))
        frame, hull, patch = self._within_capsules(centres, radii, turns[..., 2], origins, margin)
        # Then by the field's tangent plane at the patch's centre, which bounds a convex hull.
        turn = _picked(turns, frame, hull)
        apart = _picked(centres, frame, patch) - _picked(origins, frame, hull)
        value, gradient = hulls.field_and_gradient(hull, rot.rotate(rot.transposed(turn), apart))
        value -= margin + BULGE * radii[patch]
        outward = rot.rotate(turn, gradient)
        kept = np.flatnonzero(value < rot.norm(gradient) * radii[patch])
        frame, hull, patch, value = frame[kept], hull[kept], patch[kept], value[kept]
        outward, matrix = rot.taken(outward, kept, 0), _picked(matrices[..., :3], frame, patch)
        outward = rot.rotate(rot.transposed(matrix), outward)
        points, middle = patches.at(frame, patch), _picked(middles, frame, patch)
        heights = (outward.astype(points.dtype, order="C")[:, None] @ points)[:, 0]
        least = np.take_along_axis(heights, heights.argmin(axis=1)[:, None], axis=1)[:, 0]
        near = np.flatnonzero(value + least < rot.dot(middle, outward))

        back = rot.transposed(rot.taken(turn, kept[near], 0))
        into_hull = rot.product(back, rot.taken(matrix, near, 0))
        shift = rot.rotate(back, rot.taken(apart, kept[near], 0))
        shift -= rot.rotate(into_hull, rot.taken(middle, near, 0))
        return _Pairs(frame[near], hull[near], patch[near], points[near], into_hull, shift)

    def _within_capsules(
        self,
        centres: np.ndarray,
        radii: np.ndarray,
        axes: np.ndarray,
        origins: np.ndarray,
        margin: float,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The frames, hulls and patches where a patch's sphere meets a capsule round a hull."""
        hulls, (hull, patch) = self.hulls, np.nonzero(self.row_of >= 0)
        reach = (hulls.radii.max(axis=(1, 2)) * (1 + margin / hulls.girths))[hull] + radii[patch]
        # Taken from a point on the body, lengths are short enough for single precision.
        centres, starts, axes = (
            each.T.astype(np.float32, order="C")
            for each in (centres - origins[:, :1], origins - origins[:, :1], axes)
        )
        apart = centres.take(patch, axis=1) - starts.take(hull, axis=1)
        along = np.einsum("ikf,ikf->kf", apart, axes.take(hull, axis=1))
        nearest = np.minimum(np.maximum(along, 0), hulls.lengths[hull, None].astype(np.float32))
        squared = np.einsum("ikf,ikf->kf", apart, apart) + nearest * (nearest - 2 * along)
        within = squared < (reach[:, None] ** 2).astype(np.float32)
        pair, frame = np.divmod(np.flatnonzero(within), len(origins))
        return frame, hull[pair], patch[pair]


def _picked(values: np.ndarray, frames: np.ndarray, items: np.ndarray) -> np.ndarray:
    """values[frames, items] with the new axis running fastest. One frame stands for all."""
    flat = values.T.reshape(*values.shape[:1:-1], -1)
    return flat.take(items * len(values) + frames * (len(values) > 1), axis=-1).T
