"""Choose the target, the pole and the seeds of each limb that is in IK."""

from __future__ import annotations

import numpy as np

from ...solvers import rotations as rot
from .choices import FOLLOWS, Choices, worst
from .limb_plane import LimbPlane
from .plan import Control, IkLimb, Turning
from .wiring import NONE, Access

SAME_JOINT = 0.05  # leg lengths; layers that were made by hand do not quite coincide
KINKED = 0.05  # of a limb's length: a knee this far off the axis shows which way it bends


def choose_limb_target(choices: Choices, line: list[int]) -> int:
    """The control that places the limb's end by bending it, if it is in IK."""
    others = [other[2] for other in choices.layout.limbs if other is not line]
    leans = worst((each.turns[:, line[:1]] for each in choices.survey.sliding), 0)[:, 0]
    bends = choices.shift[:, choices.top(line)] < FOLLOWS
    bends &= leans * choices.layout.length > FOLLOWS
    bends &= _steering(choices, line)
    bends &= (choices.shift[:, others] < FOLLOWS).all(axis=1)
    for within in (FOLLOWS, 0.6):
        for place, joint in enumerate(line[2:], 2):
            if fit := choices.unused(bends & choices.slides(joint, within)):
                return _take_limb_target(choices, fit, line, place)
    return NONE


def _steering(choices: Choices, line: list[int]) -> np.ndarray:
    """(candidates,) bool: it acts by way of the limb's IK, unlike a tweak or a chain's bone."""
    wiring = choices.wiring
    above = set(wiring.upstream([choices.own_nodes[choices.parents[choices.top(line)]]]))
    own = [n for n in wiring.upstream([choices.own_nodes[line[1]]]) if n not in above]
    solved = [node for node in own if wiring.solved[node]]
    acting = wiring.upstream(solved) if solved else own
    return np.isin(choices.probe.nodes, acting) & ~wiring.solved[choices.probe.nodes]


def _take_limb_target(choices: Choices, fit: list[int], line: list[int], place: int) -> int:
    def merit(column: int) -> tuple:
        is_wished = any(choices.is_wished(column, part) for part in line[2:])
        return is_wished, choices.access[column], choices.probe.carries[column].sum()

    column, part = max(fit, key=merit), line[place]
    if choices.layout.body.map.quadruped:  # its control is the paw's, and the hock may have its own
        carried = [p for p in line[place:] if choices.turn_miss[column, p] < FOLLOWS]
        nearest = min(carried, key=lambda p: choices.distance(column, p), default=part)
        if any(choices.turners_of(p, column) for p in line[place : line.index(nearest)]):
            part = nearest
    choices.place(column, part)
    top = choices.top(line)
    choices.placed.update(line[1 : line.index(part) + 1], choices.between(top, line[1])[:-1])
    choices.turners |= dict.fromkeys(choices.between(top, line[2]), NONE)
    if choices.aims[column, part]:
        choices.turn(column, part)
    choices.ride(column)
    return column


def complete_limb(choices: Choices, line: list[int], target: Control) -> None:
    end = next(p for p in line[2:] if p == target.joint or p in choices.turners)
    survey, top = choices.survey, choices.top(line)
    bend, collar = _bend(choices, line, end), NONE if top == line[0] else top
    limb = target.limb = IkLimb(line[0], line[1], end, bend, _chain(choices, line), collar=collar)
    plane = LimbPlane.of(limb, survey.parts[None])
    axis, across = plane.axes[0, :, 0], plane.axes[0, :, 2]

    def swivel(responses: list, size: float) -> np.ndarray:
        """(candidates,): how far it turns the limb about its axis while the ends stay."""
        turns = worst((each.turns[:, line[:2]] @ axis[:, None] for each in responses), 0)
        knee = worst((each.shifts[:, [line[1]]] @ across[:, None] for each in responses), 0)
        ends = worst((each.shifts[:, [top, target.joint]] for each in responses), 0).max(axis=1)
        rolls = np.minimum(turns.max(axis=1), knee[:, 0] / max(plane.knee[0, 1], rot.TINY))
        return np.where(ends < FOLLOWS * size, rolls, 0)

    def merit(column: int) -> tuple:
        is_wished = choices.wishes.poles.get(line[1]) == choices.probe.nodes[column]
        return is_wished, choices.access[column], -choices.probe.carries[column].sum()

    steers = _steering(choices, line)
    poles = choices.unused((swivel(survey.sliding, 1) * plane.length[0] > FOLLOWS) & steers)
    is_local = ~choices.probe.feeds[:, choices.parents[top]]
    rings = choices.unused((swivel(survey.turning, plane.length[0]) > 0.5) & is_local)
    if poles:
        pole = choices.take(max(poles, key=merit), line[1])
        pole.limb, pole.is_pole = limb, True
    elif rings and not choices.wiring.solved[[choices.probe.nodes[c] for c in rings]].any():
        ring = choices.take(max(rings, key=merit), line[1])
        ring.limb, ring.turning = limb, Turning.SWIVELS
    if not poles:
        _add_idle_pole(choices, limb)


