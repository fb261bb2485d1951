"""One part of a body's surface: the points of its skin, and the hulls that they enclose."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..solvers import rotations as rot
from ..solvers.hulls import Hulls
from ..solvers.kinematics import World
from ..solvers.patches import Patches
from .anatomy import Body
from .hull_fit import FEWEST_POINTS, LOOSE, core, fit_radii, middle, thin_radius
from .roles import part_of
from .segments import NEXT_JOINT, Segment

PATCH_POINTS = 24
SKIRT = 1.15  # a slab of the torso that is this much fuller than is usual for it is clothing
SHORT_END = 0.7
FURTHEST_EXTREMITY = 3.0  # its own sizes from its joint; skin that is further off is misplaced
OUTLINE_DIRECTIONS = 128  # the outline misses the lowest point by about 2% of a part's radius


@dataclass(frozen=True, eq=False)
class Slab:
    """The axis of one hull, in its segment's frame."""

    start: np.ndarray  # (3,)
    length: float
    reach: float  # skin further from the axis is loose
    end_reach: float  # the same beyond its ends, where a skirt or a cape would hang

    def holds(self, local: np.ndarray) -> np.ndarray:
        x, y, z = (local - self.start).T
        beyond = z - z.clip(0, self.length)
        return (x * x + y * y) / self.reach**2 + (beyond / self.end_reach) ** 2 <= 1


