"""Posing with natural posture: the same goals and locks, and a person's way of meeting them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...body.roles import ARM, SIDES, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.aim import Direction
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World, forward
from ...solvers.pose.preferring import Preference, PreferringSearch
from ...solvers.pose.problem import Problem
from ...solvers.skeleton import Pose
from ..character import Character
from ..signals import smoothstep
from .keeper import goals_of
from .posture import Posture, natural_limits
from .results import Lock
from .session import Posing
from .situation import Situation

DRAG_ITERATIONS, DRAG_TOLERANCE = 2, 0.02  # radians
FINAL_ITERATIONS, FINAL_TOLERANCE = 60, 3e-4
# In one step of a drag no joint turns by more than this, or by this much for each leg length
# that the pointer moved. A straight knee would otherwise snap, for the first millimetres.
LEAST_TURN, TURN_RATE = np.radians(7.5), 7.0
STAGE, MOST_STAGES = 0.08, 24  # leg lengths: a far goal is approached, as a pointer would

BEHIND = np.radians(135)  # how far round the back a hand gets from its own side
OVERHEAD = 0.3  # leg lengths over the shoulders, where the trunk is no longer in a hand's way


class NaturalPosing(Posing):
    def __init__(
        self,
        character: Character,
        example: Pose,
        locks: Sequence[Lock],
        switches: Collection[str],
        **given: Any,
    ) -> None:
        """For a humanoid. given: `Posture`'s optional fields."""
        super().__init__(
            character.skeleton, natural_limits(character), character.length, example, locks
        )
        self.character, self.switches, self._given = character, switches, given
        self._preferring: PreferringSearch | None = None
        self._goals: Sequence[Goal] = ()

    def solve_for(self, goals: Sequence[Goal], chain: Chain, solver: str = "NLP") -> None:
        start = forward(self.skeleton, self.pose)
        routes = [self._route(goal, start) for goal in goals]
        size = _apart([_part_way(goal, start, 0) for goal in goals], goals, self.length)
        stages = int(np.clip(np.ceil(size / STAGE), 1, MOST_STAGES))
        for stage in range(1, stages + 1):
            self.follow([route(stage / stages) for route in routes], chain)
        self.follow(goals, chain, finish=True)

    def _route(self, goal: Goal, start: World) -> Callable[[float], Goal]:
        """The goal at each share of the way.

        A hand goes round the trunk. Sent straight through, it would wring the body aside.
        """
        body = self.character.body
        assert body
        if not (isinstance(goal, Position) and part_of(body.role(goal.bone) or "") in ARM[1:]):
            return partial(_part_way, goal, start)
        pelvis, side = body.pelvis(start)[0], side_of(body.role(goal.bone) or "")
        shoulders = {s: body.joint(start, f"upper_arm.{s}")[0] - pelvis for s in SIDES}
        neck = (shoulders["L"] + shoulders["R"]) / 2
        up = rot.unit(neck)
        out = rot.unit(rot.reject(shoulders[side] - neck, up))
        ahead = rot.cross(out, up) * (1 if side == "L" else -1)
        ends = np.array([start.point(goal.bone, goal.offset)[0], goal.target]) - pelvis
        flat = ends @ out + 1j * (ends @ ahead)
        # Angles run from the hand's own side; no arm passes behind the other shoulder.
        angles = (np.angle(flat) + BEHIND) % (2 * np.pi) - BEHIND
        low = 1 - smoothstep(((ends - neck) @ up).max() / (OVERHEAD * self.length))

        def round_the_trunk(share: float) -> Goal:
            shares = np.array([1 - share, share])
            bow = low * (shares @ np.abs(flat) * np.exp(1j * shares @ angles) - shares @ flat)
            return replace(goal, target=pelvis + shares @ ends + bow.real * out + bow.imag * ahead)

        return round_the_trunk

    def follow(
        self,
        goals: Sequence[Goal],
        chain: Chain,
        solver: str = "NLP",
        homing: float = 0.0,
        finish: bool = False,
    ) -> Pose:
        """It needs no homing: the pose depends on where the goals are, and not on the way there."""
        task = ([(type(goal), goal.bones) for goal in goals], chain)
        if task != self._task:
            self._task = task
            self._begin(goals, chain)
        search, posture = self._preferring, self._posture
        if search is None:
            return self.pose
        problem = search.problem
        soft, pose = posture.accompaniment.follow(goals, self.settled)
        problem.aim_at([*goals, *soft])
        reference = problem.values_of(problem.linkage.compact(pose))
        if finish:
            state = search.step(reference, FINAL_ITERATIONS, FINAL_TOLERANCE)
        else:
            most_turn = max(LEAST_TURN, TURN_RATE * _apart(self._goals, goals, self.length))
            state = search.step(reference, DRAG_ITERATIONS, DRAG_TOLERANCE, most_turn)
        self._goals, self._last = goals, (problem, state)
        self.pose = problem.linkage.expanded(state.pose, self.settled)
        return self.pose

    def _begin(self, goals: Sequence[Goal], chain: Chain) -> None:
        character, start = self.character, forward(self.skeleton, self.settled)
        at = Situation(character, start, goals, self.locks, self.switches)
        self._posture = posture = Posture(at, chain, **self._given)
        following = posture.accompaniment.follow(goals, self.settled)[0]
        preferences = [*map(Preference, following), *posture.preferences]
        soft = [each.goal for each in preferences]
        locks, joints = self._keeper.disturbed(posture.chain, goals, self.locks)
        self._preferring = None
        problem = self._keeper.problem(
            joints, [*goals, *soft], goals_of(locks), self.settled, len(soft)
        )
        if problem:
            self._accept_unmet(problem)
            # Joints that have left the chain go back, which may strain a lock for one step.
            values = problem.values_of(problem.linkage.compact(self.pose))
            self._preferring = PreferringSearch(problem, preferences, values)
            now = forward(self.skeleton, self.pose)
            self._goals = [_part_way(goal, now, 0) for goal in goals]

    @staticmethod
    def _accept_unmet(problem: Problem) -> None:
        problem.accept(problem.start(problem.example))


def _part_way(goal: Goal, start: World, share: float) -> Goal:
    """The goal with its target that share of the way from where `start` meets it."""
    if isinstance(goal, Position):
        here = start.point(goal.bone, goal.offset)[0]
        return replace(goal, target=here + share * (goal.target - here))
    if isinstance(goal, Orientation):
        return replace(goal, target=rot.blend(start.rotation(goal.bone)[0], goal.target, share))
    if isinstance(goal, Direction):
        now = start.rotation(goal.bone)[0] @ goal.axis
        arc = rot.to_vector(rot.between(now, goal.target))
        return replace(goal, target=rot.from_vector(share * arc) @ now)
    return goal


def _apart(first: Sequence[Goal], second: Sequence[Goal], length: float) -> float:
    """How far the targets are from each other, in leg lengths. A radian counts as a quarter."""
    sizes = [
        np.linalg.norm(one.target - other.target) / (4 if one.angular else length)
        for one, other in zip(first, second, strict=True)
        if isinstance(one, Position | Orientation | Direction) and isinstance(other, type(one))
    ]
    return float(max(sizes, default=0))
