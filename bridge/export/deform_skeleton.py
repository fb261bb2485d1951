"""The bones of a control rig that an engine needs, joined in one hierarchy."""

from dataclasses import dataclass, replace

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton

SAME_PLACE, SAME_WAY = 1e-4, 0.999  # of the skeleton's size; a cosine


@dataclass
class BoneUses:
    """By bone name."""

    deforms: set[str]  # has Deform ticked
    weighted: set[str]  # has a vertex group; empty where there is no mesh
    controls: set[str]  # is an IK target or pole, or another kind of target with a custom shape
    mechanisms: set[str]  # has a constraint or a custom shape, or is any constraint's target
    needed: set[str]  # carries a prop, or means something to an engine


def deform_skeleton(skeleton: Skeleton, uses: BoneUses, root: str | None) -> Skeleton:
    """root: a control that is to stay on top, to carry the root motion."""
    kept = _kept(skeleton, uses) | ({skeleton.index(root)} if root else set())
    parents = dict.fromkeys(sorted(kept), -1)
    for bone in np.concatenate(skeleton.levels).tolist():
        if bone in kept and skeleton.names[bone] != root:
            parents[bone] = _parent(skeleton, bone, parents)
    joined = _one_tree(skeleton.reparented(parents), parents, root)
    return replace(joined.subset(np.array(sorted(kept))), connected=np.zeros(len(kept), bool))


def _kept(skeleton: Skeleton, uses: BoneUses) -> set[int]:
    def bones(names: set[str]) -> set[int]:
        return {skeleton.indices[name] for name in names & skeleton.indices.keys()}

    weighted = bones(uses.weighted & uses.deforms)
    kept = bones(uses.deforms - uses.controls) or set(range(len(skeleton)))
    if weighted:  # then an unweighted bone counts only if it carries one that is weighted
        kept = weighted | (kept & set(skeleton.with_ancestors(weighted).tolist()))
    idle = set(range(len(skeleton))) - bones(uses.mechanisms)
    # End bones and sockets.
    tips = {b for b in idle if skeleton.parents[b] in kept and not skeleton.children[b]}
    return kept | tips | bones(uses.needed)


def _parent(skeleton: Skeleton, bone: int, parents: dict[int, int]) -> int:
    """The nearest ancestor that is kept, or that has a kept twin lying just as it does."""
    kept = np.array(list(parents))
    heads, ways = skeleton.rest[:, :3, 3], skeleton.rest[:, :3, 1]
    near = SAME_PLACE * np.ptp(heads, axis=0).max()
    for above in skeleton.lineage(bone)[1:]:
        alike = (rot.norm(heads[kept] - heads[above]) < near) & (
            ways[kept] @ ways[above] > SAME_WAY
        )
        for candidate in [above] if above in parents else kept[alike].tolist():
            if not _hangs_from(candidate, bone, parents):
                return candidate
    return -1


def _hangs_from(bone: int, other: int, parents: dict[int, int]) -> bool:
    while bone not in (other, -1):
        bone = parents[bone]
    return bone == other


def _one_tree(skeleton: Skeleton, parents: dict[int, int], root: str | None) -> Skeleton:
    """The largest tree goes under the root, and each other under the bone that passes nearest."""
    tops = [bone for bone, parent in parents.items() if parent < 0]
    trees = {top: [b for b in parents if _hangs_from(b, top, parents)] for top in tops}
    first = max(tops, key=lambda top: len(trees[top]))
    placed, moves = trees.pop(first), {}
    if root and skeleton.index(root) in trees:
        moves[first] = skeleton.index(root)
        del trees[moves[first]]
    heads, ways = skeleton.rest[:, :3, 3], skeleton.rest[:, :3, 1]
    while trees:
        offsets = heads[list(trees), None] - heads[placed]
        along = rot.dot(offsets, ways[placed]).clip(0, skeleton.lengths[placed])
        distances = rot.norm(offsets - along[..., None] * ways[placed])
        row, column = np.unravel_index(distances.argmin(), distances.shape)
        top = list(trees)[row]
        moves[top] = placed[column]
        placed += trees.pop(top)
    return skeleton.reparented(moves) if moves else skeleton
