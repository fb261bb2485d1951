"""A file's nodes and an animation of them, in terms that glTF and FBX share."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton

NODE_MARK = "limbwise_node"  # a custom property that tells which node a bone was imported from
UNCHANGED = 1e-5


@dataclass(frozen=True, eq=False)
class NodeTree:
    """In the file's own units and axes, and in its default pose."""

    names: tuple[str, ...]
    parents: np.ndarray  # (nodes,), -1 at the top
    local: np.ndarray  # (nodes, 4, 4)
    scales: np.ndarray  # (nodes, 3): the scale within `local`, with its signs

    @cached_property
    def order(self) -> list[int]:
        """Parents before their children."""
        levels = Skeleton.plain(self.names, self.parents, self.local).levels
        return [node for level in levels for node in level.tolist()]

    @cached_property
    def world(self) -> np.ndarray:
        """(nodes + 1, 4, 4). The last is the identity, which the parent index -1 then picks."""
        world = np.tile(np.eye(4), (len(self.names) + 1, 1, 1))
        for node in self.order:
            world[node] = world[self.parents[node]] @ self.local[node]
        return world


@dataclass(eq=False)
class Track:
    """A node's transform in its parent's space."""

    translation: np.ndarray  # (frames, 3)
    rotation: np.ndarray  # (frames, 3, 3)
    scale: np.ndarray | None = None  # (frames, 3); None where the default holds


@dataclass(eq=False)
class Animation:
    """One sample a frame, starting at time 0."""

    name: str
    rate: float
    frames: int
    tracks: dict[int, Track]
    # By mesh node and shape key: (frames,) values, where 1 is the whole shape.
    shapes: dict[int, dict[str, np.ndarray]] = field(default_factory=dict)


def composed(translation: np.ndarray, rotation: np.ndarray, scale: np.ndarray) -> np.ndarray:
    matrix = np.zeros((*translation.shape[:-1], 4, 4))
    matrix[..., :3, :3] = rotation * scale[..., None, :]
    matrix[..., :3, 3], matrix[..., 3, 3] = translation, 1
    return matrix


def scale_signs(matrices: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """(..., 3): the signs of `usual`, with X's reversed where they would not give the mirroring."""
    signs = np.broadcast_to(np.where(usual < 0, -1.0, 1.0), (*matrices.shape[:-2], 3)).copy()
    signs[..., 0] *= np.where(np.linalg.det(matrices[..., :3, :3]) * signs.prod(-1) < 0, -1, 1)
    return signs


def decomposed(matrices: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, ...]:
    """Translation, rotation and scale. Any shear is lost, with the Y axis kept as it is."""
    signs = scale_signs(matrices, usual)
    linear = matrices[..., :3, :3] * signs[..., None, :]
    scale = np.linalg.norm(linear, axis=-2)
    rotation = np.where(scale.min(-1)[..., None, None] > 0, rot.orthonormal(linear), np.eye(3))
    return matrices[..., :3, 3].copy(), rotation, scale * signs


def tracks_for(
    tree: NodeTree, wanted: dict[int, np.ndarray], optional: set[int]
) -> tuple[dict[int, Track], dict[int, float]]:
    """Tracks that give nodes these (frames, 4, 4) world matrices, and the shear that each lost.

    optional: nodes that get no track if they keep their default.
    A child is fitted to its parent as that will play, so lost shear never moves a joint.
    """
    played: dict[int, np.ndarray] = {-1: np.eye(4)}
    tracks, shears = {}, {}
    for node in tree.order:
        above = played[int(tree.parents[node])]
        played[node] = above @ tree.local[node]
        if node not in wanted:
            continue
        local = np.eye(4) + np.zeros_like(wanted[node])
        into_parent = rot.inverse(above[..., :3, :3])
        local[:, :3] = into_parent @ wanted[node][:, :3]
        local[:, :3, 3] -= rot.rotate(into_parent, above[..., :3, 3])
        change = np.abs(local - tree.local[node]).max()
        if node in optional and change < UNCHANGED * np.abs(tree.local[node]).max():
            continue
        translation, rotation, scale = decomposed(local, tree.scales[node])
        keeps_scale = np.allclose(scale, tree.scales[node], rtol=10 * UNCHANGED, atol=0)
        tracks[node] = Track(translation, rotation, None if keeps_scale else scale)
        fitted = composed(translation, rotation, tree.scales[node] if keeps_scale else scale)
        lost = np.abs(fitted - local)[:, :3, :3].max()
        shears[node] = float(lost / max(np.abs(scale).max(), rot.TINY))
        played[node] = above @ fitted
    return tracks, shears
