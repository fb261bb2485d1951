"""Choose, from what the probes showed, the control that an animator would use for each part."""

from __future__ import annotations

from ...solvers import rotations as rot
from .choices import DISTURBED, FOLLOWS, FURTHEST_PIVOT, Choices
from .choosing_handles import choose_curls, choose_handles, choose_look_target
from .choosing_limbs import add_seeds, choose_limb_target, complete_limb
from .plan import Control, Curl, Turning
from .wiring import NONE, Access


def choose(choices: Choices) -> tuple[list[Control], list[Curl]]:
    layout = choices.layout
    for part in layout.body.skeleton.lineage(layout.hips)[:0:-1]:
        _choose_root(choices, part)
    torso = _choose_torso(choices)
    limbs = [(line, choose_limb_target(choices, line)) for line in layout.limbs]
    for part in layout.parts:
        if part not in choices.turners:
            _choose_turner(choices, part)
    if torso != NONE:
        _attach_torso(choices, torso)
    for line, target in limbs:
        if target != NONE:
            complete_limb(choices, line, choices.chosen[target])
    choose_handles(choices)
    choose_look_target(choices)
    choose_curls(choices)
    add_seeds(choices)
    _grade_turners(choices)
    return list(choices.chosen.values()), choices.curls


def _choose_root(choices: Choices, part: int) -> None:
    fit = choices.unused(choices.slides(part))
    if fit:
        column = min(
            fit,
            key=lambda c: (
                not choices.is_wished(c, part),
                choices.distance(c, part),
                -choices.access[c],
            ),
        )
        choices.place(column, part)
        choices.chosen[column].slides_on_demand = True
        if choices.turn_miss[column, part] < FOLLOWS:
            choices.turn(column, part)


def _choose_torso(choices: Choices) -> int:
    """The control that carries the most of the trunk over the ground, other than the root."""
    hips, trunk = choices.layout.hips, choices.layout.trunk

    def merit(column: int) -> tuple:
        distance = min(choices.distance(column, part) for part in trunk)
        return (
            choices.is_wished(column, hips),
            distance < FURTHEST_PIVOT,
            (choices.slide_miss[column, trunk] < FOLLOWS).sum(),
            choices.probe.free[column, :6].all(),
            choices.access[column],
            -choices.distance(column, hips),
            choices.probe.carries[column].sum(),
        )

    column = max(choices.unused(choices.slides(hips)), key=merit, default=NONE)
    if column != NONE:
        choices.place(column, hips)
    return column


def _attach_torso(choices: Choices, column: int) -> None:
    """It places the joint that no other control moves: the waist, where the hips swing."""
    control, trunk = choices.chosen[column], choices.layout.trunk
    others = [c for part, c in choices.turners.items() if part in trunk]
    carried = [part for part in trunk if choices.slide_miss[column, part] < FOLLOWS]

    def stirred(part: int, what: str) -> float:
        responses = (getattr(choices.survey.turning[c], what)[:, part] for c in others)
        size = choices.layout.length if what == "shifts" else 1.0
        return round(sum(rot.norm(each).max() for each in responses) / size, 2)

    control.joint = next((p for p in carried if not stirred(p, "shifts")), choices.layout.hips)
    choices.placed.add(control.joint)
    rigid = [part for part in trunk if choices.turn_miss[column, part] < FOLLOWS]
    unserved = [part for part in rigid if part not in choices.turners]
    if unserved and not stirred(unserved[0], "turns"):
        choices.turn(column, unserved[0])
    else:
        choices.ride(column)


def _tears(choices: Choices, column: int, part: int) -> bool:
    """Whether its turn leaves the next joints behind, as a tweak's does."""
    response, below = choices.survey.turning[column], choices.layout.children[part]
    arms = choices.survey.heads[below] - choices.survey.heads[part]
    carried = response.shifts[:, [part]] + rot.cross(response.turns[:, [part]], arms)
    gaps = rot.norm(response.shifts[:, below] - carried)
    return bool((gaps > 0.5 * rot.norm(arms) + DISTURBED * choices.layout.length / 3).any())


def _choose_turner(choices: Choices, part: int) -> None:
    def merit(column: int) -> tuple:
        return (
            choices.is_wished(column, part),
            not _tears(choices, column, part),
            choices.access[column] >= Access.VISIBLE,
            len(choices.survey.turning[column]),
            -round(choices.turn_miss[column, part] / FOLLOWS),
            -choices.aims[column, choices.layout.trunk].sum(),
            choices.access[column],
            -choices.distance(column, part),
            choices.wiring.twins(choices.own_nodes[part])[choices.probe.nodes[column]],
            choices.probe.carries[column].sum(),
        )

    column = max(choices.turners_of(part), key=merit, default=NONE)
    if column == NONE:
        return
    if part == choices.layout.hips and _is_behind_torso(choices, column):
        return
    choices.turn(column, part)


def _is_behind_torso(choices: Choices, column: int) -> bool:
    """Whether the torso's control turns the hips, and this one would add nothing to it."""
    hips = choices.layout.hips
    torso = next((c for c, control in choices.chosen.items() if control.joint == hips), NONE)
    if torso == NONE or choices.turn_miss[torso, hips] > FOLLOWS:
        return False
    return len(choices.survey.turning[torso]) == 3 and bool(
        choices.aims[column, choices.layout.trunk].sum()
        >= choices.aims[torso, choices.layout.trunk].sum()
    )


def _grade_turners(choices: Choices) -> None:
    """A part's miss corrects its control only if no control further down could be to blame."""
    for part, column in choices.turners.items():
        if column not in choices.chosen:
            continue
        twisted = swung = 0.0
        for other, control in choices.chosen.items():
            if other == column or not choices.probe.carries[column, other]:
                continue
            used = [choices.survey.turning[other].turns[:, part]] * bool(control.turning)
            if control.moves and not control.slides_on_demand:
                used.append(
                    choices.survey.sliding[other].turns[:, part] * choices.layout.length / 4
                )
            for turns in used if control.turning != Turning.SEEDS or not control.limb else ():
                twisted = max(twisted, rot.norm(turns).max(initial=0))
                swung = max(swung, rot.norm(rot.cross(turns, choices.ways[part])).max(initial=0))
        is_rigid = choices.turn_miss[column, part] < FOLLOWS
        if is_rigid and twisted < DISTURBED:
            choices.chosen[column].turning = Turning.CARRIES
        elif swung < DISTURBED:
            choices.chosen[column].turning = Turning.AIMS
