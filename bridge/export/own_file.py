"""Binds an armature to the file that it came from, however it was imported, moved or scaled since.

The file is imported once more, which shows Blender's view of its nodes, rest and default pose.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...solvers.errors import LimbwiseError, listed
from ...solvers.kinematics import forward
from ...solvers.skeleton import Pose, Skeleton
from ..armature import read_pose, read_skeleton
from ..files.documents import open_document
from ..files.importing import borrowed_skeletons
from ..files.node_tree import NODE_MARK, NodeTree
from ..retarget_keys import home_placement
from ..sampling import current_placement
from .belongings import belongings
from .binding import Binding, Pair, Take, misses, similarity, size_of

SAME_REST = 2e-3  # of the skeleton's size


@dataclass(eq=False)
class Original:
    """An armature as it comes out of the file."""

    skeleton: Skeleton
    default: Pose
    nodes: dict[str, int]  # by bone
    own_node: int | None  # None where the importer made the armature object up


def read_original(path: Path, armature: bpy.types.Object) -> Original:
    """The file's armature that is most like this one. Refuses another character."""
    skeleton = read_skeleton(armature)
    with borrowed_skeletons(path) as armatures:
        found = [_original(each) for each in armatures if each.data.bones]
    scores = [len(each.nodes.keys() & skeleton.indices.keys()) for each in found]
    if not found or max(scores) < min(len(skeleton), len(found[np.argmax(scores)].nodes)) / 2:
        raise LimbwiseError(
            f"'{path.name}' does not hold this character: it lacks bones such as "
            f"{listed(skeleton.names[:3])}. Pick the file that the character was imported from"
        )
    alike = [each for each, score in zip(found, scores, strict=True) if score == max(scores)]
    original = min(alike, key=lambda each: max(_rest_misses(each, skeleton).values()))
    twins = [each for each in alike if max(_rest_misses(each, skeleton).values()) <= SAME_REST]
    if len(twins) > 1:
        return _own_twin(twins, armature, open_document(path).tree)
    if moved := [
        name for name, miss in _rest_misses(original, skeleton).items() if miss > SAME_REST
    ]:
        raise LimbwiseError(
            f"The rest pose is not that of '{path.name}': {listed(moved)} lie elsewhere. "
            "Pick the file that the character was imported from, or export without one"
        )
    return original


def _own_twin(twins: list[Original], armature: bpy.types.Object, tree: NodeTree) -> Original:
    """Of characters that share a skeleton: the one of its name, or else the one in its place."""
    skeleton, home = read_skeleton(armature), home_placement(armature)

    def unlikeness(twin: Original) -> tuple[bool, float]:
        _, ours, theirs = _rests(twin, skeleton)
        is_named = twin.own_node is not None and tree.names[twin.own_node] == armature.name
        return not is_named, float(np.abs((home @ ours - theirs)[:, :3, 3]).max())

    return min(twins, key=unlikeness)


def added_bones_warning(path: Path, original: Original, armature: Any) -> list[str]:
    groups = {group.name for thing in belongings(armature) for group in thing.vertex_groups}
    added = sorted(groups.intersection(armature.data.bones.keys()) - original.nodes.keys())
    return [f"'{path.name}' lacks the bones {listed(added)}, so they are left out"] if added else []


def _original(armature: Any) -> Original:
    default = read_pose(armature)
    default.placement = current_placement(armature)[None]
    nodes = {bone.name: bone[NODE_MARK] for bone in armature.pose.bones if NODE_MARK in bone}
    skeleton = read_skeleton(armature)
    loose = replace(
        skeleton, connected=np.zeros(len(skeleton), dtype=bool)
    )  # as a file's nodes are
    return Original(loose, default, nodes, armature.get(NODE_MARK))


