"""The skeleton that a control rig deforms with, taken out from among its controls and mechanism."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton
from .wiring import NONE, Access, Wiring

ROOT_DISTANCE = 0.2  # of the rig's size; a top control nearer to the body than this is its torso


@dataclass(frozen=True, eq=False)
class Deforming:
    """Bones are named as in the armature, and hang as the body's parts do."""

    skeleton: Skeleton
    nodes: np.ndarray  # (bones,) each one's node
    witnesses: np.ndarray  # (bones,) the node that shows where it is

    def subset(self, bones: np.ndarray) -> Deforming:
        return Deforming(self.skeleton.subset(bones), self.nodes[bones], self.witnesses[bones])


def all_bones(wiring: Wiring) -> Deforming:
    """For a rig whose Deform flags say nothing."""
    bones, nodes = np.arange(wiring.bone_count), wiring.nodes
    plain = Skeleton.plain(
        nodes.names[: len(bones)], nodes.parents[bones], nodes.rest[bones], nodes.lengths[bones]
    )
    return Deforming(plain, bones, bones)


def deforming_bones(wiring: Wiring) -> Deforming:
    tree = _Tree(wiring)
    tree.hang_all()
    flipped = tree.turn_tail_round()
    tree.add_root()
    spans = tree.merge_halves()
    nodes = np.array(sorted(tree.parents), dtype=int)
    slots = {node: slot for slot, node in enumerate(nodes.tolist())} | {NONE: NONE}
    witnesses = np.array([spans.get(n, tree.witness(n)) for n in nodes.tolist()], dtype=int)
    rest = wiring.nodes.rest[nodes]
    for node in flipped:
        rest[slots[node], :3, 1:3] *= -1
        rest[slots[node], :3, 3] = wiring.tails[node]
    skeleton = Skeleton.plain(
        (wiring.nodes.names[node] for node in nodes),
        [slots[tree.parents[node]] for node in nodes.tolist()],
        rest,
        wiring.nodes.lengths[witnesses],
    )
    return Deforming(skeleton, nodes, witnesses)


def _copied_chains(wiring: Wiring) -> list[int]:
    """The deforming bones that a second such chain follows in their very place, by any means."""
    parents, pairs = wiring.nodes.parents, set()
    for bone in np.flatnonzero(wiring.deforms & wiring.constrained).tolist():
        twins = wiring.twins(bone) & wiring.deforms
        if twins.sum() > 1:
            pairs |= {(bone, node) for node in wiring.upstream([bone])[1:] if twins[node]}
    links = [(pair, (parents[pair[0]], parents[pair[1]])) for pair in pairs]
    return [pair[1] for link in links if link[1] in pairs for pair in link]