@dataclass(frozen=True, eq=False)
class Flesh:
    body: Body
    name: str
    segment: Segment
    slabs: list[Slab]
    local: np.ndarray  # (points, 3) at rest, in the segment's frame
    bones: np.ndarray  # (points, influences), the strongest first
    weights: np.ndarray
    guessed: bool

    @classmethod
    def fitted(
        cls,
        body: Body,
        name: str,
        segment: Segment,
        local: np.ndarray,
        bones: np.ndarray,
        weights: np.ndarray,
        guessed: bool = False,
    ) -> Flesh | None:
        """Without what hangs loose. None if the points do not enclose the part."""
        if len(local) < FEWEST_POINTS:
            return None
        along_bones = part_of(name) in (*NEXT_JOINT, "torso")
        slabs = _slabs(local, segment) if along_bones else _blob(local, name == "head")
        if not slabs:
            return None
        snug = np.any([slab.holds(local) for slab in slabs], axis=0)
        return cls(body, name, segment, slabs, local[snug], bones[snug], weights[snug], guessed)

    @cached_property
    def points(self) -> np.ndarray:
        """(points, 3) at rest, in the world."""
        return self.local @ self.segment.frame.T + self.segment.origin

    @cached_property
    def hulls(self) -> Hulls:
        rest, segment, last = self.body.rest, self.segment, len(self.slabs) - 1
        limb, tables = part_of(self.name) in NEXT_JOINT, []
        for index, slab in enumerate(self.slabs):
            local = self.local[slab.holds(self.local)] - slab.start
            tables.append(fit_radii(local, slab.length, (limb or index > 0, limb or index < last)))
        bones = [self.body.bone(role) for role in segment.carriers]
        starts = [segment.origin + segment.frame @ slab.start for slab in self.slabs]
        return Hulls(
            np.array(bones),
            np.vstack([rest.offset_of(*pair) for pair in zip(bones, starts, strict=True)]),
            rot.transposed(rest.rotations[0, bones]) @ segment.frame,
            np.array([slab.length for slab in self.slabs]),
            np.median(tables, axis=(1, 2)),
            np.array(tables),
        )

    @cached_property
    def cover(self) -> np.ndarray:
        """(2, PATCH_POINTS) indices, spread evenly over the near half and the far half."""
        gaps, chosen = np.full(len(self.local), np.inf), [int(self.local[:, 2].argmax())]
        coordinates = np.ascontiguousarray(self.local.T)
        z, squared = coordinates[2], rot.dot(self.local, self.local)
        while len(chosen) < 2 * PATCH_POINTS:
            last = chosen[-1]
            apart = squared - (2 * self.local[last]) @ coordinates
            apart += squared[last]
            chosen.append(int(np.minimum(gaps, apart, out=gaps).argmax()))
        return np.array(sorted(chosen, key=z.__getitem__)).reshape(2, -1)

    @cached_property
    def outline(self) -> np.ndarray:
        """(patches, PATCH_POINTS) indices of the points that can be the first to touch a floor."""
        rigid = part_of(self.name) == "foot"  # toes turn too far to share a patch with the foot
        owners = self._owners * (part_of(self.name) in ("foot", "hand"))
        if (
            self.name == "torso"
        ):  # as the thighs come up, the skin that they do not pull is left lowest
            owners = 1 * (self.weights[:, 0] > 0.9)
        groups = []
        for owner in np.unique(owners):
            own = np.flatnonzero(owners == owner)
            # Squeezed into a ball, or the broad side of a flat part would get too few directions.
            round_ = self.local[own] / (np.ptp(self.local[own], axis=0) + rot.TINY)
            extremes = own[np.unique(rot.tall_product(_DIRECTIONS, round_.T).argmax(axis=1))]
            groups += self._halved(extremes, 1 + (rigid and owner == self._carrier))
        return np.array([np.resize(group, PATCH_POINTS) for group in groups])

    def _halved(self, group: np.ndarray, times: int) -> list[np.ndarray]:
        """So that the corners of a part that lies flat each have a row."""
        if len(group) < 2 or (times <= 0 and len(group) <= PATCH_POINTS):
            return [group]
        local = self.local[group]
        halves = np.array_split(group[local[:, np.ptp(local, axis=0).argmax()].argsort()], 2)
        return [piece for half in halves for piece in self._halved(half, times - 1)]

    @property
    def _carrier(self) -> int:
        return self.body.bone(self.segment.carriers[0])

    @cached_property
    def _owners(self) -> np.ndarray:
        """(points,) the bone that each rides on. Solvers need not know of fingers."""
        fingers = (
            self.body.skeleton.descendants(self._carrier) if part_of(self.name) == "hand" else []
        )
        return np.where(np.isin(self.bones[:, 0], fingers), self._carrier, self.bones[:, 0])

    def outline_in(self, world: World) -> Patches:
        """The outline as a motion shapes it."""
        return self.patches(self.outline, None if part_of(self.name) == "foot" else world)

    def may_reach(self, world: World, heights: Callable[..., np.ndarray], margin: float) -> bool:
        """Whether it could come within a margin of the ground. heights: under points of a part."""
        joint = world.point(self._carrier)
        return bool((joint[:, 2] - heights(joint, self.name) < self._reach + margin).any())

    @cached_property
    def _reach(self) -> float:
        return float(rot.norm(self.points - self.body.rest.point(self._carrier)).max())

    def patches(self, groups: np.ndarray, world: World | None = None) -> Patches:
        """Groups of points, each riding on the bone that moves it most.

        world: a motion whose other bones deform them too. Without one they keep their rest shape.
        """
        own = np.array([np.bincount(bones).argmax() for bones in self._owners[groups]])
        if world is None or self.guessed:
            matrices = self.body.rest.matrix[:, own, :3]
            points = rot.transposed(self.points[groups]) - matrices[..., 3:]
            return Patches(own, rot.transposed(rot.inverse(matrices[..., :3]) @ points))
        # A long clip has millions of these. Near the part's own joint, single precision will do.
        joint, shape = world.point(self._carrier), (len(world), 3, *groups.shape)
        points = self._deformed(groups.ravel(), world, joint).reshape(shape).swapaxes(1, 2)
        matrices = rot.taken(world.matrix[:, :, :3], world.column(own), 1)
        undo = rot.inverse(matrices[..., :3])
        heads = rot.rotate(undo, matrices[..., 3] - joint[:, None]).astype(np.float32, order="C")
        local = undo.astype(np.float32, order="C") @ points
        local -= heads[..., None]
        return Patches(own, rot.transposed(local))

    def _deformed(self, chosen: np.ndarray, world: World, origin: np.ndarray) -> np.ndarray:
        """(frames, 3, points) from an origin: linear blend skinning, as Blender does it."""
        bones, slots = np.unique(self.bones[chosen], return_inverse=True)
        weights = np.zeros((len(bones), len(chosen)))
        columns = np.arange(len(chosen))[:, None]
        np.add.at(weights, (slots.reshape(len(chosen), -1), columns), self.weights[chosen])
        points = np.vstack([self.points[chosen].T, np.ones(len(chosen))])
        bound = rot.affine_inverse(self.body.rest.matrix[0, bones]) @ points * weights[:, None]
        matrices = rot.taken(world.matrix[:, :, :3], world.column(bones), 1)
        matrices[..., 3] -= origin[:, None]
        rows = matrices.swapaxes(1, 2).astype(np.float32, order="C").reshape(3 * len(world), -1)
        skinned = rot.tall_product(rows, bound.reshape(-1, len(chosen)).astype(np.float32))
        return skinned.reshape(len(world), 3, -1)


