"""Choose controls for the parts that no control simply turns: handles, targets and grips."""

from __future__ import annotations

import numpy as np

from ...solvers import rotations as rot
from .choices import DISTURBED, FOLLOWS, FURTHEST_PIVOT, Choices, worst
from .plan import Turning
from .shares import curl_for
from .wiring import NONE


def choose_handles(choices: Choices) -> None:
    """Joints that no rotation brings to their place: those on a spine of handles, or loose."""
    pairs = []
    for part in choices.layout.parts:
        parent = choices.parents[part]
        if parent < 0 or part in choices.placed or part == choices.layout.hips:
            continue
        own = choices.turners.get(part, NONE)
        is_steady = parent in choices.turners or parent not in choices.layout.roles
        if is_steady and not (_is_loose(choices, part) or _is_off_pivot(choices, part)):
            _slide_on_demand(choices, part)
            continue
        fit = (choices.shift[:, part] > 0.4) & (choices.slide_miss[:, part] < 1.1)
        fit &= (choices.probe.free[:, :3].sum(axis=1) > 1) & choices.probe.feeds[:, part]
        fit &= choices.shift[:, choices.layout.hips] < 0.5
        fit &= ~choices.wiring.solved[choices.probe.nodes]  # that would pull its chain apart
        for column in np.flatnonzero(fit).tolist():
            distance, bends = choices.distance(column, part), _bends_towards(choices, column, part)
            is_apt = column == own or (bends and column not in choices.chosen)
            if is_apt and distance < FURTHEST_PIVOT:
                merit = not bends, column != own, -choices.access[column], distance
                pairs.append((*merit, column, part))
    led = set()  # the parts that lean after a handle
    for only_slides, *_, column, part in sorted(pairs):
        if part in choices.placed or (column in choices.chosen and choices.chosen[column].moves):
            continue
        if only_slides and choices.parents[part] in led:
            _slide_on_demand(choices, part)
            continue
        choices.place(column, part)
        choices.ride(column)
        led |= set() if only_slides else {choices.parents[part]}


def _slide_on_demand(choices: Choices, part: int) -> None:
    own = choices.turners.get(part, NONE)
    if own != NONE and choices.slide_miss[own, part] < FOLLOWS and not choices.chosen[own].moves:
        choices.chosen[own].joint, choices.chosen[own].slides_on_demand = part, True


def choose_look_target(choices: Choices) -> None:
    """A head that tracks a control is turned by moving that control."""
    body = choices.layout.body
    if "head" not in body or (head := body.bone("head")) in choices.turners:
        return
    turns = worst((each.turns[:, [head]] for each in choices.survey.sliding), 0)[:, 0]
    fit = (turns * choices.layout.length > FOLLOWS) & (choices.shift[:, head] < FOLLOWS)
    column = max(choices.unused(fit), key=choices.access.__getitem__, default=NONE)
    if column != NONE:
        control = choices.take(column, head)
        control.turning, control.joint, control.is_looked_at = Turning.ALONG, head, True
        # That leaves its roll, which the bone itself may set.
        rolls = worst((each.turns[:, [head]] for each in choices.survey.turning), 0)[:, 0] > 0.5
        is_own = np.array(choices.probe.nodes) == choices.own_nodes[head]
        for column in choices.unused(rolls & is_own):
            choices.take(column, head).turning = Turning.SEEDS


def _bends_towards(choices: Choices, column: int, part: int) -> bool:
    """Whether the part above leans after the joint, or the joint is not on it anyway."""
    turns = choices.survey.sliding[column].turns[:, choices.parents[part]]
    return bool(rot.norm(turns).max() * choices.layout.length > FOLLOWS) or _is_loose(choices, part)


def _is_off_pivot(choices: Choices, part: int) -> bool:
    """Whether its control turns about some other point, and so pulls it off the part above."""
    own = choices.turners.get(part, NONE)
    if own == NONE or choices.aims[own, choices.parents[part]]:
        return False
    shift = rot.norm(choices.survey.turning[own].shifts[:, part]).max()
    return bool(shift > DISTURBED * choices.layout.length)


def _is_loose(choices: Choices, part: int) -> bool:
    """Whether its joint stays behind when a control turns or moves the part above it."""
    parent = choices.parents[part]
    arm = choices.survey.heads[part] - choices.survey.heads[parent]
    for column, control in choices.chosen.items():
        response = choices.survey.sliding[column]
        if control.joint != NONE and not control.slides_on_demand and len(response):
            carried = response.shifts[:, parent] + rot.cross(response.turns[:, parent], arm)
            gaps = rot.reject(response.shifts[:, part] - carried, rot.unit(arm))
            if rot.norm(gaps).max() > 0.5:
                return True
    return False


def choose_curls(choices: Choices) -> None:
    spine = choices.layout.trunk[1:]
    for chain in (*choices.layout.digits, spine):
        if all(part in choices.turners for part in chain) or choices.placed & set(chain):
            continue
        outside = [p for p in choices.layout.parts if p not in chain and choices.parents[p] >= 0]
        own = {choices.turners[part] for part in chain if part in choices.turners}
        tip = choices.turners.get(chain[-1], NONE)  # a grip's shares may add up to just its turn
        keeps = chain is spine or (tip != NONE and choices.swing[tip, chain[0]] < FOLLOWS)
        fit = [
            column
            for column in np.flatnonzero(choices.swing[:, chain[-1]] > FOLLOWS).tolist()
            if column not in choices.chosen or (column in own and not keeps)
        ]
        below = set(choices.layout.body.skeleton.descendants(chain[0]))
        others = [part for part in outside if part not in below]
        fit = [c for c in fit if choices.swing[c, others].max(initial=0) < DISTURBED]
        unserved = [part for part in chain if part not in choices.turners]
        if curl := curl_for(choices.survey, choices.layout, fit, chain, unserved):
            choices.curls.append(curl)
            for node in curl.nodes:
                choices.chosen.pop(choices.probe.nodes.index(node), None)
