"""Settles locks on a pose, each with its own joints."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

import numpy as np

from ...solvers.chain import Chain
from ...solvers.goals.base import Goal
from ...solvers.kinematics import forward
from ...solvers.limits import Limits
from ...solvers.pose.problem import Problem
from ...solvers.pose.search import Search
from ...solvers.skeleton import Pose, Skeleton
from .results import Lock

SETTLED = 1e-4  # lengths or radians: a lock this near is left alone
FIRM_MOBILITY = 1e-4  # what is left of the mobility of a bone that the user has just set


def goals_of(locks: Sequence[Lock]) -> list[Goal]:
    return [goal for lock in locks for goal in lock.goals]


@dataclass(eq=False)
class Keeper:
    skeleton: Skeleton
    limits: Limits
    length: float
    locks: list[Lock]
    firm: Collection[int]
    limited: set[int] = field(default_factory=set)  # bones that settling has left at a limit

    def settle(self, pose: Pose, barred: Collection[int] = (), restarts: bool = False) -> Pose:
        """Meet the locks, by weight where they conflict: with their chains, then their reserves.

        barred: bones that may not move.
        """
        unmet, miss = self._unmet(pose)
        for widened in (False, True):
            reserves = any(lock.reserve for lock in unmet)
            if not unmet or (widened and not reserves):
                break
            chains = {
                lock: (lock.chain | lock.reserve if widened else lock.chain).without(barred)
                for lock in self.locks
            }
            found = self._from_the_root_outward(
                pose, chains, unmet, barred, restarts and (widened or not reserves)
            )
            still_unmet, new_miss = self._unmet(found)
            # Locks that are already as near as they can get stay put, so nothing jitters.
            if len(still_unmet) < len(unmet) or new_miss < miss * (1 - 1e-4) - SETTLED / 10:
                pose, unmet, miss = found, still_unmet, new_miss
        return pose

    def disturbed(
        self,
        chain: Chain,
        goals: Sequence[Goal],
        among: Sequence[Lock],
        barred: Collection[int] = (),
    ) -> tuple[list[Lock], Chain]:
        """The locks that a chain could disturb, and the chain with the joints that keep those.

        The added joints never carry the goals: only the goals' own chain may serve them.
        """
        locks: list[Lock] = []
        barred, count = {*barred, *self._carriers(goals)}, -1
        while count != len(locks):
            count = len(locks)
            for lock in among:
                if lock not in locks and chain.bones & self._carriers(lock.goals):
                    locks.append(lock)
                    chain = chain | lock.chain.without(barred)
        return locks, chain

    def problem(
        self, chain: Chain, goals: Sequence[Goal], locks: Sequence[Goal], pose: Pose, soft: int = 0
    ) -> Problem | None:
        """None if nothing is free to move."""
        if not chain:
            return None
        problem = Problem(self.skeleton, self.limits, chain, goals, locks, pose, self.length, soft)
        return problem if len(problem.joints) else None

    def _from_the_root_outward(
        self,
        pose: Pose,
        chains: dict[Lock, Chain],
        unmet: list[Lock],
        barred: Collection[int],
        restarts: bool,
    ) -> Pose:
        """A lock waits until the joints above its own are in place, so that it cannot pull them."""
        depths = {
            lock: min(
                (len(self.skeleton.lineage(bone)) for bone in chain.bones),
                default=len(self.skeleton) + 1,
            )
            for lock, chain in chains.items()
        }
        for depth in sorted({depths[lock] for lock in unmet}):
            due = [lock for lock in unmet if depths[lock] == depth]
            others = [
                k for k in self.locks if k not in due and (k not in unmet or depths[k] < depth)
            ]
            chain = reduce(or_, (chains[lock] for lock in due))
            locks, chain = self.disturbed(chain, goals_of(due), others, barred)
            goals = goals_of([*due, *locks])
            if problem := self.problem(chain.stiffened(self.firm, FIRM_MOBILITY), goals, (), pose):
                state = Search(problem).solve(problem.example, restarts)
                pose = problem.linkage.expanded(state.pose, pose)
                self.limited |= problem.bones_at_limits(state)
        return pose

    def _carriers(self, goals: Sequence[Goal]) -> set[int]:
        return set(self.skeleton.with_ancestors(b for goal in goals for b in goal.bones).tolist())

    def _unmet(self, pose: Pose) -> tuple[list[Lock], float]:
        """And the weighted size of all locks' errors together."""
        if not self.locks:
            return [], 0.0
        world, unmet, cost = forward(self.skeleton, pose), [], 0.0
        for lock in self.locks:
            errors = [
                goal.linearise(world)[0] / (1 if goal.angular else self.length)
                for goal in lock.goals
            ]
            cost += sum(
                np.sum(g.weight * error**2) for g, error in zip(lock.goals, errors, strict=True)
            )
            if not all(
                np.linalg.norm(error) < SETTLED * (3 if g.angular else 1)
                for g, error in zip(lock.goals, errors, strict=True)
            ):
                unmet.append(lock)
        heaviest = max(np.max(goal.weight) for goal in goals_of(self.locks))
        return unmet, float(np.sqrt(cost / heaviest))
