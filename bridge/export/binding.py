"""Carries motion from Blender's bones to a file's nodes, whose axes, units and default pose differ.

    node(t) = to_file @ bone(t) @ correction

Both ends are measured on one pose that the two are known to share, so no importer's conventions
are assumed.
"""

from dataclasses import dataclass, field

import numpy as np

from ...solvers import rotations as rot
from ..files.node_tree import Animation, NodeTree, tracks_for


@dataclass(eq=False)
class Take:
    """A clip as Blender plays it."""

    name: str
    rate: float
    bones: dict[str, np.ndarray]  # (frames, 4, 4) world matrices
    objects: dict[str, np.ndarray]  # the same, for the armature and for props that move
    shapes: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # mesh, key: values

    def __len__(self) -> int:
        return len(next(iter(self.bones.values())))


@dataclass(eq=False)
class Pair:
    node: int
    default: np.ndarray  # (4, 4): the world matrix in Blender while the node is at its default


@dataclass(eq=False)
class Binding:
    tree: NodeTree
    bones: dict[str, Pair]
    objects: dict[str, Pair]
    to_blender: np.ndarray  # (4, 4): from the take's world to that of the pairs' defaults


@dataclass
class Losses:
    sheared: list[str]  # bones
    misfit: float  # the furthest that a joint lies from Blender's, in the skeleton's size


VISIBLE_SHEAR = 0.05


def similarity(points: np.ndarray, goals: np.ndarray, upright: bool = False) -> np.ndarray:
    """(4, 4): the turn, scale and shift that best lay (n, 3) points on goals (Umeyama's fit).

    upright: turn about Z only.
    """
    spread, wanted = points - points.mean(axis=0), goals - goals.mean(axis=0)
    axes = slice(2 if upright else 3)
    left, _, right = np.linalg.svd(wanted[:, axes].T @ spread[:, axes])
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    matrix = np.eye(4)
    matrix[axes, axes] = left @ right
    if spread.any():
        matrix[:3, :3] *= np.linalg.norm(wanted) / np.linalg.norm(spread)
    matrix[:3, 3] = goals.mean(axis=0) - matrix[:3, :3] @ points.mean(axis=0)
    return matrix


def misses(matrix: np.ndarray, points: np.ndarray, goals: np.ndarray) -> np.ndarray:
    """(n, 3): from each goal to its point, once that is moved by the matrix."""
    return points @ matrix[:3, :3].T + matrix[:3, 3] - goals


def size_of(points: np.ndarray) -> float:
    return float(np.ptp(points, axis=0).max()) or 1.0


def animation_of(take: Take, binding: Binding) -> tuple[Animation, Losses]:
    tree = binding.tree
    nodes = [pair.node for pair in binding.bones.values()]
    heads = np.array([pair.default[:3, 3] for pair in binding.bones.values()])
    to_file = similarity(heads, tree.world[nodes, :3, 3])
    # Blender's importers drop a bone's scale from its rest, which moves the joints below it.
    strays = np.zeros((len(tree.world), 3))
    strays[nodes] = misses(to_file, heads, tree.world[nodes, :3, 3])

    wanted = {}
    for pairs, played in ((binding.bones, take.bones), (binding.objects, take.objects)):
        for name in pairs.keys() & played.keys():
            node, goal = pairs[name].node, tree.world[pairs[name].node].copy()
            goal[:3, 3] += strays[node]
            correction = np.linalg.pinv(to_file @ pairs[name].default) @ goal
            wanted[node] = to_file @ binding.to_blender @ played[name] @ correction
    tracks, shears = tracks_for(tree, wanted, {pair.node for pair in binding.objects.values()})
    for node, track in tracks.items():
        parent = tree.parents[node]
        into_parent = rot.inverse(tree.world[parent, :3, :3])
        track.translation -= into_parent @ (strays[node] - strays[parent])

    sheared = [name for name, p in binding.bones.items() if shears.get(p.node, 0) > VISIBLE_SHEAR]
    misfit = float(rot.norm(strays).max()) / size_of(tree.world[nodes, :3, 3])
    return Animation(take.name, take.rate, len(take), tracks), Losses(sheared, misfit)
