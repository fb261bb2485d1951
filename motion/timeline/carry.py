"""Carry goals through time: the run of poses that meets them and stays closest to an action.

With c[t] the corrections to the example, r the eased goals' residuals and x the limits' excess:

    minimise  imitation(c) + GOAL_WEIGHT sum huber(r) + LIMIT sum x^2

The Huber loss is reweighted between rounds. Key poses that meet their goals are not unknowns.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np

from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.egik import Imitation, corrected, solve_clip
from ...solvers.goals.within_limits import limit_goals
from ...solvers.joints import Joints
from ...solvers.kinematics import World, forward
from ...solvers.limits import Limits
from ...solvers.linkage import Linkage
from ...solvers.skeleton import Pose, Skeleton
from ...solvers.tasks import Task, part
from .. import signals
from .timed_goals import LEVER, TimedGoal, grouped, packed

# Against 1 for a radian of correction, with lengths in limbs. The artist's own limits outrank a
# goal; human ranges only steer the joints that a goal leaves free.
GOAL_WEIGHT, OWN_LIMIT, HUMAN_LIMIT = 1e7, 1e8, 3e2
IMITATION = Imitation(angles=1.0, angle_velocity=0.06, angle_acceleration=0.05)
HUBER_RADIUS = 1e-3  # limb lengths: a goal that is further out of reach pulls no harder
START_BEND = 0.3  # radians of bend that a straight limb starts from
FREE_TOLERANCE = 4.0  # tolerances that keys may stray where no goal is held
ROUNDS = (10, 10, 10)  # iterations; between rounds, goals that were missed get another start


@dataclass(frozen=True, eq=False)
class ClipSetup:
    """What every group of goals is solved on."""

    skeleton: Skeleton
    limits: Limits
    strict: Collection[int]  # the bones whose limits the artist set
    length: float  # of a limb
    tolerance: float  # a length
    rate: float  # frames per second


@dataclass(eq=False)
class Solution:
    """One group's goals, met as nearly as they can be."""

    setup: ClipSetup
    timed_goals: list[TimedGoal]
    chain: Chain
    free: np.ndarray  # (frames,) bool: the frames that may differ from the example
    pose: Pose
    world: World

    def misses(self) -> list[tuple[TimedGoal, np.ndarray]]:
        """For each goal, the (frames,) distance from being met, where it is in full force."""
        return [
            (d, d.spread(_errors(d, self.world, self.setup) * d.held, len(self.free)))
            for d in self.timed_goals
        ]

    def playback_error(self, played: World, solved: World, joints: bool = True) -> np.ndarray:
        """(frames,): how far what the keys play is from the solution, in tolerances.

        joints: count the joints on the way to the goals too.
        """
        length, between = self.setup.length, self.chain.bones if joints else set()
        bones = sorted(between.union(*(timed.bones for timed in self.timed_goals)))
        turn = rot.to_vector(
            played.rotations[:, bones] @ rot.transposed(solved.rotations[:, bones])
        )
        shift = rot.norm(played.heads[:, bones] - solved.heads[:, bones])
        result = np.maximum(shift, rot.norm(turn) * LEVER * length).max(axis=1) / FREE_TOLERANCE
        for timed in self.timed_goals:
            pairs = zip(timed.residuals(played), timed.residuals(solved), strict=True)
            gaps = timed.sizes([first - second for first, second in pairs], length)
            result[timed.rows] = np.maximum(result[timed.rows], gaps * timed.held)
        return result / self.setup.tolerance


def _errors(timed: TimedGoal, world: World, setup: ClipSetup) -> np.ndarray:
    return timed.sizes(timed.residuals(world), setup.length)


def carry(
    setup: ClipSetup, example: Pose, timed_goals: Sequence[TimedGoal], key_poses: np.ndarray
) -> Task[list[Solution]]:
    """key_poses: (frames,) bool. Those that meet their goals stay exactly as they are."""
    world = forward(setup.skeleton, example)
    timed_goals = [timed for timed in timed_goals if timed.strength.any()]
    share = 0.7 if any(timed.reserve for timed in timed_goals) else 1.0
    solutions = yield from part(_carry(setup, example, world, timed_goals, key_poses), 0, share)
    short = [
        timed
        for solution in solutions
        for timed, misses in solution.misses()
        if timed.reserve and misses.max() > setup.tolerance
    ]
    if short:
        timed_goals = [
            replace(d, chain=d.chain | d.reserve) if d in short else d for d in timed_goals
        ]
        solutions = yield from part(_carry(setup, example, world, timed_goals, key_poses), share, 1)
    return solutions


def _carry(
    setup: ClipSetup,
    example: Pose,
    world: World,
    timed_goals: Sequence[TimedGoal],
    key_poses: np.ndarray,
) -> Task[list[Solution]]:
    groups = grouped(timed_goals, setup.skeleton)
    solutions = []
    for index, group in enumerate(groups):
        chain = reduce(or_, (timed.chain for timed in group))
        free = _free_frames(setup, group, world, key_poses)
        solution = Solution(setup, group, chain, free, example, world)
        if free.any() and len(chain.joints(setup.limits)):
            task = _solve(solution)
            solution.pose = yield from part(task, index / len(groups), (index + 1) / len(groups))
            solution.world = forward(setup.skeleton, solution.pose)
        solutions.append(solution)
    return solutions


