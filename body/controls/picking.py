"""Which part of the body a bone stands for, and which bone stands for a part.

This goes by the wiring alone. It needs no probing, so a panel may ask while it draws.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from .deforming import Deforming
from .layout import Layout
from .wiring import NONE, SAME_PLACE, Access, Wiring

NEAR_THE_HIPS = 0.45  # leg lengths


def without_controls(
    wiring: Wiring, deforming: Deforming, mapped: Collection[int], hips: int
) -> Deforming:
    """Without the controls that have Deform on: bones that move the body and are not of it."""
    skeleton = deforming.skeleton
    # Where the hips are fixed in place, the bone above them that slides is the torso's control.
    line = skeleton.lineage(hips)
    slides = wiring.free[deforming.nodes, :3].all(axis=1) & (wiring.access[deforming.nodes] > 0)
    torso = next((bone for bone in line[:-1] if slides[bone]), hips)
    if torso not in mapped:
        above = int(skeleton.parents[torso])
        skeleton = skeleton.reparented(
            {child: above if child in line else hips for child in skeleton.children[torso]}
        )
        deforming = replace(deforming, skeleton=skeleton)
    body = skeleton.with_ancestors(mapped)
    kept = ~np.isin(deforming.nodes, wiring.upstream(deforming.nodes[body]))
    # A control may hang from a bone of the flesh, which then moves the body only by way of it.
    kept |= ~wiring.acts[deforming.nodes]
    for level in skeleton.levels[1:]:
        kept[level] &= kept[skeleton.parents[level]] | np.isin(skeleton.parents[level], body)
    kept[torso], kept[body] = False, True
    return deforming.subset(np.flatnonzero(kept))


def bone_behind(wiring: Wiring, deforming: Deforming, node: int) -> int:
    """The deforming bone in a node's place that it moves, or else the nearest that it moves."""
    if node in deforming.nodes:
        return int(np.flatnonzero(deforming.nodes == node)[0])
    if not wiring.access[node] and (twins := wiring.twins(node)[deforming.witnesses]).any():
        return int(twins.argmax())
    fed = np.flatnonzero(np.isin(deforming.nodes, wiring.downstream([node])))
    if wiring.deforms[node] and not wiring.acts[node]:  # a piece of a segment
        above = (n for n in wiring.nodes.lineage(node) if n in deforming.nodes)
        return next((bone_behind(wiring, deforming, n) for n in above), NONE)
    if not len(fed):
        return NONE
    aligned = fed[wiring.aligned(node)[deforming.nodes[fed]]]
    fed = aligned if len(aligned) else fed
    gaps = rot.norm(wiring.heads[deforming.nodes[fed]] - wiring.heads[node])
    nearest = fed[gaps <= gaps.min() + SAME_PLACE * wiring.size].tolist()
    # Halfway along a segment, it belongs to that one and not to the next.
    return min(nearest, key=lambda bone: len(deforming.skeleton.lineage(bone)))


def free_twin(wiring: Wiring, node: int) -> int:
    """The bone itself if an animator can turn it, or else one in its place that moves it."""
    fit = wiring.aligned(node) & (wiring.access > Access.MECHANISM) & ~wiring.constrained
    fit &= wiring.free[:, 3] | wiring.free[:, 5]
    if not fit.any():
        return NONE
    twins = [other for other in wiring.upstream([node]) if fit[other]]
    return max(twins, key=lambda other: wiring.access[other], default=NONE)


