"""An FBX file's nodes. One's transform in its parent's space is

T @ RotationOffset @ RotationPivot @ PreRotation @ R @ inverse(PostRotation)
  @ inverse(RotationPivot) @ ScalingOffset @ ScalingPivot @ S @ inverse(ScalingPivot)
"""

from dataclasses import dataclass

import numpy as np

from ....solvers import rotations as rot
from ....solvers.rotation_modes import to_values
from ..limits import MAX_DEPTH, MAX_NODES, check_limit, refusing_damage
from ..node_tree import NODE_MARK, NodeTree, Track, composed
from . import scene
from .records import Fbx, Record

ORDERS = ("XYZ", "XZY", "YZX", "YXZ", "ZXY", "ZYX", "XYZ")
IGNORES_PARENT_SCALE = 2  # an InheritType: Maya's segment scale compensation


@dataclass(eq=False)
class Node:
    id: int
    name: str
    properties: dict[str, Record]
    parent: "Node | None" = None

    def vector(self, name: str, default: float = 0.0) -> np.ndarray:
        found = self.properties.get(name)
        return np.array([found[4 + axis] if found else default for axis in range(3)], dtype=float)

    def number(self, name: str) -> int:
        return int(self.properties[name][4]) if name in self.properties else 0

    @property
    def order(self) -> str:
        return ORDERS[self.number("RotationOrder") if self.number("RotationActive") else 0]

    @property
    def scale(self) -> np.ndarray:
        return self.vector("Lcl Scaling", 1.0)

    @property
    def undone_scale(self) -> np.ndarray:
        """Of the parent. Exact where it is the same along all axes."""
        if self.parent and self.number("InheritType") == IGNORES_PARENT_SCALE:
            return np.where(self.parent.scale == 0, 1.0, self.parent.scale)
        return np.ones(3)

    def fixed_turn(self, name: str) -> np.ndarray:
        return rot.from_euler(np.radians(self.vector(name)) * self.number("RotationActive"), "XYZ")

    def pivot_shift(self, rotation: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """What the pivots and offsets add to T."""
        turning, scaling = self.vector("RotationPivot"), self.vector("ScalingPivot")
        inner = self.vector("ScalingOffset") + scaling * (1 - scale) - turning
        return self.vector("RotationOffset") + turning + rot.rotate(rotation, inner)

    def default(self) -> np.ndarray:
        own = rot.from_euler(np.radians(self.vector("Lcl Rotation")), self.order)
        rotation = self.fixed_turn("PreRotation") @ own @ self.fixed_turn("PostRotation").T
        translation = self.vector("Lcl Translation") + self.pivot_shift(rotation, self.scale)
        return composed(translation, rotation, self.scale / self.undone_scale)

    def channels(self, track: Track) -> dict[str, np.ndarray]:
        """The (frames, 3) values of the properties that play a track."""
        scale = self.scale if track.scale is None else track.scale * self.undone_scale
        own = self.fixed_turn("PreRotation").T @ track.rotation @ self.fixed_turn("PostRotation")
        angles = to_values(own, self.order, np.radians(self.vector("Lcl Rotation")))
        values = {
            "Lcl Translation": track.translation - self.pivot_shift(track.rotation, scale),
            "Lcl Rotation": np.degrees(angles),
        }
        return values if track.scale is None else values | {"Lcl Scaling": scale}


def read_nodes(document: Fbx) -> list[Node]:
    models, usual = scene.objects(document, "Model"), scene.template(document, "Model")
    check_limit(document.name, "nodes", len(models), MAX_NODES)
    nodes = [Node(m[0], scene.name_of(m), usual | scene.properties(m)) for m in models]
    by_id = {node.id: node for node in nodes}
    for link in scene.connections(document):
        if link[0] == "OO" and link[1] in by_id and link[2] in by_id:
            by_id[link[1]].parent = by_id[link[2]]
    level, depth = nodes, 0
    while level:  # a loop of nodes is endlessly deep
        depth += 1
        check_limit(document.name, "levels of nodes", depth, MAX_DEPTH)
        level = list({node.parent for node in level if node.parent})
    return nodes


def node_tree(document: Fbx) -> NodeTree:
    """Refuses nodes that form no tree, or are over the limits."""
    with refusing_damage(document.name, "FBX"), np.errstate(all="ignore"):
        nodes = read_nodes(document)
        index = {node: place for place, node in enumerate(nodes)}
        parents = np.array([index[node.parent] if node.parent else -1 for node in nodes], dtype=int)
        local = np.array([node.default() for node in nodes]).reshape(-1, 4, 4)
        if not np.abs(local).max(initial=0) < 1e30:
            raise ValueError("a transform that is not a number")
        scales = np.array([node.scale / node.undone_scale for node in nodes]).reshape(-1, 3)
        return NodeTree(tuple(node.name for node in nodes), parents, local, scales)


def mark_nodes(document: Fbx) -> None:
    for index, model in enumerate(scene.objects(document, "Model")):
        scene.set_property(model, NODE_MARK, ("int", "Integer", "U"), "I", index)