def _free_frames(
    setup: ClipSetup, group: list[TimedGoal], world: World, key_poses: np.ndarray
) -> np.ndarray:
    """The stretches, between key poses that meet the goals, in which something is not met."""
    active, unmet = np.zeros((2, len(world)), bool)
    for timed in group:
        active[timed.rows] |= timed.strength > 0
        unmet[timed.rows] |= timed.strength * _errors(timed, world, setup) > setup.tolerance
    return signals.hysteresis(unmet, active & (unmet | ~key_poses))


def _solve(solution: Solution) -> Task[Pose]:
    setup, example = solution.setup, solution.pose
    joints = solution.chain.joints(setup.limits)
    free = _free_freedoms(solution, joints)
    packs = packed(solution.timed_goals, solution.world)
    strict = [bone for bone in solution.chain.turns if bone in setup.strict]
    human = [bone for bone in solution.chain.turns if bone not in setup.strict]
    goals = [
        *packs,
        *limit_goals(setup.skeleton, setup.limits, strict, example, OWN_LIMIT),
        *limit_goals(setup.skeleton, setup.limits, human, example, HUMAN_LIMIT),
    ]
    linkage = Linkage(setup.skeleton, joints, goals, setup.length)
    base = linkage.compact(example)
    base_world = world = linkage.world(base)
    corrections = np.zeros(free.shape)
    for index, iterations in enumerate(ROUNDS):
        missed = np.zeros(len(example), bool)
        for pack, residual in zip(packs, linkage.residuals(world), strict=False):
            size = rot.norm(residual) * (pack.held if index else pack.weights.any(axis=1))
            missed |= size > setup.tolerance / setup.length / 5
            huber_scale = np.maximum(size / HUBER_RADIUS, 1)[:, None] if index else 1
            pack.weight = GOAL_WEIGHT * pack.weights / huber_scale
        if index and not missed[solution.free].any():
            break
        if index < len(ROUNDS) - 1:
            corrections += _start_bends(solution, joints, world) * free * missed[:, None]
        task = solve_clip(
            linkage,
            example,
            IMITATION,
            setup.rate,
            start=corrections,
            free=free,
            iterations=iterations,
            tolerance=2e-4,
        )
        corrections = yield from part(task, index / len(ROUNDS), (index + 1) / len(ROUNDS))
        world = linkage.world(linkage.moved(base, base_world, corrections))
    return corrected(linkage, example, corrections)


def _free_freedoms(solution: Solution, joints: Joints) -> np.ndarray:
    """(frames, freedoms) bool: a joint moves only while a goal that it serves is in force."""
    free = np.zeros((len(solution.free), len(joints)), bool)
    for timed in solution.timed_goals:
        turns, slides = (
            np.isin(joints.bones, list(b)) for b in (timed.chain.turns, timed.chain.slides)
        )
        free[timed.rows] |= (timed.strength > 0)[:, None] & np.where(joints.slides, slides, turns)
    return free & solution.free[:, None]


def _start_bends(solution: Solution, joints: Joints, world: World) -> np.ndarray:
    """(frames, freedoms) turns that bend nearly straight limbs a little, to their natural side.

    A straight limb cannot shorten to first order, so no gradient would bend it.
    """
    skeleton, limits = solution.setup.skeleton, solution.setup.limits
    bends = np.zeros((len(world), len(joints)))
    for end in sorted({bone for timed in solution.timed_goals for bone in timed.bones}):
        line = [b for b in skeleton.lineage(end) if b == end or b in solution.chain.turns]
        hinged = any(limits.of(bone).bend.any() for bone in line[1:-1])
        for below, bone, above in zip(line, line[1:], line[2:], strict=False):
            own = (joints.bones == bone) & ~joints.slides
            if not own.any() or (hinged and not limits.of(bone).bend.any()):
                continue
            upper = rot.unit(world.point(bone) - world.point(above))
            lower = rot.unit(world.point(below) - world.point(bone))
            frame = world.rotation(bone)
            axis = limits.of(bone).bend
            if not hinged:  # nothing says which way, so take the axis that is most across the limb
                axis = joints.axes[own][
                    np.abs(lower @ frame[0] @ joints.axes[own].T)[0].round(2).argmin()
                ]
            sense = rot.rotate(frame, axis) * rot.determinant(frame)[:, None]
            bend = np.arctan2(rot.dot(rot.cross(upper, lower), sense), rot.dot(upper, lower))
            straight = rot.angle_between(upper, lower) < (START_BEND if hinged else START_BEND / 30)
            bends[:, own] = np.outer((START_BEND - bend) * straight, joints.axes[own] @ axis)
    return bends