class _Tree:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.own_parents = wiring, wiring.nodes.parents.tolist()
        self.kept = kept = wiring.deforms.copy()
        # Deform is on by default, so a hand-made rig may have it on in every layer.
        for bone in np.flatnonzero(wiring.deforms).tolist():
            leaders = list(wiring.leaders[bone])
            if leaders:
                kept[leaders] &= ~wiring.twins(bone)[leaders]
        kept[_copied_chains(wiring)] = False
        # So may the controls above those layers, from which no following bone hangs.
        follows = np.array([bool(leaders) for leaders in wiring.leaders])
        above_leaders = wiring.nodes.with_ancestors(np.flatnonzero(wiring.deforms & ~kept))
        flesh = wiring.nodes.with_ancestors(np.flatnonzero(kept & follows))
        controls = np.setdiff1d(above_leaders, flesh)
        kept[controls] &= wiring.access[controls] != Access.SHAPED
        # A pelvis that has no skin of its own still carries the legs and the spine.
        for bone in np.flatnonzero(~wiring.deforms[: wiring.bone_count]).tolist():
            is_fork = kept[wiring.nodes.children[bone]].sum() > 1 and not wiring.constrained[bone]
            line = wiring.nodes.lineage(bone) if is_fork else []
            line = line[:-1] or line
            kept[bone] = is_fork and not any((wiring.twins(b) & kept).any() for b in line)
        self.parents = dict.fromkeys(np.flatnonzero(kept).tolist(), NONE)

    def hang_all(self) -> None:
        wiring, loose = self.wiring, []
        for bone in self.parents:
            parent = self.own_parents[bone]
            if parent in self.parents and self._joins(bone):
                self.parents[bone] = parent
            else:
                loose.append(bone)
        for bone in loose:
            ends_here = self.kept & wiring.meet(wiring.tails, wiring.heads[bone])
            directions = wiring.nodes.rest[:, :3, 1]
            joined = sorted(
                np.flatnonzero(ends_here).tolist(), key=lambda b: -directions[b] @ directions[bone]
            )
            carriers = chain(self._carriers(bone, True), self._carriers(bone, False))
            carrier = next((b for b in carriers if bone not in self._line(b)), NONE)
            # One that starts where its carrier does is a branch of it, as a pelvis is of the hips.
            is_branch = carrier != NONE and wiring.meet(wiring.heads[carrier], wiring.heads[bone])
            joined = [] if is_branch or carrier in joined else joined
            self.parents[bone] = next((b for b in joined if bone not in self._line(b)), carrier)

    def _joins(self, bone: int) -> bool:
        """Whether it belongs to its parent, and was not just left there since it follows others."""
        wiring, parent = self.wiring, self.own_parents[bone]
        ends_here = wiring.meet(wiring.tails, wiring.heads[bone])
        if ends_here[parent] or not wiring.constrained[bone]:
            return True
        is_under_root = self.own_parents[parent] == NONE and bool(wiring.leaders[bone])
        return not (is_under_root or (ends_here & self.kept)[wiring.nodes.children[parent]].any())

    def _line(self, bone: int) -> Iterator[int]:
        while bone != NONE:
            yield bone
            bone = self.parents[bone]

    def _above(self, bone: int, by_leader: bool) -> list[int]:
        """The bones that carry this one. by_leader: starting from the bone that it copies."""
        line = [bone]
        while True:
            leaders = [b for b in self.wiring.leaders[line[-1]] if b < self.wiring.bone_count]
            parent = self.own_parents[line[-1]]
            above = leaders[0] if leaders and (parent == NONE or by_leader) else parent
            if above == NONE or above in line:
                return line[1:]
            line.append(above)
            by_leader = False

    def _carriers(self, bone: int, by_leader: bool) -> Iterator[int]:
        """The kept bones that lie where the bones above this one do, nearest first."""
        wiring = self.wiring
        for above in self._above(bone, by_leader):
            if self.kept[above]:
                yield above
                continue
            reversed_ = wiring.meet(wiring.heads, wiring.tails[above])
            reversed_ &= wiring.meet(wiring.tails, wiring.heads[above])
            for twin in np.flatnonzero(self.kept & (wiring.twins(above) | reversed_)).tolist():
                yield self._firmer(twin, above)

    def _firmer(self, twin: int, above: int) -> int:
        """The twin, or the bone before it if only that one is strung on what carries `above`."""
        wiring, before = self.wiring, self.own_parents[twin]
        if before == NONE or not (self.kept[before] and wiring.leaders[before]):
            return twin
        line = wiring.nodes.lineage(above)

        def looseness(bone: int) -> int:
            """How far up the line one has to go to carry all that the bone follows."""
            followed = [s for s in wiring.sources[bone] if s != self.own_parents[bone]]
            lines = [wiring.nodes.lineage(source) for source in followed]
            carries = (n for n, node in enumerate(line) if all(node in each for each in lines))
            return next(carries, len(line))

        return before if looseness(before) < looseness(twin) else twin

    def turn_tail_round(self) -> list[int]:
        """A chain may run from the tail's tip to the head. Returns the bones that were turned."""
        wiring, flipped = self.wiring, []
        pelvis = bone = self._pelvis()
        above = self.parents.get(bone, NONE)
        while above != NONE and wiring.leaders[bone] and wiring.leaders[above]:
            carriers = self._above(bone, True)
            is_joined = wiring.meet(wiring.tails[above], wiring.heads[bone])
            if not is_joined or wiring.twins(above)[carriers].any():
                break
            flipped.append(above)
            self.parents[above], bone, above = bone, above, self.parents[above]
            self.parents[pelvis] = above
        return flipped

    def _pelvis(self) -> int:
        """The first bone from which a pair of limbs hangs."""
        sizes = Counter(above for bone in self.parents for above in self._line(bone))
        pairs = Counter((self.parents[bone], size) for bone, size in sizes.items() if size >= 3)
        forks = [fork for (fork, _), count in pairs.items() if count > 1 and fork != NONE]
        return max(forks, key=sizes.__getitem__, default=NONE)

    def add_root(self) -> None:
        """The control that carries the whole figure over the ground, though it deforms nothing."""
        wiring = self.wiring
        tops = [bone for bone, parent in self.parents.items() if parent == NONE]
        if not tops:
            return
        main = Counter([*self._line(bone)][-1] for bone in self.parents).most_common(1)[0][0]
        controls = [b for b in self._above(main, True) if wiring.access[b] > Access.MECHANISM]
        if not controls or controls[-1] in self.parents:
            return
        root = controls[-1]
        if rot.norm(wiring.heads[root] - wiring.heads[main]) > ROOT_DISTANCE * wiring.size:
            self.parents |= {top: root for top in tops if root in self._above(top, True)}
            self.parents[root] = NONE

    @cached_property
    def _chained(self) -> np.ndarray:
        """(nodes,) bool: it deforms nothing, and a child of it starts at its tail."""
        wiring, parents = self.wiring, self.wiring.nodes.parents
        found = np.zeros(len(wiring), bool)
        found[parents[(parents >= 0) & wiring.meet(wiring.heads, wiring.tails[parents])]] = True
        return found & ~self.kept

    def merge_halves(self) -> dict[int, int]:
        """Make one bone of a segment that is cut up to spread its twist. Returns their witnesses.

        Its pieces turn by shares, so it is read from the whole bone that they follow.
        """
        wiring, spans = self.wiring, {}
        for bone in sorted(self.parents, key=lambda b: len([*self._line(b)])):
            if bone not in self.parents or not (fits := wiring.aligned(bone) & self._chained).any():
                continue
            wholes = [node for node in wiring.upstream([bone]) if fits[node]]
            wholes = [whole for whole in wholes if self._pieces(bone, whole)]
            if not wholes:
                continue
            whole = min(wholes, key=lambda node: len(self._pieces(bone, node)))
            for piece in self._pieces(bone, whole)[1:]:
                spans[bone] = whole
                del self.parents[piece]
                self.parents |= {b: bone for b, above in self.parents.items() if above == piece}
        return spans

    def witness(self, bone: int) -> int:
        """A bone that only points at the next shows no twist; the twin that it follows does."""
        wiring = self.wiring
        if wiring.leaders[bone] or wiring.solved[bone] or not wiring.constrained[bone]:
            return bone
        fits = wiring.twins(bone) & ~self.kept
        return next((n for n in wiring.upstream([bone]) if fits[n]), bone) if fits.any() else bone

    def _pieces(self, first: int, whole: int) -> list[int]:
        """The kept bones, from `first` on, that lie end to end along a bone, if they do."""
        wiring, pieces = self.wiring, [first]
        directions = wiring.nodes.rest[:, :3, 1]
        while not wiring.meet(wiring.tails[pieces[-1]], wiring.tails[whole]):
            onward = [
                bone
                for bone, parent in self.parents.items()
                if parent == pieces[-1]
                and wiring.meet(wiring.heads[bone], wiring.tails[parent])
                and directions[bone] @ directions[whole] > 0.999
            ]
            if not onward:
                return []
            pieces.append(onward[0])
        return pieces
