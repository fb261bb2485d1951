"""A glTF file's nodes."""

from typing import Any

import numpy as np

from ....solvers import rotations as rot
from ..limits import MAX_DEPTH, MAX_NODES, check_limit, refusing_damage
from ..node_tree import NODE_MARK, NodeTree, composed, decomposed
from .document import Gltf


def node_tree(document: Gltf) -> NodeTree:
    """Refuses nodes that form no tree, or are over the limits."""
    with refusing_damage(document.name, "glTF"):
        nodes = document.json.get("nodes", [])
        parents = _parents(document.name, nodes)
        local, scales = np.tile(np.eye(4), (len(nodes), 1, 1)), np.ones((len(nodes), 3))
        for index, node in enumerate(nodes):
            local[index], scales[index] = _transform(node)
        if not np.abs(local).max(initial=0) < 1e30:
            raise ValueError("a transform that is not a number")
        return NodeTree(tuple(str(node.get("name", "")) for node in nodes), parents, local, scales)


def _parents(name: str, nodes: list[Any]) -> np.ndarray:
    check_limit(name, "nodes", len(nodes), MAX_NODES)
    parents = np.full(len(nodes), -1)
    for index, node in enumerate(nodes):
        for child in node.get("children", ()):
            if type(child) is not int or child < 0 or parents[child] >= 0:
                raise ValueError("a child that is no node, or has two parents")
            parents[child] = index
    above, depth = parents[parents >= 0], 1
    while len(above):  # a loop of nodes is endlessly deep
        depth += 1
        check_limit(name, "levels of nodes", depth, MAX_DEPTH)
        above = parents[above][parents[above] >= 0]
    return parents


def _transform(node: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    def numbers(key: str, default: tuple[float, ...]) -> np.ndarray:
        return np.array(node.get(key, default), dtype=float).reshape(len(default))

    if "matrix" in node:
        matrix = numbers("matrix", (0,) * 16).reshape(4, 4).T
        return matrix, decomposed(matrix, np.ones(3))[2]
    turn = rot.from_quaternion(np.roll(numbers("rotation", (0, 0, 0, 1)), 1))
    scale = numbers("scale", (1, 1, 1))
    return composed(numbers("translation", (0, 0, 0)), turn, scale), scale


def spell_out(node: dict[str, Any]) -> None:
    """Restate a matrix as translation, rotation and scale, without which it cannot be animated."""
    if "matrix" in node:
        translation, rotation, scale = decomposed(*_transform(node))
        del node["matrix"]
        node |= {"translation": translation.tolist(), "scale": scale.tolist()}
        node["rotation"] = np.roll(rot.to_quaternion(rotation), -1).tolist()


def mark_nodes(document: Gltf) -> None:
    for index, node in enumerate(document.json.get("nodes", [])):
        extras = node.get("extras")
        node["extras"] = (extras if isinstance(extras, dict) else {}) | {NODE_MARK: index}
