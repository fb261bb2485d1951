"""Choose, from what the probes showed, the control that an animator would use for each part."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...solvers import rotations as rot
from .layout import Layout
from .limb_plane import LimbPlane
from .plan import Control, Curl, IkLimb, Turning
from .probing import Survey
from .shares import curl_for
from .wiring import NONE, Access

FOLLOWS = 0.15  # of a nudge: a part that is off by less is carried
DISTURBED = 0.03  # of a nudge: a part that moves by more is no measure of another control
FURTHEST_PIVOT = 0.45  # leg lengths from a part; the root is further from the hips than this
SAME_JOINT = 0.05  # leg lengths; layers that were made by hand do not quite coincide
KINKED = 0.05  # of a limb's length: a knee this far off the axis shows which way it bends


@dataclass(frozen=True)
class Wishes:
    """The nodes that the user has chosen, by part. A limb's pole is its middle part's."""

    controls: dict[int, int] = field(default_factory=dict)
    poles: dict[int, int] = field(default_factory=dict)


class Chooser:
    """Columns are places in the probe's list of candidates."""

    def __init__(self, survey: Survey, layout: Layout, own_nodes: np.ndarray, wishes: Wishes):
        """own_nodes: (bones,) each part's own node."""
        self.survey, self.layout, self.own_nodes, self.wishes = survey, layout, own_nodes, wishes
        self.probe, self.wiring = survey.probe, survey.probe.wiring
        self.parents = layout.body.skeleton.parents
        self.access = self.wiring.access[self.probe.nodes]
        self.pivots = self.wiring.heads[self.probe.nodes]
        self.chosen: dict[int, Control] = {}  # by column
        self.turners: dict[int, int] = {}  # part: column
        self.placed: set[int] = set()  # parts whose joint a control or a limb's IK places
        self.curls: list[Curl] = []
        # (candidates, bones): how far each part is from turning, aiming and sliding as one does.
        self.ways = rot.rotate(survey.rotations, layout.directions)
        turn_misses = [each.turns - each.axes[:, None] for each in survey.turning]
        self.turn_miss = _worst(turn_misses)
        self.aim_miss = _worst(rot.cross(miss, self.ways) for miss in turn_misses)
        self.swing = _worst((rot.cross(each.turns, self.ways) for each in survey.turning), 0)
        self.slide_miss = _worst(each.shifts - each.axes[:, None] for each in survey.sliding)
        self.shift = _worst((each.shifts for each in survey.sliding), 0)
        self.aims = (self.aim_miss < FOLLOWS) & (self.swing > 0.5)

    def choose(self) -> tuple[list[Control], list[Curl]]:
        layout = self.layout
        for part in layout.body.skeleton.lineage(layout.hips)[:0:-1]:
            self._choose_root(part)
        torso = self._choose_torso()
        limbs = [(line, self._choose_limb_target(line)) for line in layout.limbs]
        for part in layout.parts:
            if part not in self.turners:
                self._choose_turner(part)
        if torso != NONE:
            self._attach_torso(torso)
        for line, target in limbs:
            if target != NONE:
                self._complete_limb(line, self.chosen[target])
        self._choose_handles()
        self._choose_look_target()
        self._choose_curls()
        self._add_seeds()
        self._grade_turners()
        return list(self.chosen.values()), self.curls

    def effective(self) -> set[int]:
        """The nodes that move some part, whether or not they were chosen."""
        moves = np.maximum(self.swing, self.shift).max(axis=1) > FOLLOWS
        return {self.probe.nodes[column] for column in np.flatnonzero(moves)}

    def _take(self, column: int, part: int) -> Control:
        return self.chosen.setdefault(column, Control(self.probe.nodes[column], part))

    def _turn(self, column: int, part: int) -> None:
        control = self._take(column, part)
        control.part, control.turning, self.turners[part] = part, Turning.ALONG, column

    def _ride(self, column: int) -> None:
        """A handle turns with its part, as an animator would turn it, and so does what it holds."""
        control = self.chosen[column]
        if not control.turning and self.probe.free[column, 3:6].all():
            control.turning = Turning.ALONG

    def _place(self, column: int, part: int) -> None:
        self._take(column, part).joint = part
        self.placed.add(part)

    def _unused(self, fit: np.ndarray) -> list[int]:
        return [column for column in np.flatnonzero(fit).tolist() if column not in self.chosen]

    def _distance(self, column: int, part: int) -> float:
        """From its pivot to the part's joint at rest, in steps that hide small differences."""
        is_bone = self.probe.nodes[column] < self.wiring.bone_count
        rest = self.pivots[column] - self.layout.heads[part]
        gap = rest if is_bone else self.survey.spaces.head[0, column] - self.survey.heads[part]
        return round(float(rot.norm(gap)) / self.layout.length, 2)

    def _is_wished(self, column: int, part: int) -> bool:
        return self.wishes.controls.get(part) == self.probe.nodes[column]

    def _slides(self, part: int, within: float = FOLLOWS) -> np.ndarray:
        """(candidates,) bool: its location carries the part's joint, on two axes at least."""
        return (self.slide_miss[:, part] < within) & (self.probe.free[:, :3].sum(axis=1) > 1)

    def _choose_root(self, part: int) -> None:
        fit = self._unused(self._slides(part))
        if fit:
            column = min(
                fit,
                key=lambda c: (
                    not self._is_wished(c, part),
                    self._distance(c, part),
                    -self.access[c],
                ),
            )
            self._place(column, part)
            self.chosen[column].slides_on_demand = True
            if self.turn_miss[column, part] < FOLLOWS:
                self._turn(column, part)

    def _choose_torso(self) -> int:
        """The control that carries the most of the trunk over the ground, other than the root."""
        hips, trunk = self.layout.hips, self.layout.trunk

        def merit(column: int) -> tuple:
            distance = min(self._distance(column, part) for part in trunk)
            return (
                self._is_wished(column, hips),
                distance < FURTHEST_PIVOT,
                (self.slide_miss[column, trunk] < FOLLOWS).sum(),
                self.probe.free[column, :6].all(),
                self.access[column],
                -self._distance(column, hips),
                self.probe.carries[column].sum(),
            )

        column = max(self._unused(self._slides(hips)), key=merit, default=NONE)
        if column != NONE:
            self._place(column, hips)
        return column

    def _attach_torso(self, column: int) -> None:
        """It places the joint that no other control moves: the waist, where the hips swing."""
        control, trunk = self.chosen[column], self.layout.trunk
        others = [c for part, c in self.turners.items() if part in trunk]
        carried = [part for part in trunk if self.slide_miss[column, part] < FOLLOWS]

        def stirred(part: int, what: str) -> float:
            responses = (getattr(self.survey.turning[c], what)[:, part] for c in others)
            size = self.layout.length if what == "shifts" else 1.0
            return round(sum(rot.norm(each).max() for each in responses) / size, 2)

        control.joint = next((p for p in carried if not stirred(p, "shifts")), self.layout.hips)
        self.placed.add(control.joint)
        rigid = [part for part in trunk if self.turn_miss[column, part] < FOLLOWS]
        unserved = [part for part in rigid if part not in self.turners]
        if unserved and not stirred(unserved[0], "turns"):
            self._turn(column, unserved[0])
        else:
            self._ride(column)

    def _choose_limb_target(self, line: list[int]) -> int:
        """The control that places the limb's end by bending it, if it is in IK."""
        others = [other[2] for other in self.layout.limbs if other is not line]
        leans = _worst((each.turns[:, line[:1]] for each in self.survey.sliding), 0)[:, 0]
        bends = (self.shift[:, line[0]] < FOLLOWS) & (leans * self.layout.length > FOLLOWS)
        bends &= self._steering(line)
        bends &= (self.shift[:, others] < FOLLOWS).all(axis=1)
        for within in (FOLLOWS, 0.6):
            for place, joint in enumerate(line[2:], 2):
                if fit := self._unused(bends & self._slides(joint, within)):
                    return self._take_limb_target(fit, line, place)
        return NONE

    def _steering(self, line: list[int]) -> np.ndarray:
        """(candidates,) bool: it acts by way of the limb's IK, unlike a tweak or a chain's bone."""
        wiring = self.wiring
        above = set(wiring.upstream([self.own_nodes[self.parents[line[0]]]]))
        own = [n for n in wiring.upstream([self.own_nodes[line[1]]]) if n not in above]
        solved = [node for node in own if wiring.solved[node]]
        acting = wiring.upstream(solved) if solved else own
        return np.isin(self.probe.nodes, acting) & ~wiring.solved[self.probe.nodes]

    def _take_limb_target(self, fit: list[int], line: list[int], place: int) -> int:
        def merit(column: int) -> tuple:
            is_wished = any(self._is_wished(column, part) for part in line[2:])
            return is_wished, self.access[column], self.probe.carries[column].sum()

        column, part = max(fit, key=merit), line[place]
        if (
            self.layout.body.map.quadruped
        ):  # its control is the paw's, and the hock may have its own
            carried = [p for p in line[place:] if self.turn_miss[column, p] < FOLLOWS]
            nearest = min(carried, key=lambda p: self._distance(column, p), default=part)
            if any(self._turners_of(p, column) for p in line[place : line.index(nearest)]):
                part = nearest
        self._place(column, part)
        self.placed.update(line[1 : line.index(part) + 1])
        self.turners |= dict.fromkeys(self._between(line[0], line[2]), NONE)
        if self.aims[column, part]:
            self._turn(column, part)
        self._ride(column)
        return column

    def _between(self, first: int, end: int) -> list[int]:
        """The parts from one down to, and without, another."""
        line = self.layout.body.skeleton.lineage(end)[1:]
        return line[: line.index(first) + 1]

    def _turners_of(self, part: int, other_than: int = NONE) -> list[int]:
        """Those that turn the part at a joint of its own, and leave it on its neighbours."""
        parent, below = self.parents[part], self.layout.children[part]
        fit = self.aims[:, part].copy()
        is_rigid = np.minimum(self.turn_miss, self.aim_miss + 1 - self.aims) < FOLLOWS
        if parent >= 0 and part != self.layout.hips:
            is_reversed = np.zeros_like(fit)
            if below and part in self.layout.trunk:
                is_reversed = ~is_rigid[:, below].any(axis=1)
            fit &= ~is_rigid[:, parent] | is_reversed
        ends = [part, *below]
        return [
            column
            for column in self._unused(fit)
            if column != other_than
            and min(self._distance(column, end) for end in ends) < FURTHEST_PIVOT
        ]

    def _tears(self, column: int, part: int) -> bool:
        """Whether its turn leaves the next joints behind, as a tweak's does."""
        response, below = self.survey.turning[column], self.layout.children[part]
        arms = self.survey.heads[below] - self.survey.heads[part]
        carried = response.shifts[:, [part]] + rot.cross(response.turns[:, [part]], arms)
        gaps = rot.norm(response.shifts[:, below] - carried)
        return bool((gaps > 0.5 * rot.norm(arms) + DISTURBED * self.layout.length / 3).any())

    def _choose_turner(self, part: int) -> None:
        def merit(column: int) -> tuple:
            return (
                self._is_wished(column, part),
                not self._tears(column, part),
                self.access[column] >= Access.VISIBLE,
                len(self.survey.turning[column]),
                -round(self.turn_miss[column, part] / FOLLOWS),
                -self.aims[column, self.layout.trunk].sum(),
                self.access[column],
                -self._distance(column, part),
                self.wiring.twins(self.own_nodes[part])[self.probe.nodes[column]],
                self.probe.carries[column].sum(),
            )

        column = max(self._turners_of(part), key=merit, default=NONE)
        if column == NONE:
            return
        if part == self.layout.hips and self._is_behind_torso(column):
            return
        self._turn(column, part)

    def _is_behind_torso(self, column: int) -> bool:
        """Whether the torso's control turns the hips, and this one would add nothing to it."""
        hips = self.layout.hips
        torso = next((c for c, control in self.chosen.items() if control.joint == hips), NONE)
        if torso == NONE or self.turn_miss[torso, hips] > FOLLOWS:
            return False
        return len(self.survey.turning[torso]) == 3 and bool(
            self.aims[column, self.layout.trunk].sum() >= self.aims[torso, self.layout.trunk].sum()
        )

    def _complete_limb(self, line: list[int], target: Control) -> None:
        end = next(p for p in line[2:] if p == target.joint or p in self.turners)
        limb = target.limb = IkLimb(line[0], line[1], end, self._bend(line, end), self._chain(line))
        survey = self.survey
        plane = LimbPlane.of(limb, survey.parts[None])
        axis, across = plane.axes[0, :, 0], plane.axes[0, :, 2]

        def swivel(responses: list, size: float) -> np.ndarray:
            """(candidates,): how far it turns the limb about its axis while the ends stay."""
            turns = _worst((each.turns[:, line[:2]] @ axis[:, None] for each in responses), 0)
            knee = _worst((each.shifts[:, [line[1]]] @ across[:, None] for each in responses), 0)
            ends = _worst((each.shifts[:, [line[0], target.joint]] for each in responses), 0).max(
                axis=1
            )
            rolls = np.minimum(turns.max(axis=1), knee[:, 0] / max(plane.knee[0, 1], rot.TINY))
            return np.where(ends < FOLLOWS * size, rolls, 0)

        def merit(column: int) -> tuple:
            is_wished = self.wishes.poles.get(line[1]) == self.probe.nodes[column]
            return is_wished, self.access[column], -self.probe.carries[column].sum()

        steers = self._steering(line)
        poles = self._unused((swivel(survey.sliding, 1) * plane.length[0] > FOLLOWS) & steers)
        is_local = ~self.probe.feeds[:, self.parents[line[0]]]
        rings = self._unused((swivel(survey.turning, plane.length[0]) > 0.5) & is_local)
        if poles:
            pole = self._take(max(poles, key=merit), line[1])
            pole.limb, pole.is_pole = limb, True
        elif rings and not self.wiring.solved[[self.probe.nodes[c] for c in rings]].any():
            ring = self._take(max(rings, key=merit), line[1])
            ring.limb, ring.turning = limb, Turning.SWIVELS
        if not poles:
            self._add_idle_pole(limb)

    def _chain(self, line: list[int]) -> tuple[int, int] | None:
        wiring = self.wiring
        upstream = wiring.upstream([self.own_nodes[line[1]]])
        chains = [chain.bones for chain in wiring.chains if len(chain.bones) == 2]
        for upper, lower in sorted(
            (c for c in chains if c[1] in upstream), key=lambda c: upstream.index(c[1])
        ):
            joints = np.array([wiring.heads[upper], wiring.heads[lower], wiring.tails[lower]])
            if wiring.meet(joints, self.layout.heads[line[:3]]).all():
                return upper, lower
        return None

    def _bend(self, line: list[int], end: int) -> np.ndarray:
        """The way that the rig bends the limb, or else the way that a body does."""
        start, middle, stop = self.survey.heads[[line[0], line[1], end]]
        aside = rot.reject(middle - start, rot.unit(middle - start + stop - middle))
        rest = self.layout.body.skeleton.rest
        hinge = rest[line[1], :3, :3] @ self.layout.body.hinge(self.layout.roles[line[1]])
        upper = self.layout.heads[line[1]] - self.layout.heads[line[0]]
        natural = rot.unit(rot.cross(upper, hinge)) @ rest[line[0], :3, :3]
        shown = rot.reject(aside, rot.unit(middle - start)) @ self.survey.rotations[line[0]]
        return rot.unit(shown) if rot.norm(aside) > KINKED * rot.norm(stop - start) else natural

    def _add_idle_pole(self, limb: IkLimb) -> None:
        """One that is switched off is kept in place too, for when it is switched on."""
        upstream = self.wiring.upstream([self.own_nodes[limb.middle]])
        for chain in self.wiring.chains:
            at_hip = self.wiring.meet(
                self.wiring.heads[chain.bones[0]], self.layout.heads[limb.root]
            )
            if at_hip and chain.bones[0] in upstream and chain.pole in self.probe.nodes:
                column = self.probe.nodes.index(chain.pole)
                if column not in self.chosen and self.probe.free[column, :3].all():
                    pole = self._take(column, limb.middle)
                    pole.limb, pole.is_pole, pole.is_idle = limb, True, True

    def _choose_handles(self) -> None:
        """Joints that no rotation brings to their place: those on a spine of handles, or loose."""
        pairs = []
        for part in self.layout.parts:
            parent = self.parents[part]
            if parent < 0 or part in self.placed or part == self.layout.hips:
                continue
            own = self.turners.get(part, NONE)
            is_steady = parent in self.turners or parent not in self.layout.roles
            if is_steady and not (self._is_loose(part) or self._is_off_pivot(part)):
                can_slide = own != NONE and self.slide_miss[own, part] < FOLLOWS
                if can_slide and not self.chosen[own].moves:
                    self.chosen[own].joint, self.chosen[own].slides_on_demand = part, True
                continue
            fit = (self.shift[:, part] > 0.4) & (self.slide_miss[:, part] < 1.1)
            fit &= (self.probe.free[:, :3].sum(axis=1) > 1) & self.probe.feeds[:, part]
            fit &= self.shift[:, self.layout.hips] < 0.5
            for column in np.flatnonzero(fit).tolist():
                distance = self._distance(column, part)
                is_free = column == own or column not in self.chosen
                is_apt = column == own or self._bends_towards(column, part)
                if is_free and is_apt and distance < FURTHEST_PIVOT:
                    pairs.append((column != own, -self.access[column], distance, column, part))
        for *_, column, part in sorted(pairs):
            if part not in self.placed and not (
                column in self.chosen and self.chosen[column].moves
            ):
                self._place(column, part)
                self._ride(column)

    def _choose_look_target(self) -> None:
        """A head that tracks a control is turned by moving that control."""
        body = self.layout.body
        if "head" not in body or (head := body.bone("head")) in self.turners:
            return
        turns = _worst((each.turns[:, [head]] for each in self.survey.sliding), 0)[:, 0]
        fit = (turns * self.layout.length > FOLLOWS) & (self.shift[:, head] < FOLLOWS)
        column = max(self._unused(fit), key=self.access.__getitem__, default=NONE)
        if column != NONE:
            control = self._take(column, head)
            control.turning, control.joint, control.is_looked_at = Turning.ALONG, head, True

    def _bends_towards(self, column: int, part: int) -> bool:
        """Whether the part above leans after the joint, or the joint is not on it anyway."""
        turns = self.survey.sliding[column].turns[:, self.parents[part]]
        return bool(rot.norm(turns).max() * self.layout.length > FOLLOWS) or self._is_loose(part)

    def _is_off_pivot(self, part: int) -> bool:
        """Whether its control turns about some other point, and so pulls it off the part above."""
        own = self.turners.get(part, NONE)
        if own == NONE or self.aims[own, self.parents[part]]:
            return False
        shift = rot.norm(self.survey.turning[own].shifts[:, part]).max()
        return bool(shift > DISTURBED * self.layout.length)

    def _is_loose(self, part: int) -> bool:
        """Whether its joint stays behind when a control turns or moves the part above it."""
        parent = self.parents[part]
        arm = self.survey.heads[part] - self.survey.heads[parent]
        for column, control in self.chosen.items():
            response = self.survey.sliding[column]
            if control.joint != NONE and not control.slides_on_demand and len(response):
                carried = response.shifts[:, parent] + rot.cross(response.turns[:, parent], arm)
                gaps = rot.reject(response.shifts[:, part] - carried, rot.unit(arm))
                if rot.norm(gaps).max() > 0.5:
                    return True
        return False

    def _choose_curls(self) -> None:
        spine = self.layout.trunk[1:]
        for chain in (*self.layout.digits, spine):
            if all(part in self.turners for part in chain) or self.placed & set(chain):
                continue
            outside = [p for p in self.layout.parts if p not in chain and self.parents[p] >= 0]
            own = {self.turners[part] for part in chain if part in self.turners}
            keeps = chain is spine or chain[-1] in self.turners
            fit = [
                column
                for column in np.flatnonzero(self.swing[:, chain[-1]] > FOLLOWS).tolist()
                if column not in self.chosen or (column in own and not keeps)
            ]
            below = set(self.layout.body.skeleton.descendants(chain[0]))
            others = [part for part in outside if part not in below]
            fit = [c for c in fit if self.swing[c, others].max(initial=0) < DISTURBED]
            unserved = [part for part in chain if part not in self.turners]
            if curl := curl_for(self.survey, self.layout, fit, chain, unserved):
                self.curls.append(curl)
                for node in curl.nodes:
                    self.chosen.pop(self.probe.nodes.index(node), None)

    def _add_seeds(self) -> None:
        """An IK solver leaves alone a chain that already reaches its target, twist and all."""
        wiring = self.wiring
        limbs = [control.limb for control in self.chosen.values() if control.limb]
        seeds: dict[int, Control] = {}
        for column in self._unused(wiring.solved[self.probe.nodes] & (self.access > Access.HIDDEN)):
            node = self.probe.nodes[column]
            gaps = rot.norm(self.layout.heads - wiring.heads[node]) / self.layout.length
            is_along = (
                self.layout.body.skeleton.rest[:, :3, 1] @ wiring.nodes.rest[node, :3, 1] > 0.95
            )
            gaps[~(is_along & self.probe.feeds[column])] = np.inf
            part = int(gaps.argmin())
            turner = self.turners.get(part, NONE)
            is_in_fk = turner != NONE and self.turn_miss[turner, part] < FOLLOWS
            if gaps[part] < SAME_JOINT and self.probe.free[column, 3:6].any() and not is_in_fk:
                seed = seeds[part] = self._take(column, part)
                seed.turning = Turning.SEEDS
                seed.limb = next((k for k in limbs if part in self._between(k.root, k.end)), None)
        for limb in limbs:
            if limb.root in seeds and limb.middle not in seeds:
                seeds[limb.root].turning = Turning.SWIVELS

    def _grade_turners(self) -> None:
        """A part's miss corrects its control only if no control further down could be to blame."""
        for part, column in self.turners.items():
            if column not in self.chosen:
                continue
            twisted = swung = 0.0
            for other, control in self.chosen.items():
                if other == column or not self.probe.carries[column, other]:
                    continue
                used = [self.survey.turning[other].turns[:, part]] * bool(control.turning)
                if control.moves and not control.slides_on_demand:
                    used.append(self.survey.sliding[other].turns[:, part] * self.layout.length / 4)
                for turns in used if control.turning != Turning.SEEDS or not control.limb else ():
                    twisted = max(twisted, rot.norm(turns).max(initial=0))
                    swung = max(swung, rot.norm(rot.cross(turns, self.ways[part])).max(initial=0))
            is_rigid = self.turn_miss[column, part] < FOLLOWS
            if is_rigid and twisted < DISTURBED:
                self.chosen[column].turning = Turning.CARRIES
            elif swung < DISTURBED:
                self.chosen[column].turning = Turning.AIMS


def _worst(vectors: Iterable[np.ndarray], if_locked: float = np.inf) -> np.ndarray:
    """(candidates, parts): the longest over the channels, from each one's (channels, parts, n)."""
    return np.array(
        [
            rot.norm(each).max(axis=0) if len(each) else np.full(each.shape[1], if_locked)
            for each in vectors
        ]
    )
