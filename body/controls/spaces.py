"""Where some nodes are, and the spaces in which their channels act, from what a rig shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...solvers import rotations as rot
from ...solvers.inheritance import inherited
from ...solvers.skeleton import Pose
from .wiring import NONE, Wiring


@dataclass(eq=False)
class Spaces:
    """Arrays are (frames, nodes, ...), in armature space.

    rotation = turn @ its rotation channel, and head = origin + slide @ its location channel.
    """

    rotation: np.ndarray
    head: np.ndarray
    turn: np.ndarray
    slide: np.ndarray
    origin: np.ndarray
    carrier: np.ndarray  # `turn`, without what constraints add to the node's own rotation

    def of_frames(self, rows: np.ndarray) -> Spaces:
        return Spaces(*(array[rows] for array in vars(self).values()))

    def matrices(self) -> np.ndarray:
        return composed(self.rotation, self.head)


def composed(linear: np.ndarray, position: np.ndarray) -> np.ndarray:
    result = np.zeros((*position.shape[:-1], 4, 4))
    result[..., :3, :3], result[..., :3, 3], result[..., 3, 3] = linear, position, 1
    return result


def size_of(matrices: np.ndarray) -> np.ndarray:
    return rot.norm(matrices[..., :3, 1]).clip(rot.TINY)


class SpaceReader:
    """A bone of an IK chain is given as it stands before the solver moves it."""

    def __init__(self, wiring: Wiring, nodes: Sequence[int]) -> None:
        self.skeleton, self.nodes = wiring.nodes, np.array(nodes, dtype=int)
        self.parents = wiring.nodes.parents[self.nodes]
        self.offsets = wiring.nodes.offsets[self.nodes]
        self.loose = ~wiring.nodes.connected[self.nodes, None]
        self.partial = np.flatnonzero(~wiring.nodes.inherits_fully[self.nodes]).tolist()
        solved = wiring.solved[self.nodes]
        self.constrained = np.flatnonzero(wiring.constrained[self.nodes] & ~solved)
        self.reparented = np.flatnonzero(wiring.reparented[self.nodes] & ~solved)
        led = np.array([bool(wiring.leaders[node]) for node in self.nodes.tolist()], dtype=bool)
        self.adjusted = np.flatnonzero(wiring.constrained[self.nodes] & ~solved & ~led)
        self.adjusted = np.setdiff1d(self.adjusted, self.reparented)
        columns = {node: column for column, node in enumerate(self.nodes.tolist())}
        inner = sorted(self.nodes[solved].tolist(), key=lambda b: len(wiring.nodes.lineage(b)))
        pairs = ((columns[node], columns.get(wiring.chain_parent(node), NONE)) for node in inner)
        self.chained = [(column, parent) for column, parent in pairs if parent != NONE]

    def read(self, shown: np.ndarray, channels: Pose) -> Spaces:
        """shown: (frames, all nodes, 4, 4). channels: of these nodes alone."""
        above = shown[:, self.parents]
        above[:, self.parents < 0] = np.eye(4)
        slide = above @ self.offsets
        turn = slide[..., :3, :3].copy()
        for column in self.partial:
            node = self.nodes[column]
            turn[:, column], slide[:, column], _ = inherited(self.skeleton, node, above[:, column])
        location = channels.location * self.loose
        scaled = channels.rotation * channels.scale[..., None, :]
        for column, parent in self.chained:
            head = slide[:, parent, :3, 3] + rot.rotate(
                slide[:, parent, :3, :3], location[:, parent]
            )
            unsolved = composed(turn[:, parent] @ scaled[:, parent], head)
            node = self.nodes[column]
            turn[:, column], slide[:, column], _ = inherited(self.skeleton, node, unsolved)
        origin, slide = slide[..., :3, 3], slide[..., :3, :3]
        if len(moved := self.reparented):
            linear = shown[:, self.nodes[moved], :3, :3]
            adopted = linear @ rot.inverse(turn[:, moved] @ scaled[:, moved])
            slide[:, moved] = adopted @ slide[:, moved]
        shift = rot.rotate(slide, location)
        rotation, head = rot.orthonormal(turn @ channels.rotation), origin + shift
        # Whatever its constraints do to a node is taken to be done to its space.
        if len(moved := self.constrained):
            matrices = shown[:, self.nodes[moved]]
            rotation[:, moved] = rot.orthonormal(matrices[..., :3, :3])
            head[:, moved] = matrices[..., :3, 3]
        carrier = constrained = rotation @ rot.transposed(channels.rotation)
        if len(self.adjusted):
            carrier = constrained.copy()
            carrier[:, self.adjusted] = rot.orthonormal(turn[:, self.adjusted])
        return Spaces(rotation, head, constrained, slide, head - shift, carrier)
