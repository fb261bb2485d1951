"""Goals that hold for a while, and many of them packed into few rows for the clip solver."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.base import Goal, Slope
from ...solvers.kinematics import World
from ...solvers.skeleton import Skeleton

LEVER = 0.5  # limb lengths: an angle counts as the distance that it makes this far out
EASE_START_WEIGHT = 1e-6  # of a goal's full weight, as its ease begins
EASE_END_WEIGHT = 3e-3  # the same as its ease ends, if it shares joints with a goal that is held


@dataclass(eq=False)
class TimedGoal:
    """Goals over some rows of a clip. Targets that move are given for those rows alone."""

    name: str
    goals: list[Goal]
    chain: Chain  # the joints that may serve it
    rows: slice
    strength: np.ndarray  # (rows,) from 0, as the example has it, to 1, met
    weight: float = 1.0  # under 1 for a wish that gives way, whose miss nobody needs to hear of
    reserve: Chain = field(default_factory=Chain)  # joins in only if `chain` is not enough

    @property
    def bones(self) -> set[int]:
        return {bone for goal in self.goals for bone in goal.bones}

    @property
    def held(self) -> np.ndarray:
        """(rows,) bool: where it has to be met."""
        return (self.strength == 1) & (self.weight >= 1)

    def within(self, world: World) -> World:
        return World(world.matrix[self.rows], world.slots)

    def spread(self, values: np.ndarray, frames: int) -> np.ndarray:
        """(frames,) values, zero outside its rows."""
        result = np.zeros(frames, values.dtype)
        result[self.rows] = values
        return result

    def residuals(self, world: World) -> list[np.ndarray]:
        here = self.within(world)
        return [goal.linearise(here)[0] for goal in self.goals]

    def sizes(self, residuals: Sequence[np.ndarray], length: float) -> np.ndarray:
        """(rows,) the largest of the goals' residuals, as a length."""
        levers = [LEVER * length if goal.angular else 1.0 for goal in self.goals]
        return np.max([rot.norm(r) * k for r, k in zip(residuals, levers, strict=True)], axis=0)

    def shortfall(self, world: World, chosen: np.ndarray) -> tuple[float, float]:
        """The largest distance and angle that are missed on the chosen ones of its rows."""
        worst = {False: 0.0, True: 0.0}
        for goal, residual in zip(self.goals, self.residuals(world), strict=True):
            worst[goal.angular] = max(worst[goal.angular], float(rot.norm(residual)[chosen].max()))
        return worst[False], worst[True]


def grouped(timed_goals: Sequence[TimedGoal], skeleton: Skeleton) -> list[list[TimedGoal]]:
    """The goals in groups that cannot disturb each other."""
    groups: list[tuple[set[int], set[int], list[TimedGoal]]] = []
    for timed in timed_goals:
        moved, members = timed.chain.bones, [timed]
        read = moved | set(skeleton.with_ancestors(timed.bones).tolist())
        for group in [g for g in groups if g[0] & read or g[1] & moved]:
            groups.remove(group)
            moved, read, members = moved | group[0], read | group[1], group[2] + members
        groups.append((moved, read, members))
    return [members for _, _, members in groups]


@dataclass(eq=False)
class PackedGoals(Goal):
    """Goals of one kind that take turns. A thousand steps then cost the rows of one."""

    read: tuple[int, ...]
    members: list[tuple[TimedGoal, Goal]] = field(default_factory=list)
    allowance: np.ndarray = field(default_factory=lambda: np.empty(0))  # (frames, rows) left unmet
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))  # (frames, rows)
    held: np.ndarray = field(default_factory=lambda: np.empty(0))  # (frames,) bool: in full force

    @property
    def bones(self) -> tuple[int, ...]:
        return self.read

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        residual = -self.allowance
        slopes = {bone: np.zeros((*residual.shape, 6)) for bone in self.read}
        for timed, goal in self.members:
            own, own_slopes = goal.linearise(timed.within(world))
            residual[timed.rows] += own
            for bone, slope in own_slopes:
                slopes[bone][timed.rows] += slope
        return residual, list(slopes.items())


class _AngularPackedGoals(PackedGoals):
    angular = True


def _meets_a_held_one(timed: TimedGoal, busy: np.ndarray) -> bool:
    easing = (timed.strength > 0) & (timed.strength < 1)
    return bool(busy[timed.rows][easing][:, list(timed.chain.turns)].any())


def packed(timed_goals: Sequence[TimedGoal], example: World) -> list[PackedGoals]:
    """The goals, eased and packed. At strength s, a goal leaves 1 - s of the example's error.

    Easing the weight alone would not do: a firm goal is nearly met at a hundredth of its weight.
    """
    packs: dict[tuple, list[PackedGoals]] = {}
    busy = np.zeros(example.matrix.shape[:2], bool)  # (frames, bones): serves a goal that is held
    for timed in timed_goals:
        busy[timed.rows, list(timed.chain.turns)] |= timed.held[:, None]
    for timed in sorted(timed_goals, key=lambda each: each.rows.start):
        strength = timed.strength[:, None]
        top = EASE_END_WEIGHT if _meets_a_held_one(timed, busy) else 1.0
        easing = EASE_START_WEIGHT ** (1 - strength) * top**strength
        for goal, residual in zip(timed.goals, timed.residuals(example), strict=True):
            shape = (len(example), residual.shape[1])
            similar = packs.setdefault((goal.bones, goal.angular, shape), [])
            pack = next(
                (r for r in similar if r.members[-1][0].rows.stop <= timed.rows.start), None
            )
            if pack is None:
                kind = _AngularPackedGoals if goal.angular else PackedGoals
                pack = kind(
                    goal.bones, [], np.zeros(shape), np.zeros(shape), np.zeros(shape[0], bool)
                )
                similar.append(pack)
            own = np.asarray(goal.weight, dtype=float)
            weight = timed.weight * (own[:, None] if own.ndim == 1 else own)
            pack.members.append((timed, goal))
            pack.held[timed.rows] = timed.held
            pack.allowance[timed.rows] = (1 - strength) * residual
            pack.weights[timed.rows] = weight * (strength > 0) * np.where(strength < 1, easing, 1)
    return [pack for similar in packs.values() for pack in similar]
