"""What the probes showed of each candidate, and which candidates have been given a job so far."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...solvers import rotations as rot
from .layout import Layout
from .plan import Control, Curl, Turning
from .probing import ProbeSurvey
from .wiring import NONE

FOLLOWS = 0.15  # of a nudge: a part that is off by less is carried
DISTURBED = 0.03  # of a nudge: a part that moves by more is no measure of another control
FURTHEST_PIVOT = 0.45  # leg lengths from a part; the root is further from the hips than this


@dataclass(frozen=True)
class Wishes:
    """The nodes that the user has chosen, by part. A limb's pole is its middle part's."""

    controls: dict[int, int] = field(default_factory=dict)
    poles: dict[int, int] = field(default_factory=dict)


class Choices:
    """Columns are places in the probe's list of candidates."""

    def __init__(self, survey: ProbeSurvey, layout: Layout, own_nodes: np.ndarray, wishes: Wishes):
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
        self.turn_miss = worst(turn_misses)
        self.aim_miss = worst(rot.cross(miss, self.ways) for miss in turn_misses)
        self.swing = worst((rot.cross(each.turns, self.ways) for each in survey.turning), 0)
        self.slide_miss = worst(each.shifts - each.axes[:, None] for each in survey.sliding)
        self.shift = worst((each.shifts for each in survey.sliding), 0)
        self.aims = (self.aim_miss < FOLLOWS) & (self.swing > 0.5)

    def effective(self) -> set[int]:
        """The nodes that move some part, whether or not they were chosen."""
        moves = np.maximum(self.swing, self.shift).max(axis=1) > FOLLOWS
        return {self.probe.nodes[column] for column in np.flatnonzero(moves)}

    def take(self, column: int, part: int) -> Control:
        return self.chosen.setdefault(column, Control(self.probe.nodes[column], part))

    def turn(self, column: int, part: int) -> None:
        control = self.take(column, part)
        control.part, control.turning, self.turners[part] = part, Turning.ALONG, column

    def ride(self, column: int) -> None:
        """A handle turns with its part, as an animator would turn it, and so does what it holds."""
        control = self.chosen[column]
        if not control.turning and self.probe.free[column, 3:6].all():
            control.turning = Turning.ALONG

    def place(self, column: int, part: int) -> None:
        self.take(column, part).joint = part
        self.placed.add(part)

    def unused(self, fit: np.ndarray) -> list[int]:
        return [column for column in np.flatnonzero(fit).tolist() if column not in self.chosen]

    def distance(self, column: int, part: int) -> float:
        """From its pivot to the part's joint at rest, in steps that hide small differences."""
        is_bone = self.probe.nodes[column] < self.wiring.bone_count
        rest = self.pivots[column] - self.layout.heads[part]
        gap = rest if is_bone else self.survey.spaces.head[0, column] - self.survey.heads[part]
        return round(float(rot.norm(gap)) / self.layout.length, 2)

    def is_wished(self, column: int, part: int) -> bool:
        return self.wishes.controls.get(part) == self.probe.nodes[column]

    def slides(self, part: int, within: float = FOLLOWS) -> np.ndarray:
        """(candidates,) bool: its location carries the part's joint, on two axes at least."""
        return (self.slide_miss[:, part] < within) & (self.probe.free[:, :3].sum(axis=1) > 1)

    def between(self, first: int, end: int) -> list[int]:
        """The parts from one down to, and without, another."""
        line = self.layout.body.skeleton.lineage(end)[1:]
        return line[: line.index(first) + 1]

    def top(self, line: list[int]) -> int:
        return self.layout.limb_top(self.wiring, line)

    def turners_of(self, part: int, other_than: int = NONE) -> list[int]:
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
            for column in self.unused(fit)
            if column != other_than
            and min(self.distance(column, end) for end in ends) < FURTHEST_PIVOT
        ]


def worst(vectors: Iterable[np.ndarray], if_locked: float = np.inf) -> np.ndarray:
    """(candidates, parts): the longest over the channels, from each one's (channels, parts, n)."""
    return np.array(
        [
            rot.norm(each).max(axis=0) if len(each) else np.full(each.shape[1], if_locked)
            for each in vectors
        ]
    )
