"""The channels of a rig's nodes, bones and objects alike, to arrays and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...solvers import rotation_modes
from ...solvers.skeleton import Pose
from .. import armature as arrays
from .. import sampling
from ..keys import Channel
from .graph import Graph


def read_channels(holders: Sequence[Any]) -> Pose:
    """As they stand. Holders are pose bones or objects."""
    values = {
        name: np.array([[getattr(each, name)[:] for each in holders]]).reshape(1, -1, width)
        for name, width in arrays.WIDTHS.items()
    }
    modes = np.array([holder.rotation_mode for holder in holders])
    return arrays.pose_from_values(values, modes, np.eye(4)[None])


def sample_channels(armature: Any, graph: Graph, nodes: Sequence[int], frames: np.ndarray) -> Pose:
    """As the assigned actions play them."""
    count, pose = graph.wiring.bone_count, Pose.at_rest(len(nodes), len(frames))
    bones = [column for column, node in enumerate(nodes) if node < count]
    names = [graph.label(nodes[column]) for column in bones]
    found = [(bones, sampling.sample_channels(armature, names, frames))]
    for column, node in enumerate(nodes):
        if node >= count:
            thing = graph.holder(armature, node)
            values = {k: v[:, None] for k, v in sampling.sample_object(thing, frames).items()}
            modes = np.array([thing.rotation_mode])
            found.append(([column], arrays.pose_from_values(values, modes, pose.placement)))
    for columns, part in found:
        pose.location[:, columns], pose.rotation[:, columns] = part.location, part.rotation
        pose.scale[:, columns] = part.scale
    return pose


def read_matrices(armature: Any, objects: Sequence[Any]) -> np.ndarray:
    """(nodes, 4, 4) in armature space, as last evaluated."""
    bones = arrays.read_matrices(armature.pose.bones, "matrix")
    if not objects:
        return bones
    placements = np.array([thing.matrix_world for thing in objects], dtype=float)
    return np.vstack([bones, np.linalg.inv(arrays.read_placement(armature)) @ placements])


def channels_of(
    armature: Any, graph: Graph, nodes: Sequence[int], pose: Pose, used: np.ndarray, fresh: bool
) -> list[Channel]:
    """used: (nodes, 3) bool, whether to give each one's location, rotation and scale.

    Rotations continue from the values that are held now, unless they are for a `fresh` action.
    """
    holders = [graph.holder(armature, node) for node in nodes]
    turns: dict[int, tuple[str, np.ndarray]] = {}
    for mode in {holder.rotation_mode for holder in holders}:
        name = arrays.rotation_property(mode)
        alike = [
            c for c, holder in enumerate(holders) if holder.rotation_mode == mode and used[c, 1]
        ]
        nears = np.array([getattr(holders[column], name)[:] for column in alike])
        if len(pose) == 1 and alike:  # all at once, since a drag has no time to spare
            if fresh:
                nears[:] = rotation_modes.to_values(np.eye(3)[None], mode, None)
            found = list(rotation_modes.to_values(pose.rotation[0, alike], mode, nears)[:, None])
        else:
            found = [
                rotation_modes.to_values(pose.rotation[:, column], mode, None if fresh else near)
                for column, near in zip(alike, nears, strict=True)
            ]
        turns |= {column: (name, values) for column, values in zip(alike, found, strict=True)}
    channels = []
    for column, node in enumerate(nodes):
        label, is_bone = graph.label(node), node < graph.wiring.bone_count
        location, scale = ("location", pose.location[:, column]), ("scale", pose.scale[:, column])
        for each, is_used in zip((location, turns.get(column), scale), used[column], strict=True):
            if each and is_used:
                channels.append(Channel(label, *each) if is_bone else Channel(None, *each, label))
    return channels
