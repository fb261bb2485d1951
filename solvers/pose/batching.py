"""Goals of one kind, linearised in one call as if each were a frame of a clip.

For one pose numpy's time goes into calls, not arithmetic, so four locks cost little more than one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..goals.aim import Aim, Direction
from ..goals.attach import Attach
from ..goals.base import Goal
from ..goals.foot_roll import FootRoll
from ..goals.line import Line
from ..goals.orientation import Orientation
from ..goals.plane import Floor, Plane
from ..goals.position import Position
from ..kinematics import World

POINT, MATRIX, NUMBER = (3,), (3, 3), ()
# The kinds that batch: their fields after the bones, in order, each with its shape for one pose.
BATCHED: dict[type[Goal], dict[str, tuple[int, ...]]] = {
    Position: {"target": POINT, "offset": POINT},
    Orientation: {"target": MATRIX},
    Direction: {"axis": POINT, "target": POINT},
    Aim: {"axis": POINT, "target": POINT, "offset": POINT},
    Plane: {"origin": POINT, "normal": POINT, "offset": POINT},
    Floor: {"origin": POINT, "normal": POINT, "offset": POINT},
    Line: {"origin": POINT, "direction": POINT, "offset": POINT},
    Attach: {"offset": POINT, "other_offset": POINT},
    FootRoll: {"flat": MATRIX, "ball": POINT, "axis": POINT, "arms": (2, 3), "reaches": (2,)},
}


class Terms(NamedTuple):
    """Goals linearised. A term is one row's slope under one bone's motion."""

    residual: np.ndarray  # (rows,)
    rows: np.ndarray  # (terms,)
    columns: np.ndarray  # (terms,): the bones, in the compact skeleton
    slopes: np.ndarray  # (terms, 6)


def goal_offset(goal: Goal) -> np.ndarray:
    return _field(goal, "offset", POINT)


def _field(goal: Goal, name: str, shape: tuple[int, ...]) -> np.ndarray:
    value = getattr(goal, name, None)
    return np.zeros(shape) if value is None else np.asarray(value).reshape(shape)


class GoalBatches:
    def __init__(self, goals: Sequence[Goal], sizes: Sequence[int], slots: np.ndarray) -> None:
        """sizes: each goal's number of rows. slots: each bone's column."""
        self._goals, self._slots, self._count = list(goals), slots, sum(sizes)
        rows = np.split(np.arange(self._count), np.cumsum(sizes)[:-1])
        self._members: dict[type[Goal], list[int]] = {}
        self._single = []
        for index, goal in enumerate(goals):
            if type(goal) in BATCHED:
                self._members.setdefault(type(goal), []).append(index)
            else:
                self._single.append((index, rows[index]))
        self._layouts, self._stacked = {}, {}
        term_rows, term_columns = [np.empty(0, int)], [np.empty(0, int)]
        for kind, members in self._members.items():
            columns = slots[np.array([goals[index].bones for index in members])]
            own = np.concatenate([rows[index] for index in members])
            self._layouts[kind], self._stacked[kind] = (own, columns), self._stack(kind)
            term_rows += [own] * columns.shape[1]
            term_columns.append(np.repeat(columns.T, sizes[members[0]]))
        self._rows, self._columns = np.concatenate(term_rows), np.concatenate(term_columns)

    def _stack(self, kind: type[Goal]) -> Goal:
        goals = [self._goals[index] for index in self._members[kind]]
        fields = {
            name: np.array([_field(goal, name, shape) for goal in goals])
            for name, shape in BATCHED[kind].items()
        }
        return kind(*range(len(goals[0].bones)), **fields)  # type: ignore[arg-type]

    def swap(self, goals: Sequence[Goal]) -> None:
        """Replace the first goals with others of the same kinds on the same bones."""
        changed = {
            type(new) for new, old in zip(goals, self._goals, strict=False) if new is not old
        }
        self._goals[: len(goals)] = goals
        for kind in changed & self._stacked.keys():
            self._stacked[kind] = self._stack(kind)

    def terms(self, world: World) -> Terms:
        """What the goals' `by_row` give, for a one-frame world."""
        residual, slopes = np.empty(self._count), []
        for kind, (rows, columns) in self._layouts.items():
            each = World(world.matrix[0].take(columns, axis=0))
            each.rotations = world.rotations[0].take(columns, axis=0)
            values, found = self._stacked[kind].signed(each)
            residual[rows] = values.ravel()
            slopes += [slope.reshape(-1, 6) for _, slope in found]
        if not self._single:
            return Terms(residual, self._rows, self._columns, np.concatenate(slopes))
        term_rows, term_columns = [self._rows], [self._columns]
        for index, rows in self._single:
            values, by_row = self._goals[index].by_row(world)
            residual[rows] = values[0]
            bones = np.empty((len(by_row), len(rows)), int)
            for own, (bone, slope) in zip(bones, by_row, strict=True):
                own[:] = bone
                slopes.append(slope[0])
            term_rows += [rows] * len(by_row)
            term_columns.append(self._slots[bones.ravel()])
        return Terms(residual, *map(np.concatenate, (term_rows, term_columns, slopes)))
