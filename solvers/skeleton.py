"""A skeleton, and poses of it, as arrays. One pose is a clip of one frame."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from . import rotations as rot
from .errors import LimbwiseError

Indices = Sequence[int] | np.ndarray


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Bones in any order, with the rest data that decides how a pose plays."""

    names: tuple[str, ...]
    parents: np.ndarray  # (bones,) index, -1 for a root
    rest: np.ndarray  # (bones, 4, 4) in armature space
    lengths: np.ndarray  # (bones,) head to tail; arbitrary on imported rigs
    connected: np.ndarray  # (bones,) bool: the location channel is ignored
    inherit_rotation: np.ndarray  # (bones,) bool
    inherit_scale: np.ndarray  # (bones,) str, by Blender's names
    local_location: np.ndarray  # (bones,) bool

    @classmethod
    def plain(
        cls,
        names: Iterable[str],
        parents: Indices,
        rest: np.ndarray,
        lengths: np.ndarray | None = None,
    ) -> Skeleton:
        """Loose bones that inherit everything. `rest` is (bones, 4, 4), or (bones, 3) heads."""
        count = len(parents)
        if rest.ndim == 2:
            heads, rest = rest, np.tile(np.eye(4), (count, 1, 1))
            rest[:, :3, 3] = heads
        yes = np.ones(count, dtype=bool)
        lengths = np.zeros(count) if lengths is None else lengths
        full = np.full(count, "FULL")
        return cls(tuple(names), np.array(parents), rest, lengths, ~yes, yes, full, yes.copy())

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names)}

    def index(self, name: str) -> int:
        if name not in self.indices:
            raise LimbwiseError(f"The armature has no bone named '{name}'. Pick one of its bones")
        return self.indices[name]

    @cached_property
    def children(self) -> list[list[int]]:
        result: list[list[int]] = [[] for _ in self.names]
        for bone, parent in enumerate(self.parents.tolist()):
            if parent >= 0:
                result[parent].append(bone)
        return result

    @cached_property
    def levels(self) -> list[np.ndarray]:
        """Bones by depth, roots first."""
        levels, level = [], np.flatnonzero(self.parents < 0).tolist()
        while level:
            levels.append(np.array(level))
            level = [child for bone in level for child in self.children[bone]]
        return levels

    @cached_property
    def offsets(self) -> np.ndarray:
        """(bones, 4, 4): each bone's rest matrix in its parent's frame."""
        above = np.where((self.parents >= 0)[:, None, None], self.rest[self.parents], np.eye(4))
        return rot.affine_inverse(above) @ self.rest

    @cached_property
    def inherits_fully(self) -> np.ndarray:
        """(bones,) bool: the bone's matrix is just parent @ offset @ channels."""
        whole = self.inherit_rotation & (self.inherit_scale == "FULL")
        return (whole | (self.parents < 0)) & self.local_location

    def lineage(self, bone: int) -> list[int]:
        """The bone and its ancestors, from the bone up to its root."""
        line = []
        while bone >= 0:
            line.append(int(bone))
            bone = self.parents[bone]
        return line

    def mover(self, bone: int) -> int:
        """The bone whose location moves this one: itself, unless it is connected."""
        return next(above for above in self.lineage(bone) if not self.connected[above])

    def descendants(self, bone: int) -> list[int]:
        """Everything below the bone, nearest first."""
        found = list(self.children[bone])
        for below in found:
            found.extend(self.children[below])
        return found

    def with_ancestors(self, bones: Iterable[int]) -> np.ndarray:
        """Sorted indices of the bones and all that carry them."""
        found: set[int] = set()
        for bone in bones:
            while bone >= 0 and bone not in found:
                found.add(int(bone))
                bone = self.parents[bone]
        return np.array(sorted(found), dtype=int)

    def subset(self, bones: np.ndarray) -> Skeleton:
        """A skeleton of these bones alone. They must include their own ancestors."""
        key = tuple(bones.tolist())
        if key not in self._subsets:
            self._subsets[key] = self._only(bones)
        return self._subsets[key]

    @cached_property
    def _subsets(self) -> dict[tuple[int, ...], Skeleton]:
        """A solve asks for the same few on every step, and each has its own tables to fill."""
        return {}

    def _only(self, bones: np.ndarray) -> Skeleton:
        slots = np.full(len(self) + 1, -1)
        slots[bones] = np.arange(len(bones))
        return Skeleton(
            tuple(self.names[bone] for bone in bones),
            slots[self.parents[bones]],
            self.rest[bones],
            self.lengths[bones],
            self.connected[bones],
            self.inherit_rotation[bones],
            self.inherit_scale[bones],
            self.local_location[bones],
        )

    def reparented(self, new_parents: dict[int, int]) -> Skeleton:
        """The same bones at the same rest, some hung from other parents."""
        parents = self.parents.copy()
        parents[list(new_parents)] = list(new_parents.values())
        return replace(self, parents=parents)


@dataclass(eq=False)
class Pose:
    """Every bone's channels, relative to its rest, and where the armature object stands."""

    location: np.ndarray  # (frames, bones, 3)
    rotation: np.ndarray  # (frames, bones, 3, 3)
    scale: np.ndarray  # (frames, bones, 3)
    placement: np.ndarray  # (frames, 4, 4), armature space to world

    @classmethod
    def at_rest(cls, bones: int, frames: int = 1, placement: np.ndarray | None = None) -> Pose:
        placements = rot.empty((frames, 4, 4))
        placements[:] = np.eye(4) if placement is None else placement
        return cls(
            rot.repeated(np.zeros(3), frames, bones),
            rot.repeated(rot.IDENTITY, frames, bones),
            rot.repeated(np.ones(3), frames, bones),
            placements,
        )

    def __len__(self) -> int:
        return len(self.location)

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.location, self.rotation, self.scale, self.placement

    def copy(self) -> Pose:
        return Pose(*(array.copy(order="K") for array in self._arrays()))

    def of_frames(self, rows: Indices | slice) -> Pose:
        """A view for a slice, otherwise a copy."""
        if isinstance(rows, slice):
            return Pose(*(array[rows] for array in self._arrays()))
        return Pose(*(rot.taken(array, rows, 0) for array in self._arrays()))

    def of_bones(self, bones: Indices) -> Pose:
        location, rotation, scale = (rot.taken(array, bones, 1) for array in self._arrays()[:3])
        return Pose(location, rotation, scale, self.placement)

    def is_finite(self) -> bool:
        return all(np.isfinite(array).all() for array in self._arrays())

    def check_finite(self) -> None:
        if not self.is_finite():
            raise LimbwiseError("The pose has a value that is not a number. Clear that transform")
