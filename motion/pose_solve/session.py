"""Which pose meets these goals, keeps these locks, and stays nearest to this one?"""

from collections.abc import Collection, Sequence

import numpy as np

from ...solvers.chain import Chain
from ...solvers.goals.base import Goal
from ...solvers.kinematics import forward
from ...solvers.limits import Limits
from ...solvers.pose.problem import Problem, State
from ...solvers.pose.search import REACHED, Search
from ...solvers.skeleton import Pose, Skeleton
from .keeper import Keeper, goals_of
from .results import Lock, Miss, Solved


class Posing:
    """Solves from one example pose. A drag is many `follow` calls on one of these."""

    def __init__(
        self,
        skeleton: Skeleton,
        limits: Limits,
        length: float,
        example: Pose,
        locks: Sequence[Lock] = (),
        firm: Collection[int] = (),
        restarts: bool = True,
    ) -> None:
        """Settles the locks.

        firm: bones that give way to the locks only if nothing else will do.
        restarts: whether a limb may jump to a quite different pose to meet a lock.
        """
        example.check_finite()
        self.skeleton, self.length = skeleton, length
        self.example, self.locks = example, list(locks)
        self._keeper = Keeper(skeleton, limits, length, self.locks, firm)
        self.settled = self.pose = self._keeper.settle(example, restarts=restarts and not firm)
        self._last: tuple[Problem, State] | None = None
        self._search: Search | None = None
        self._task: tuple = ()
        self._locks_unmet = False

    def solve(self, goals: Sequence[Goal], chain: Chain, solver: str = "NLP") -> Solved:
        """Meet goals that may be far away. With none, only the locks are settled."""
        if goals:
            self.solve_for(goals, chain, solver)
        return self.result(goals)

    def solve_for(self, goals: Sequence[Goal], chain: Chain, solver: str = "NLP") -> None:
        if search := self._prepare(goals, chain, solver):
            self._adopt(search.problem, search.solve(search.problem.linkage.compact(self.pose)))

    def follow(
        self,
        goals: Sequence[Goal],
        chain: Chain,
        solver: str = "NLP",
        homing: float = 0.0,
        finish: bool = False,
    ) -> Pose:
        """One step of a drag: go on from the last pose, quickly and without a jump.

        homing: how far, from 0 to 1, to fall back towards the first pose before solving. It keeps
            a long drag from winding the joints up.
        finish: take as long as the solver needs.
        """
        if search := self._prepare(goals, chain, solver):
            pose = search.problem.linkage.compact(self.pose)
            self._adopt(
                search.problem, search.finish(pose) if finish else search.step(pose, homing)
            )
        return self.pose

    def moved(self) -> tuple[list[int], list[int]]:
        """The bones that have turned, and those that have slid."""
        turned = np.abs(self.pose.rotation - self.example.rotation).max(axis=(0, 2, 3)) > 1e-9
        slid = (self.pose.location != self.example.location).any(axis=(0, 2))
        return np.flatnonzero(turned).tolist(), np.flatnonzero(slid).tolist()

    def result(self, goals: Sequence[Goal] = ()) -> Solved:
        world, (turned, slid) = forward(self.skeleton, self.pose), self.moved()
        limited = self._keeper.limited | (
            self._last[0].bones_at_limits(self._last[1]) if self._last else set()
        )
        return Solved(
            self.pose,
            turned,
            slid,
            [Miss.of([goal], world, self.length) for goal in goals],
            [Miss.of(lock.goals, world, self.length) for lock in self.locks],
            sorted(limited & {*turned, *slid}),
        )

    def _prepare(self, goals: Sequence[Goal], chain: Chain, solver: str) -> Search | None:
        task = ([(type(goal), goal.bones, np.sum(goal.weight)) for goal in goals], chain, solver)
        if task != self._task:
            if (
                self._task
                and (chain, solver) != self._task[1:]
                and not chain.bones >= self._task[1].bones
            ):
                self.pose = self.settled  # joints that have left the chain go back
            self._task, self._search = task, None
            locks, joined = self._keeper.disturbed(chain, goals, self.locks)
            if problem := self._keeper.problem(joined, goals, goals_of(locks), self.settled):
                self._search = Search(problem, solver)
                self._accept_unmet_locks(problem)
        if self._search:
            self._search.problem.aim_at(goals)
        return self._search

    def _accept_unmet_locks(self, problem: Problem) -> None:
        problem.accepted[:] = 0
        self._locks_unmet = False
        if not problem.locks:
            return
        state = problem.start(problem.linkage.compact(self.pose))
        self._locks_unmet = problem.misses(state)[1] > REACHED
        if self._locks_unmet:
            problem.accept(state)

    def _adopt(self, problem: Problem, state: State) -> None:
        """Take a solver's answer, unless it broke a lock."""
        if not (problem.misses(state)[1] < REACHED and state.pose.is_finite()):
            return
        self.pose, self._last = problem.linkage.expanded(state.pose, self.pose), (problem, state)
        if self._locks_unmet:  # the move may have brought an unmet lock within reach
            self.pose = self._keeper.settle(self.pose, barred=self._task[1].bones)
            self._accept_unmet_locks(problem)