def _rests(original: Original, skeleton: Skeleton) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The bones that both have, with the armature's rest matrices and the original's world ones."""
    names = [name for name in original.nodes if name in skeleton.indices]
    theirs = original.skeleton.rest[[original.skeleton.index(name) for name in names]]
    ours = skeleton.rest[[skeleton.index(name) for name in names]]
    return names, ours, original.default.placement @ theirs


def _placement(original: Original, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """(4, 4): what lays our rest on theirs.

    A mirrored or uneven scale, which no similarity holds, is either still on the object or applied.
    """
    heads, goals = ours[:, :3, 3], theirs[:, :3, 3]
    own = original.default.placement[0]
    fits = (
        similarity(heads, goals),
        own @ similarity(heads, (np.linalg.pinv(own) @ theirs)[:, :3, 3]),
    )
    return min(fits, key=lambda fit: float(np.abs(misses(fit, heads, goals)).max()))


def _rest_misses(original: Original, skeleton: Skeleton) -> dict[str, float]:
    names, ours, theirs = _rests(original, skeleton)
    heads = ours[:, :3, 3], theirs[:, :3, 3]
    placement = _placement(original, ours, theirs)
    distances = np.linalg.norm(misses(placement, *heads), axis=1) / size_of(heads[1])
    return dict(sorted(zip(names, distances.tolist(), strict=True), key=lambda each: -each[1]))


def bind_original(
    tree: NodeTree,
    original: Original,
    armature: bpy.types.Object,
    take: Take,
    home: np.ndarray | None,
) -> Binding:
    """home: where the armature stands, to leave that out. None takes the world as it is."""
    names, ours, theirs = _rests(original, read_skeleton(armature))
    placement = _placement(original, ours, theirs)
    to_blender = np.eye(4)
    if home is not None:
        to_blender = similarity((home @ ours)[:, :3, 3], theirs[:, :3, 3], upright=True)
    scaled = _keeps_default_scale(original, take, armature.name)
    defaults = _default_change(original, names, scaled) @ placement @ ours
    bones = {name: Pair(original.nodes[name], m) for name, m in zip(names, defaults, strict=True)}
    objects = (
        {} if original.own_node is None else {armature.name: Pair(original.own_node, placement)}
    )
    return Binding(tree, bones, objects, to_blender)


def default_pose(original: Original, armature: bpy.types.Object) -> dict[str, np.ndarray]:
    """By bone, in the armature's space. It need not be the rest, which is the skin's bind pose."""
    names, ours, theirs = _rests(original, read_skeleton(armature))
    placement = _placement(original, ours, theirs)
    matrices = np.linalg.inv(placement) @ _default_change(original, names, False) @ placement @ ours
    return dict(zip(names, matrices, strict=True))


def _default_change(original: Original, names: list[str], scaled: bool) -> np.ndarray:
    """(bones, 4, 4): in the original's world, what takes these bones from rest to their default."""
    rows, pose = [original.skeleton.index(name) for name in names], original.default.copy()
    if not scaled:
        pose.scale[:] = 1
    rest = pose.placement @ original.skeleton.rest[rows]
    return forward(original.skeleton, pose).matrix[0, rows] @ np.linalg.inv(rest)


def _keeps_default_scale(original: Original, take: Take, armature: str) -> bool:
    """A node's scale arrives as a pose. The file's own actions keep it, and a retarget does not."""
    names = [name for name in original.nodes if name in take.bones]
    shown = forward(original.skeleton, original.default).matrix[0]

    def log_volumes(matrices: np.ndarray, placement: np.ndarray) -> np.ndarray:
        volumes = np.linalg.det(matrices[:, :3, :3]) / np.linalg.det(placement[:3, :3])
        return np.log(np.abs(volumes).clip(1e-30))

    rows = [original.skeleton.index(name) for name in names]
    usual = log_volumes(shown[rows], original.default.placement[0])
    played = log_volumes(np.array([take.bones[n][0] for n in names]), take.objects[armature][0])
    return bool(np.abs(played - usual).sum() < np.abs(played).sum())
