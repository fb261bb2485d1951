"""Which pose meets these goals, keeps these locks, and stays nearest to this one?"""

from collections.abc import Collection, Sequence
from functools import reduce
from operator import or_

import numpy as np

from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from ...solvers.goals.base import Goal
from ...solvers.kinematics import World, forward
from ...solvers.limits import Limits
from ...solvers.pose.problem import Problem, State
from ...solvers.pose.search import REACHED, Search
from ...solvers.skeleton import Pose, Skeleton
from .results import Lock, Outcome, Solved

SETTLED = 5e-5  # lengths or radians: a lock this near is left alone
FIRMNESS = 1e-4  # what is left of the mobility of a bone that the user has just set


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
        if not example.is_finite():
            raise LimbwiseError("The pose has a value that is not a number. Clear that transform")
        self.skeleton, self.limits, self.length = skeleton, limits, length
        self.example, self.locks, self._firm = example, list(locks), firm
        self._limited: set[int] = set()
        self.settled = self.pose = self._settle(example, restarts=restarts and not firm)
        self._search: Search | None = None
        self._task: tuple = ()
        self._strained = False

    def solve(self, goals: Sequence[Goal], chain: Chain, solver: str = "NLP") -> Solved:
        """Meet goals that may be far away. With none, only the locks are settled."""
        if goals and (search := self._prepare(goals, chain, solver)):
            self._adopt(search.problem, search.solve(search.problem.linkage.compact(self.pose)))
        return self.result(goals)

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
            problem = search.problem
            pose = problem.linkage.compact(self.pose)
            if homing:
                home, turned = problem.example, problem.turned
                pose.rotation[:, turned] = rot.blend(
                    pose.rotation[:, turned], home.rotation[:, turned], homing
                )
                pose.location += homing * (home.location - pose.location)
            self._adopt(
                problem, search.solve(pose, restarts=False) if finish else search.step(pose)
            )
        return self.pose

    def moved(self) -> tuple[list[int], list[int]]:
        """The bones that have turned, and those that have slid."""
        turned = np.abs(self.pose.rotation - self.example.rotation).max(axis=(0, 2, 3)) > 1e-9
        slid = (self.pose.location != self.example.location).any(axis=(0, 2))
        return np.flatnonzero(turned).tolist(), np.flatnonzero(slid).tolist()

    def result(self, goals: Sequence[Goal] = ()) -> Solved:
        world, (turned, slid) = forward(self.skeleton, self.pose), self.moved()
        return Solved(
            self.pose,
            turned,
            slid,
            [Outcome.of([goal], world, self.length) for goal in goals],
            [Outcome.of(lock.goals, world, self.length) for lock in self.locks],
            sorted(self._limited & {*turned, *slid}),
        )

    def _prepare(self, goals: Sequence[Goal], chain: Chain, solver: str) -> Search | None:
        task = ([(type(goal), goal.bones, np.sum(goal.weight)) for goal in goals], chain, solver)
        if task != self._task:
            self._task, self._search = task, None
            if self.pose is not self.settled:
                self.pose = self.settled
            # A lock's joints may not move the dragged bone: only its own chain does that.
            barred = set(self.skeleton.with_ancestors(b for g in goals for b in g.bones).tolist())
            locks, joined = self._disturbed(chain, [], barred)
            problem = self._problem(joined, goals, _goals_of(locks), self.settled)
            self._search = problem and Search(problem, solver)
            if problem:
                self._accept_strain(problem)
        if self._search:
            self._search.problem.aim_at(goals)
        return self._search

    def _accept_strain(self, problem: Problem) -> None:
        problem.accepted[:] = 0
        state = problem.start(problem.linkage.compact(self.pose))
        self._strained = problem.misses(state)[1] > SETTLED
        problem.accept(state)

    def _adopt(self, problem: Problem, state: State) -> None:
        """Take a solver's answer, unless it broke a lock."""
        if not (problem.misses(state)[1] < REACHED and state.pose.is_finite()):
            return
        self.pose = problem.linkage.expanded(state.pose, self.pose)
        self._limited = problem.bones_at_limits(state)
        if self._strained:  # the move may have brought an unmet lock within reach
            self.pose = self._settle(self.pose, self._task[1].bones)
            self._accept_strain(problem)

    def _disturbed(
        self, chain: Chain, locks: list[Lock], barred: Collection[int] = ()
    ) -> tuple[list[Lock], Chain]:
        """Add every lock that the chain could disturb, and those locks' joints, and so on."""
        locks, count = list(locks), -1
        while count != len(locks):
            count = len(locks)
            for lock in self.locks:
                carriers = self.skeleton.with_ancestors(b for g in lock.goals for b in g.bones)
                if lock not in locks and chain.bones.intersection(carriers.tolist()):
                    locks.append(lock)
                    chain = chain | lock.chain.without(barred)
        return locks, chain

    def _problem(
        self, chain: Chain, goals: Sequence[Goal], locks: Sequence[Goal], pose: Pose
    ) -> Problem | None:
        if not chain:
            return None
        problem = Problem(self.skeleton, self.limits, chain, goals, locks, pose, self.length)
        return problem if len(problem.joints) else None

    def _unmet(self, pose: Pose) -> list[Lock]:
        world: World = forward(self.skeleton, pose)
        outcomes = [(lock, Outcome.of(lock.goals, world, self.length)) for lock in self.locks]
        return [k for k, o in outcomes if not max(o.distance / self.length, o.angle) < SETTLED]

    def _settle(self, pose: Pose, barred: Collection[int] = (), restarts: bool = False) -> Pose:
        """Meet the locks, by weight where they conflict: with their chains, then their reserves."""
        for widened in (False, True):
            unmet = self._unmet(pose) if self.locks else []
            last = widened or not any(lock.reserve for lock in unmet)
            chains = [lock.chain | lock.reserve if widened else lock.chain for lock in unmet]
            locks, chain = self._disturbed(
                reduce(or_, chains, Chain()).without(barred), unmet, barred
            )
            problem = self._problem(
                chain.stiffened(self._firm, FIRMNESS), _goals_of(locks), (), pose
            )
            if problem:
                search, start = Search(problem), problem.linkage.compact(pose)
                before = problem.misses(problem.start(start))[0]
                state = search.solve(start, restarts=restarts and last)
                # Locks that are already as near as they can get stay put, so nothing jitters.
                if problem.misses(state)[0] < before - SETTLED / 2 - 1e-4 * before:
                    pose = problem.linkage.expanded(state.pose, pose)
                    self._limited |= problem.bones_at_limits(state)
            if last:
                break
        return pose


def _goals_of(locks: list[Lock]) -> list[Goal]:
    return [goal for lock in locks for goal in lock.goals]