@dataclass(frozen=True, eq=False)
class Picker:
    wiring: Wiring
    deforming: Deforming
    layout: Layout
    _parts: dict[int, int] = field(default_factory=dict)
    _handles: dict[int, int] = field(default_factory=dict)
    _solved: dict[int, list[int]] = field(default_factory=dict)

    def part(self, node: int) -> int:
        """NONE for a bone that moves nothing of the figure."""
        if node not in self._parts:
            self._parts[node] = self._find_part(node)
        return self._parts[node]

    def _find_part(self, node: int) -> int:
        wiring, layout = self.wiring, self.layout
        if node == self._torso:
            return layout.hips
        behind = bone_behind(wiring, self.deforming, node)
        if behind == NONE or self.deforming.nodes[behind] == node or not wiring.access[node]:
            return behind
        reached = wiring.downstream([node])
        fed = np.isin(self.deforming.nodes, reached)
        above_hips = layout.body.skeleton.lineage(layout.hips)[1:]
        if fed[layout.hips] and not self._only_stretches_hips(node, behind):
            return behind if behind in above_hips else self._swung_from_above(node)
        if wiring.aligned(node)[self.deforming.nodes[behind]] and node not in self._ik_inputs:
            return behind
        if line := self.limb_of(node):
            return self._limb_part(node, line, set(reached), behind)
        bent = [other for other in wiring.targets[node] if wiring.nodes.parents[other] != node]
        is_chest = len(bent) > 1 and behind in layout.trunk and fed[layout.trunk[-1]]
        return layout.trunk[-1] if is_chest else behind

    def _only_stretches_hips(self, node: int, behind: int) -> bool:
        """As a tweak does that the next bone copies, and to which the hips stretch."""
        wiring, hips = self.wiring, int(self.deforming.nodes[self.layout.hips])
        is_copied = node in wiring.leaders[self.deforming.nodes[behind]]
        return is_copied and node in wiring.sources[hips] and node not in wiring.leaders[hips]

    def _swung_from_above(self, node: int) -> int:
        """The hips, unless it is a copy of a bone of the spine that pivots at that one's tail."""
        wiring, trunk = self.wiring, self.layout.trunk
        bones, way = self.deforming.nodes[trunk], wiring.tails[node] - wiring.heads[node]
        is_copy = wiring.meet(wiring.tails[bones], wiring.heads[node])
        is_copy &= wiring.meet(wiring.tails[bones] - wiring.heads[bones], way)
        return trunk[int(is_copy.argmax())] if is_copy.any() else self.layout.hips

    def limb_of(self, node: int) -> list[int] | None:
        """The limb whose knee or elbow it moves, if it moves nothing above that limb."""
        fed = np.isin(self.deforming.nodes, self.wiring.downstream([node]))
        parents = self.layout.body.skeleton.parents
        return next((k for k in self.layout.limbs if fed[k[1]] and not fed[parents[k[0]]]), None)

    def steered(self, node: int) -> int:
        """The first part of the limb whose IK it acts on, or adds to as a tweak does."""
        wiring, line = self.wiring, self.limb_of(node)
        if line and (wiring.solved[node] or self._ik_inputs & set(wiring.downstream([node]))):
            return line[0]
        part, above = self.part(node), wiring.upstream([node])
        line = next((line for line in self.layout.limbs if part in line[:3]), None)
        rides = any(wiring.solved[n] and self.limb_of(n) == line for n in above)
        return line[0] if line and rides else NONE

    def solved_twins(self, part: int) -> list[int]:
        """The bones of IK chains that lie as the part does, and that it follows."""
        if part not in self._solved:
            wiring, own = self.wiring, int(self.deforming.nodes[part])
            same = np.abs(wiring.nodes.rest[:, :3, :3] - wiring.nodes.rest[own, :3, :3]) < 1e-2
            fit = wiring.solved & wiring.aligned(own) & same.all(axis=(1, 2))
            fit[own] = True
            self._solved[part] = (
                [n for n in wiring.upstream([own]) if fit[n]] if fit.sum() > 1 else [own]
            )
        return self._solved[part]

    @cached_property
    def _ik_inputs(self) -> set[int]:
        return {node for chain in self.wiring.chains for node in (chain.target, chain.pole)}

    def _limb_part(self, node: int, line: list[int], reached: set[int], behind: int) -> int:
        wiring, heads = self.wiring, self.layout.heads[line]
        chains = [chain for chain in wiring.chains if chain.bones[0] in reached]
        aimed = [chain for chain in chains if chain.target in reached]
        if not aimed:
            return line[1] if any(chain.pole in reached for chain in chains) else behind
        tips = wiring.tails[[chain.bones[-1] for chain in aimed]]
        joints = rot.norm(heads[:, None] - tips).argmin(axis=0)
        if joints.max() < 2 or not self.layout.body.map.quadruped:
            return line[min(int(joints.max()), 2)]
        return line[2 + int(rot.norm(heads[2:] - wiring.heads[node]).argmin())]

    def handle(self, part: int) -> int:
        """The node that an animator knows a part by: its FK control, or the torso for the hips."""
        if part not in self._handles:
            own = int(self.deforming.nodes[part])
            found = self._torso if part == self.layout.hips else free_twin(self.wiring, own)
            self._handles[part] = found if found != NONE and self.part(found) == part else own
        return self._handles[part]

    @cached_property
    def _torso(self) -> int:
        wiring, layout = self.wiring, self.layout
        fit = wiring.free[:, :3].all(axis=1) & (wiring.access > Access.MECHANISM)
        is_near = rot.norm(wiring.heads - layout.heads[layout.hips]) < NEAR_THE_HIPS * layout.length
        fit[wiring.bone_count :] = False
        fit[self.deforming.nodes[layout.body.skeleton.lineage(layout.hips)[1:]]] = False
        above = [node for node in wiring.upstream([self.deforming.nodes[layout.hips]]) if fit[node]]
        near = [node for node in above if is_near[node]]
        return max(
            near or above[:1],
            key=lambda n: (wiring.access[n], len(wiring.downstream([n]))),
            default=NONE,
        )