def _chain(choices: Choices, line: list[int]) -> tuple[int, int] | None:
    wiring = choices.wiring
    upstream = wiring.upstream([choices.own_nodes[line[1]]])
    chains = [chain.bones for chain in wiring.chains if len(chain.bones) == 2]
    for upper, lower in sorted(
        (c for c in chains if c[1] in upstream), key=lambda c: upstream.index(c[1])
    ):
        joints = np.array([wiring.heads[upper], wiring.heads[lower], wiring.tails[lower]])
        if wiring.meet(joints, choices.layout.heads[line[:3]]).all():
            return upper, lower
    return None


def _bend(choices: Choices, line: list[int], end: int) -> np.ndarray:
    """The way that the rig bends the limb, or else the way that a body does."""
    start, middle, stop = choices.survey.heads[[line[0], line[1], end]]
    aside = rot.reject(middle - start, rot.unit(middle - start + stop - middle))
    rest = choices.layout.body.skeleton.rest
    hinge = rest[line[1], :3, :3] @ choices.layout.body.hinge(choices.layout.roles[line[1]])
    upper = choices.layout.heads[line[1]] - choices.layout.heads[line[0]]
    natural = rot.unit(rot.cross(upper, hinge)) @ rest[line[0], :3, :3]
    shown = rot.reject(aside, rot.unit(middle - start)) @ choices.survey.rotations[line[0]]
    return rot.unit(shown) if rot.norm(aside) > KINKED * rot.norm(stop - start) else natural


def _add_idle_pole(choices: Choices, limb: IkLimb) -> None:
    """One that is switched off is kept in place too, for when it is switched on."""
    upstream = choices.wiring.upstream([choices.own_nodes[limb.middle]])
    for chain in choices.wiring.chains:
        at_hip = choices.wiring.meet(
            choices.wiring.heads[chain.bones[0]], choices.layout.heads[limb.root]
        )
        if at_hip and chain.bones[0] in upstream and chain.pole in choices.probe.nodes:
            column = choices.probe.nodes.index(chain.pole)
            if column not in choices.chosen and choices.probe.free[column, :3].all():
                pole = choices.take(column, limb.middle)
                pole.limb, pole.is_pole, pole.is_idle = limb, True, True


def add_seeds(choices: Choices) -> None:
    """An IK solver leaves alone a chain that already reaches its target, twist and all."""
    wiring = choices.wiring
    limbs = [control.limb for control in choices.chosen.values() if control.limb]
    seeds: dict[int, Control] = {}
    for column in choices.unused(
        wiring.solved[choices.probe.nodes] & (choices.access > Access.HIDDEN)
    ):
        node = choices.probe.nodes[column]
        gaps = rot.norm(choices.layout.heads - wiring.heads[node]) / choices.layout.length
        is_along = (
            choices.layout.body.skeleton.rest[:, :3, 1] @ wiring.nodes.rest[node, :3, 1] > 0.95
        )
        gaps[~(is_along & choices.probe.feeds[column])] = np.inf
        part = int(gaps.argmin())
        turner = choices.turners.get(part, NONE)
        is_in_fk = turner != NONE and choices.turn_miss[turner, part] < FOLLOWS
        is_in_fk = is_in_fk and not choices.chosen[turner].limb
        if gaps[part] < SAME_JOINT and choices.probe.free[column, 3:6].any() and not is_in_fk:
            seed = seeds[part] = choices.take(column, part)
            seed.turning = Turning.SEEDS
            holding = (k for k in limbs if part in (k.collar, *choices.between(k.root, k.end)))
            seed.limb = next(holding, None)
    for limb in limbs:
        if limb.root in seeds and limb.middle not in seeds:
            seeds[limb.root].turning = Turning.SWIVELS
