"""Straight limbs. No joint of one can shorten it to first order, so no solver would bend it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from ..goals.base import Goal
from .batching import goal_offset
from .limited_step import limited_step
from .nlp import LOCK_WEIGHT
from .problem import TOLERANCE, Problem, State

STRAIGHT = np.radians(8)
LOCKED_BACK = np.radians(-30)  # a knee bent further backward than this was meant to be
LARGEST_START_BEND = 0.6
BEND_TRACE = 0.004  # radians: a bend too small to see, that still tells which way a limb was bent


@dataclass(frozen=True, eq=False)
class Elbow:
    """The middle of a limb. Bones are columns of the problem's compact skeleton."""

    base: int
    middle: int
    end: int
    offset: np.ndarray  # of the limb's end, in that bone's space
    joint: int  # the middle's place among the turning bones
    bends_alone: bool  # no other joint lies between the base and the end

    def segments(self, matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The upper and lower part as vectors, for (bones, 4, 4) matrices."""
        base, middle = matrices[self.base, :3, 3], matrices[self.middle, :3, 3]
        end = matrices[self.end, :3, 3] + matrices[self.end, :3, :3] @ self.offset
        return middle - base, end - middle


def joints_above(problem: Problem, state: State, goal: Goal) -> tuple[list[int], np.ndarray]:
    """The columns that swing a goal's point, one for each pivot from the top down; and its path."""
    column = int(problem.linkage.slots[goal.bones[0]])
    line = [c for c in reversed(problem.linkage.skeleton.lineage(column)) if c in problem.turned]
    places = np.vstack(
        [state.world.heads[0, line], state.world.point(goal.bones[0], goal_offset(goal))]
    )
    joints: list[int] = []
    for index, joint in enumerate(line):
        apart = rot.norm(places[index + 1] - places[index]) > 1e-4 * problem.linkage.length
        limit = problem.limits.of(problem.linkage.kept[joint])
        if apart and not (limit.held[0] and limit.held[2] and joints):
            joints.append(joint)
    return joints, np.vstack([state.world.heads[0, joints], places[-1]])


def find_elbows(problem: Problem, state: State, goals: Sequence[Goal]) -> list[Elbow]:
    """Knees, elbows and hinges above each goal; in a chain that has none, the middle joint."""
    found: dict[int, Elbow] = {}
    for goal in goals:
        if goal.angular or len(goal.bones) > 2:
            continue
        joints, path = joints_above(problem, state, goal)
        ends = [(joint, np.zeros(3)) for joint in joints]
        ends.append((int(problem.linkage.slots[goal.bones[0]]), goal_offset(goal)))
        limits = [problem.limits.of(problem.linkage.kept[joint]) for joint in joints]
        inner = range(1, len(joints))
        spans = [
            (i - 1, i, i + 1) for i in inner if limits[i].bend.any() or limits[i].hinge is not None
        ]
        if inner and not spans:
            imbalance = np.abs(rot.norm(path - path[0]) - rot.norm(path - path[-1]))
            spans = [(0, 1 + int(imbalance[1:-1].argmin()), len(joints))]
        for base, middle, end in spans:
            place = problem.turned.tolist().index(joints[middle])
            elbow = Elbow(joints[base], joints[middle], *ends[end], place, end - base == 2)
            found.setdefault(joints[middle], elbow)
    return list(found.values())


def unstraightened(
    problem: Problem, elbows: list[Elbow], state: State, wanted: np.ndarray
) -> State:
    """The state with each straight limb that has to shorten bent to its natural side.

    wanted: (rows,) bool, those of the goals.
    """
    straight = []
    for elbow in elbows:
        upper, lower = elbow.segments(state.world.matrix[0])
        if upper @ lower > np.cos(LOCKED_BACK) * np.sqrt((upper @ upper) * (lower @ lower)):
            axis = bending_axis(problem, state, elbow)
            angle = np.arctan2(rot.cross(upper, lower) @ axis, upper @ lower)
            if angle < STRAIGHT and axis.any():
                straight.append((elbow, axis, angle, rot.norm(upper), rot.norm(lower)))
    if not straight or np.abs(state.error * (wanted | problem.locked)).max() < TOLERANCE:
        return state

    bends = []
    needs = _shortenings(problem, state, [entry[0] for entry in straight], wanted)
    for (elbow, axis, angle, upper, lower), need in zip(straight, needs, strict=True):
        if need > TOLERANCE * problem.linkage.length:
            bend = np.sqrt(angle**2 + 2 * need * (upper + lower) / (upper * lower))
            most = LARGEST_START_BEND if elbow.bends_alone else STRAIGHT
            bends.append((elbow, axis * (min(bend, most) - angle)))
    return _bent(problem, state, bends)


def _shortenings(
    problem: Problem, state: State, elbows: list[Elbow], wanted: np.ndarray
) -> np.ndarray:
    """How much shorter one step would make each limb, if limbs could telescope."""
    motions, mobility = state.motions.copy(), problem.joints.mobility.copy()
    freedoms = [problem.slots[e.joint][problem.free[e.joint]][0] for e in elbows]
    for elbow, freedom in zip(elbows, freedoms, strict=True):
        along = rot.unit(np.add(*elbow.segments(state.world.matrix[0])))
        motions[freedom] = 0
        motions[freedom, 3:] = -along * problem.linkage.length
        mobility[freedom] /= 10  # about what a bend of 35 degrees has
    jacobian = problem.jacobian(state.terms, motions, state.world)
    # The telescopes take the place of angles, and start at the lower ends of their ranges.
    bounds = problem.low.copy(), problem.high.copy()
    problem.low[freedoms], problem.high[freedoms] = state.values[freedoms], np.inf
    weights = np.where(problem.locked, LOCK_WEIGHT, wanted)
    damping = (
        0.1 * (rot.norm(state.error * wanted) + rot.norm(state.error * problem.locked)) / mobility
    )
    step, _ = limited_step(problem, state, state.residual, jacobian, weights, damping)
    problem.low, problem.high = bounds
    return step[freedoms] * problem.linkage.length


def bending_axis(problem: Problem, state: State, elbow: Elbow) -> np.ndarray:
    """The world axis of a positive bend: the natural one, else the present or the resting one."""
    limit = problem.limits.of(problem.turning[elbow.joint])
    frame = state.world.rotations[0, elbow.middle]
    frame = frame * rot.determinant(frame)  # axes of turning do not mirror
    hinge = None
    if limit.hinge is not None:
        hinge = rot.unit(state.motions[problem.slots[elbow.joint, 2 if limit.held[0] else 0], :3])
    if limit.bend.any():
        return frame @ limit.bend if hinge is None else hinge * np.sign(limit.bend @ limit.hinge)

    upper, lower = map(rot.unit, elbow.segments(state.world.matrix[0]))
    own = problem.slots[elbow.joint][problem.free[elbow.joint]]
    rest = problem.linkage.skeleton.rest
    resting = rot.cross(*map(rot.unit, elbow.segments(rest))) @ rest[elbow.middle, :3, :3]
    descent = -(state.error @ state.jacobian[:, own]) @ state.motions[own, :3]
    candidates = (
        (rot.cross(upper, lower), BEND_TRACE / 4),
        (frame @ resting, BEND_TRACE / 4),
        (descent, 1e-3 * rot.norm(state.error)),
        (frame[:, 0], 0.5),
        (frame[:, 2], 0.5),
    )
    for axis, least in candidates:
        axis = rot.reject(axis, lower) if hinge is None else hinge * (axis @ hinge)
        if rot.norm(axis) > least:
            return rot.unit(axis)
    return np.zeros(3)


def with_bend_traces(problem: Problem, elbows: list[Elbow], start: State, state: State) -> State:
    """Limbs that were pulled straight keep a trace of their bend, and so come back the same way."""
    bends = []
    for elbow in elbows:
        if problem.limits.of(problem.turning[elbow.joint]).bend.any():
            continue
        was, now = (
            rot.cross(*map(rot.unit, elbow.segments(each.world.matrix[0])))
            for each in (start, state)
        )
        upper, lower = elbow.segments(state.world.matrix[0])
        if rot.norm(was) > BEND_TRACE / 4 and rot.norm(now) < 5 * BEND_TRACE and upper @ lower > 0:
            carried = state.world.rotations[0, elbow.base] @ start.world.rotations[0, elbow.base].T
            axis = rot.unit(rot.reject(carried @ was, rot.unit(upper)))
            if now @ axis < BEND_TRACE * 0.9 or rot.angle_between(now, axis) > 0.1:
                bends.append((elbow, axis * BEND_TRACE - now))
    return _bent(problem, state, bends)


def _bent(problem: Problem, state: State, bends: list[tuple[Elbow, np.ndarray]]) -> State:
    """Turn elbows by world rotation vectors, and their bases back so that the ends stay in line."""
    if not bends:
        return state
    pose = state.pose.copy()
    for elbow, turn in bends:
        upper, lower = map(rot.norm, elbow.segments(state.world.matrix[0]))
        for column, share in ((elbow.middle, 1.0), (elbow.base, -lower / (upper + lower))):
            frame = state.world.rotations[0, column]
            local = share * rot.determinant(frame) * turn @ frame
            pose.rotation[0, column] = pose.rotation[0, column] @ rot.from_vector(local)
    return problem.state(problem.values_of(pose))
