"""What each control rides on, so that one step can move a control and all that it carries."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton
from .plan import Anchor, Control
from .probing import NUDGE, ProbeSurvey
from .wiring import NONE

RIGID = 0.01  # the squared misses over all the nudges
LEAST_ECHO = 0.05
RELUCTANCE = 1e-3  # to ride on a part where a control does as well: a control does as it is told


def add_anchors(survey: ProbeSurvey, skeleton: Skeleton, controls: Sequence[Control]) -> None:
    """Of all that lies upstream, the one whose motion in the probes best matches the control's."""
    probe, spaces = survey.probe, survey.spaces
    columns = np.array([probe.nodes.index(control.node) for control in controls])
    nudges = [
        (column, row)
        for control, column in zip(controls, columns.tolist(), strict=True)
        for response, is_used in (
            (survey.turning[column], control.turning),
            (survey.sliding[column], control.moves),
        )
        for row in (response.rows.tolist() if is_used else ())
    ]
    if not nudges:
        return
    movers, rows = np.array(nudges).T
    # Riders are the controls, then the parts. Other nudges share the frames, and are masked out.
    parts = np.flatnonzero(probe.feeds.any(axis=0))
    moved = np.hstack([probe.carries[movers][:, columns], probe.feeds[movers][:, parts]])[..., None]
    rotations = np.hstack([spaces.rotation[:, columns], survey.shown[:, parts, :3, :3]])
    heads = np.hstack([spaces.head[:, columns], survey.shown[..., :3, 3][:, parts]])
    turns = _turned(rotations, rows) * moved
    shifts = (heads[rows] - heads[0]) * moved
    space_turns = _turned(spaces.carrier[:, columns], rows)
    anchors = [Anchor(node=c.node) for c in controls] + [Anchor(part=p) for p in parts.tolist()]
    for slot, (control, column) in enumerate(zip(controls, columns.tolist(), strict=True)):
        if (parent := probe.wiring.chain_parent(control.node)) != NONE and any(
            other.node == parent for other in controls
        ):
            control.turn_anchor = control.place_anchor = Anchor(node=parent)
            continue
        felt = probe.carries[movers, column] & ~probe.carries[column, movers]
        above = probe.carries[columns, column] & ~probe.carries[column, columns]
        carriers = np.isin(parts, skeleton.lineage(control.part)) & ~probe.feeds[column, parts]
        allowed = np.flatnonzero(np.append(above, carriers))
        origin = spaces.origin[0, column]
        turn, shift = space_turns[felt, slot], spaces.origin[rows[felt], column] - origin
        their_turns = turns[felt][:, allowed]
        lever = origin - heads[0, allowed]
        swung = rot.cross(their_turns, lever)
        their_shifts = shifts[felt][:, allowed] + swung + rot.cross(their_turns, swung) / 2
        costs = RELUCTANCE * (1 + (allowed >= len(controls)))
        choices = [anchors[index] for index in allowed]
        control.turn_anchor = _best(choices, costs, their_turns / NUDGE, turn / NUDGE)
        if column in probe.reader.adjusted and control.turn_anchor.node != NONE:
            control.echo = _echo(survey, column, probe.nodes.index(control.turn_anchor.node))
        step = NUDGE * survey.length
        control.place_anchor = _best(choices, costs, their_shifts / step, shift / step)


def _echo(survey: ProbeSurvey, column: int, anchor: int) -> np.ndarray | None:
    spaces, response = survey.spaces, survey.turning[anchor]
    added = rot.transposed(spaces.carrier[:, column]) @ spaces.turn[:, column]
    gain = np.zeros((3, 3))
    gain[:, response.channels] = _turned(added, response.rows).T / NUDGE
    return gain if np.abs(gain).max() > LEAST_ECHO else None


def _turned(linear: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return rot.to_vector(rot.orthonormal(linear[rows]) @ rot.transposed(rot.orthonormal(linear[0])))


def _best(choices: list[Anchor], costs: np.ndarray, theirs: np.ndarray, own: np.ndarray) -> Anchor:
    misses = np.append(((theirs - own[:, None]) ** 2).sum(axis=(0, 2)) + costs, (own**2).sum())
    return replace([*choices, Anchor()][int(misses.argmin())], is_rigid=bool(misses.min() < RIGID))


def in_riding_order(controls: Sequence[Control]) -> list[Control]:
    by_node = {control.node: control for control in controls}
    ordered: dict[int, Control] = {}

    def add(control: Control, pending: frozenset[int]) -> None:
        for anchor in (control.turn_anchor, control.place_anchor):
            if anchor.node in by_node and anchor.node not in ordered.keys() | pending:
                add(by_node[anchor.node], pending | {control.node})
        ordered.setdefault(control.node, control)

    for control in controls:
        add(control, frozenset())
    return list(ordered.values())
