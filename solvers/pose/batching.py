"""Goals of one kind, linearised in one call as if each were a frame of a clip.

For one pose numpy's time goes into calls, not arithmetic, so four locks cost little more than one.
"""

from collections.abc import Sequence

import numpy as np

from ..goals.base import Goal, Slope
from ..goals.orientation import Orientation
from ..goals.position import Position
from ..kinematics import World


def goal_offset(goal: Goal) -> np.ndarray:
    offset = getattr(goal, "offset", None)
    return np.zeros(3) if offset is None else np.reshape(offset, 3)


class GoalBatches:
    def __init__(self, goals: Sequence[Goal], slots: np.ndarray) -> None:
        self._goals = list(goals)
        places = {i: goal for i, goal in enumerate(goals) if type(goal) is Position}
        turns = {i: goal for i, goal in enumerate(goals) if type(goal) is Orientation}
        points = np.array([np.reshape(goal.target, 3) for goal in places.values()])
        offsets = np.array([goal_offset(goal) for goal in places.values()])
        frames = np.array([goal.target.reshape(3, 3) for goal in turns.values()])
        kinds = (
            (list(places), Position(0, points, offsets)),
            (list(turns), Orientation(0, frames)),
        )
        self._batches = [
            (members, slots[[goals[i].bones[0] for i in members]], stacked)
            for members, stacked in kinds
            if members
        ]

    def signed(self, world: World) -> list[tuple[np.ndarray, list[Slope]]]:
        """What each goal's own `signed` gives, for a one-frame world."""
        found = {}
        for members, columns, stacked in self._batches:
            each = World(world.matrix[0, columns, None])
            each.rotations = world.rotations[0, columns, None]
            residuals, [(_, slopes)] = stacked.signed(each)
            for row, index in enumerate(members):
                bone = self._goals[index].bones[0]
                found[index] = residuals[row, None], [(bone, slopes[row, None])]
        return [found.get(index) or goal.signed(world) for index, goal in enumerate(self._goals)]
