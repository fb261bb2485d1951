"""Carry goals through time: the run of poses that meets them and stays closest to an action."""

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
from .demands import LEVER, Demand, grouped, relays

# Against 1 for a radian of correction, with lengths in limbs. The artist's own limits outrank a
# goal; human ranges only steer the joints that a goal leaves free.
FIRM, OWN_LIMIT, HUMAN_LIMIT = 1e7, 1e8, 3e2
IMITATION = Imitation(angles=1.0, angle_velocity=0.06, angle_acceleration=0.02)
STRAIN = 1e-3  # limb lengths: a goal that is further out of reach pulls no harder
NUDGE = 0.3  # radians of bend that a straight limb starts from
LOOSE = 4.0  # tolerances that keys may stray where no goal is held
ROUNDS = (10, 10, 10)  # iterations; between rounds, goals that were missed get another start


@dataclass(frozen=True, eq=False)
class Stage:
    """What every group of demands is solved on."""

    skeleton: Skeleton
    limits: Limits
    strict: Collection[int]  # the bones whose limits the artist set
    length: float  # of a limb
    tolerance: float  # a length
    rate: float  # frames per second


@dataclass(eq=False)
class Solution:
    """One group's demands, met as nearly as they can be."""

    stage: Stage
    demands: list[Demand]
    chain: Chain
    free: np.ndarray  # (frames,) bool: the frames that may differ from the example
    pose: Pose
    world: World

    def misses(self) -> list[tuple[Demand, np.ndarray]]:
        """For each demand, the (frames,) distance from being met, where it is in full force."""
        return [
            (d, d.spread(_errors(d, self.world, self.stage) * d.held, len(self.free)))
            for d in self.demands
        ]

    def strays(self, played: World, solved: World) -> np.ndarray:
        """(frames,): how far what the keys play is from the solution, in tolerances."""
        length = self.stage.length
        bones = sorted(self.chain.bones.union(*(demand.bones for demand in self.demands)))
        turn = rot.to_vector(
            played.rotations[:, bones] @ rot.transposed(solved.rotations[:, bones])
        )
        shift = rot.norm(played.heads[:, bones] - solved.heads[:, bones])
        result = np.maximum(shift, rot.norm(turn) * LEVER * length).max(axis=1) / LOOSE
        for demand in self.demands:
            pairs = zip(demand.residuals(played), demand.residuals(solved), strict=True)
            gaps = demand.sizes([first - second for first, second in pairs], length)
            result[demand.rows] = np.maximum(result[demand.rows], gaps * demand.held)
        return result / self.stage.tolerance


def _errors(demand: Demand, world: World, stage: Stage) -> np.ndarray:
    return demand.sizes(demand.residuals(world), stage.length)


def carry(
    stage: Stage, example: Pose, demands: Sequence[Demand], key_poses: np.ndarray
) -> Task[list[Solution]]:
    """key_poses: (frames,) bool. Those that meet their demands stay exactly as they are."""
    world = forward(stage.skeleton, example)
    demands = [demand for demand in demands if demand.strength.any()]
    share = 0.7 if any(demand.reserve for demand in demands) else 1.0
    solutions = yield from part(_carry(stage, example, world, demands, key_poses), 0, share)
    short = [
        demand
        for solution in solutions
        for demand, misses in solution.misses()
        if demand.reserve and misses.max() > stage.tolerance
    ]
    if short:
        demands = [replace(d, chain=d.chain | d.reserve) if d in short else d for d in demands]
        solutions = yield from part(_carry(stage, example, world, demands, key_poses), share, 1)
    return solutions


def _carry(
    stage: Stage, example: Pose, world: World, demands: Sequence[Demand], key_poses: np.ndarray
) -> Task[list[Solution]]:
    groups = grouped(demands, stage.skeleton)
    solutions = []
    for index, group in enumerate(groups):
        chain = reduce(or_, (demand.chain for demand in group))
        free = _free_frames(stage, group, world, key_poses)
        solution = Solution(stage, group, chain, free, example, world)
        if free.any() and len(chain.joints(stage.limits)):
            task = _solve(solution)
            solution.pose = yield from part(task, index / len(groups), (index + 1) / len(groups))
            solution.world = forward(stage.skeleton, solution.pose)
        solutions.append(solution)
    return solutions