def _slabs(local: np.ndarray, segment: Segment) -> list[Slab]:
    """Along a limb or the torso. Bones seldom run through the middle of the skin."""
    spans = list(zip(segment.edges, segment.edges[1:], strict=False))
    rings, centres = [], []
    for low, high in spans:
        centres.append(segment.lean * (low + high) / 2)
        rings.append(local[(local[:, 2] >= low) & (local[:, 2] <= high), :2])
    if min(map(len, rings)) < FEWEST_POINTS:
        return []
    centres = [core(ring, centre) for ring, centre in zip(rings, centres, strict=True)]
    thin = np.array([thin_radius(ring - c) for ring, c in zip(rings, centres, strict=True)])
    if not thin.all():
        return []
    reaches = LOOSE * np.minimum(thin, SKIRT * np.median(thin))
    return [
        Slab(np.append(centre, low), high - low, reach, SHORT_END * reach)
        for centre, (low, high), reach in zip(centres, spans, reaches, strict=True)
    ]


def _blob(local: np.ndarray, has_hair: bool) -> list[Slab]:
    """A head, hand or foot, whose joint says nothing of its length."""
    reach, centre = np.inf, np.median(local, axis=0)
    if has_hair:
        crown = local[local[:, 2] >= min(0, local[:, 2].max())]  # long hair hangs below the joint
        centre = np.median(crown, axis=0)
        centre[:2] = core(crown[:, :2], centre[:2])
        reach = LOOSE * thin_radius(crown - centre)
        local = local[rot.norm(local - centre) <= reach]
    if len(local) < FEWEST_POINTS:
        return []
    centre, half = middle(local), np.ptp(local, axis=0) / 2
    if not half[:2].all() or rot.norm(centre) > FURTHEST_EXTREMITY * rot.norm(half):
        return []
    length = 2 * max(half[2] - half[:2].mean(), 0.2 * half[:2].mean())
    return [Slab(centre - length / 2 * rot.Z, length, reach, reach)]


def _spread_directions(count: int) -> np.ndarray:
    """A Fibonacci lattice on half the sphere, its mirror image in Y, and the axes."""
    z, angle = np.linspace(-1, 1, count // 2), np.arange(count // 2) * (5**0.5 - 1) / 2 % 1 * np.pi
    half = np.column_stack([np.cos(angle), np.sin(angle), 0 * z]) * np.sqrt(1 - z[:, None] ** 2)
    half[:, 2] = z
    return np.vstack([half, half * [1, -1, 1], rot.IDENTITY, -rot.IDENTITY])


_DIRECTIONS = _spread_directions(OUTLINE_DIRECTIONS)
