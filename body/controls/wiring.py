"""What can move what in a rig: its parents, constraints and drivers, as a graph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton

NONE = -1
SAME_PLACE = 1e-3  # of the rig's size


class Access(IntEnum):
    """How plainly the rig offers a node to the animator."""

    MECHANISM = 0
    HIDDEN = 1  # but with a shape of its own
    VISIBLE = 2
    SHAPED = 3


@dataclass(frozen=True)
class IkChain:
    bones: tuple[int, ...]  # from its root to its tip
    target: int
    pole: int = NONE
    stretches: bool = False


@dataclass(frozen=True, eq=False)
class Wiring:
    """A node is a bone or, after the bones, another object that the bones depend on.

    Edges that an FK/IK switch has turned off are included.
    """

    nodes: Skeleton  # an object is a root with no rest transform
    bone_count: int
    sources: tuple[tuple[int, ...], ...]  # for each node, those that act on it directly
    leaders: tuple[tuple[int, ...], ...]  # of those, the ones whose transform or space it takes
    copied: np.ndarray  # (nodes,) the one whose rotation it takes outright, or NONE
    chains: tuple[IkChain, ...]
    deforms: np.ndarray  # (nodes,) bool
    constrained: np.ndarray  # (nodes,) bool: more than its parent and its channels place it
    reparented: np.ndarray  # (nodes,) bool: a constraint stands in for its parent
    access: np.ndarray  # (nodes,) Access
    free: np.ndarray  # (nodes, 9) bool: location, rotation and scale channels that may be set
    bounds: np.ndarray  # (nodes, 2, 3): the least and most Euler angles that it shows
    orders: tuple[str, ...]  # the Euler order in which its locks and bounds are meant

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def heads(self) -> np.ndarray:
        return self.nodes.rest[:, :3, 3]

    @cached_property
    def tails(self) -> np.ndarray:
        return self.heads + self.nodes.rest[:, :3, 1] * self.nodes.lengths[:, None]

    @cached_property
    def size(self) -> float:
        bones = self.deforms if self.deforms.sum() > 1 else np.arange(self.bone_count)
        return float(np.ptp(np.vstack([self.heads[bones], self.tails[bones]]), axis=0).max())

    @cached_property
    def targets(self) -> list[list[int]]:
        """For each node, those that it acts on directly."""
        found: list[list[int]] = [[] for _ in self.sources]
        for node, sources in enumerate(self.sources):
            for source in sources:
                found[source].append(node)
        return found

    @cached_property
    def acts(self) -> np.ndarray:
        """(nodes,) bool: it moves some node other than as that one's parent."""
        parents = self.nodes.parents.tolist()
        return np.array([any(parents[t] != n for t in each) for n, each in enumerate(self.targets)])

    @cached_property
    def solved(self) -> np.ndarray:
        """(nodes,) bool: it is in an IK chain, so its channels say only where the solver starts."""
        found = np.zeros(len(self), bool)
        found[[bone for chain in self.chains for bone in chain.bones]] = True
        return found

    def chain_parent(self, node: int) -> int:
        """Its parent, if one IK chain holds both."""
        parent = int(self.nodes.parents[node])
        shared = any(node in chain.bones and parent in chain.bones for chain in self.chains)
        return parent if shared else NONE

    def neutral(self, bone: int) -> np.ndarray:
        """(4, 4): its rest, with the roll of any bone in its place that it copies."""
        source, seen = bone, {bone}
        while (other := int(self.copied[source])) != NONE and other not in seen:
            source = other
            seen.add(other)
        result = self.nodes.rest[bone].copy()
        if source != bone and self.nodes.rest[source, :3, 1] @ result[:3, 1] > 0.999:
            result[:3, :3] = self.nodes.rest[source, :3, :3]
        return result

    def upstream(self, nodes: Iterable[int]) -> list[int]:
        """The nodes and all that can move them, nearest first."""
        return _spread(nodes, self.sources)

    def downstream(self, nodes: Iterable[int]) -> list[int]:
        """The nodes and all that they can move, nearest first."""
        return _spread(nodes, self.targets)

    def meet(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return rot.norm(first - second) <= SAME_PLACE * self.size

    def twins(self, bone: int) -> np.ndarray:
        """(nodes,) bool: the bones that lie where this one does."""
        return self.meet(self.heads, self.heads[bone]) & self.meet(self.tails, self.tails[bone])

    def aligned(self, bone: int) -> np.ndarray:
        """(nodes,) bool: the bones that start where this one does and point its way."""
        directions = self.nodes.rest[:, :3, 1]
        found = self.meet(self.heads, self.heads[bone]) & (directions @ directions[bone] > 0.999)
        found[self.bone_count :] = False
        return found


def _spread(start: Iterable[int], edges: Sequence[Sequence[int]]) -> list[int]:
    found = list(dict.fromkeys(map(int, start)))
    seen = set(found)
    for node in found:
        for other in edges[node]:
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found