def _free_frames(
    stage: Stage, group: list[Demand], world: World, key_poses: np.ndarray
) -> np.ndarray:
    """The stretches, between key poses that meet the demands, in which something is not met."""
    active, unmet = np.zeros((2, len(world)), bool)
    for demand in group:
        active[demand.rows] |= demand.strength > 0
        unmet[demand.rows] |= demand.strength * _errors(demand, world, stage) > stage.tolerance
    return signals.hysteresis(unmet, active & (unmet | ~key_poses))


def _solve(solution: Solution) -> Task[Pose]:
    stage, example = solution.stage, solution.pose
    joints = solution.chain.joints(stage.limits)
    free = _free_freedoms(solution, joints)
    lanes = relays(solution.demands, solution.world)
    strict = [bone for bone in solution.chain.turns if bone in stage.strict]
    human = [bone for bone in solution.chain.turns if bone not in stage.strict]
    goals = [
        *lanes,
        *limit_goals(stage.skeleton, stage.limits, strict, example, OWN_LIMIT),
        *limit_goals(stage.skeleton, stage.limits, human, example, HUMAN_LIMIT),
    ]
    linkage = Linkage(stage.skeleton, joints, goals, stage.length)
    base = linkage.compact(example)
    base_world = world = linkage.world(base)
    corrections = np.zeros(free.shape)
    for index, iterations in enumerate(ROUNDS):
        missed = np.zeros(len(example), bool)
        for lane, residual in zip(lanes, linkage.residuals(world), strict=False):
            size = rot.norm(residual) * (lane.held if index else lane.firmness.any(axis=1))
            missed |= size > stage.tolerance / stage.length / 5
            straining = np.maximum(size / STRAIN, 1)[:, None] if index else 1
            lane.weight = FIRM * lane.firmness / straining
        if index and not missed[solution.free].any():
            break
        if index < len(ROUNDS) - 1:
            corrections += _nudges(solution, joints, world) * free * missed[:, None]
        task = solve_clip(
            linkage,
            example,
            IMITATION,
            stage.rate,
            start=corrections,
            free=free,
            iterations=iterations,
            tolerance=2e-4,
        )
        corrections = yield from part(task, index / len(ROUNDS), (index + 1) / len(ROUNDS))
        world = linkage.world(linkage.moved(base, base_world, corrections))
    return corrected(linkage, example, corrections)


def _free_freedoms(solution: Solution, joints: Joints) -> np.ndarray:
    """(frames, freedoms) bool: a joint moves only while a demand that it serves is in force."""
    free = np.zeros((len(solution.free), len(joints)), bool)
    for demand in solution.demands:
        turns, slides = (
            np.isin(joints.bones, list(b)) for b in (demand.chain.turns, demand.chain.slides)
        )
        free[demand.rows] |= (demand.strength > 0)[:, None] & np.where(joints.slides, slides, turns)
    return free & solution.free[:, None]


def _nudges(solution: Solution, joints: Joints, world: World) -> np.ndarray:
    """(frames, freedoms) turns that bend nearly straight limbs a little, to their natural side.

    A straight limb cannot shorten to first order, so no gradient would bend it.
    """
    skeleton, limits = solution.stage.skeleton, solution.stage.limits
    nudges = np.zeros((len(world), len(joints)))
    for end in sorted({bone for demand in solution.demands for bone in demand.bones}):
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
            straight = rot.angle_between(upper, lower) < (NUDGE if hinged else NUDGE / 30)
            nudges[:, own] = np.outer((NUDGE - bend) * straight, joints.axes[own] @ axis)
    return nudges


def rejoined(example: Pose, bone: int, known: np.ndarray) -> Pose:
    """The example with a detached bone as far from its limb as on the `known` frames around.

    A foot that is keyed apart from its shin stays put between keys, and the shin drifts off it.
    """
    location = example.location.copy()
    for axis in range(3):
        location[:, bone, axis] = signals.bridged(location[:, bone, axis], known)
    return replace(example, location=location)
