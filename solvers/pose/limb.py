"""The analytic limb (Mahmud): the law of cosines, then the best place on the elbow's circle.

For segments of lengths a and b and a target at distance d, the bend is

    cos(bend) = (d^2 - a^2 - b^2) / (2 a b)

The swivel about the line to the target is then the one within limits that moves the elbow least.
"""

from dataclasses import replace

import numpy as np

from .. import rotations as rot
from ..goals.aim import Direction
from ..goals.orientation import Orientation
from ..goals.position import Position
from .batching import goal_offset
from .elbows import Elbow, bending_axis, joints_above
from .problem import Problem, State

CIRCLE = np.linspace(-np.pi, np.pi, 181)


def solve(problem: Problem, state: State, iterations: int) -> State:
    """Limb by limb, the locks' last. Further passes only share a wrist's twist with the forearm."""
    goals = problem.linkage.goals
    turns = {g.bone: g for g in goals if isinstance(g, Orientation | Direction)}
    for _ in range(iterations):
        if max(problem.misses(state)) < problem.tolerance:
            break
        for goal in goals:
            if isinstance(goal, Position):
                state = _place(problem, state, goal, turns.get(goal.bone))
        for turn in turns.values():
            state = _orient(problem, state, turn)
    return state


def _place(
    problem: Problem, state: State, goal: Position, turn: Orientation | Direction | None
) -> State:
    column, target = int(problem.linkage.slots[goal.bone]), np.reshape(goal.target, 3)
    wanted = None if turn is None or column not in problem.turned else _wanted(state, turn)
    if wanted is not None:  # the end bone's turn is known, so aim its head
        lever = state.world.point(goal.bone, goal_offset(goal))[0] - state.world.heads[0, column]
        target = target - wanted @ state.world.rotations[0, column].T @ lever
        goal = replace(goal, offset=None)
    joints, path = joints_above(problem, state, goal)
    if not joints:
        slides = problem.joints.slides
        step = np.zeros(len(slides))
        step[slides] = np.linalg.lstsq(state.motions[slides, 3:].T, target - path[-1], rcond=None)[
            0
        ]
        carries = np.isin(problem.linkage.columns, problem.linkage.skeleton.lineage(column))
        return problem.state(state.values + step * carries)
    if len(joints) == 1:
        return _turned(problem, state, joints[0], rot.between(path[1] - path[0], target - path[0]))

    limits = [problem.limits.of(problem.linkage.kept[joint]) for joint in joints]
    natural = [
        i for i, limit in enumerate(limits) if i and (limit.bend.any() or limit.hinge is not None)
    ]
    middle = (
        natural[-1] if natural else len(joints) - 1 - (joints[-1] == column and len(joints) > 2)
    )
    place = problem.turned.tolist().index(joints[middle])
    elbow = Elbow(joints[middle - 1], joints[middle], column, goal_offset(goal), place, True)
    state = _bend(problem, state, elbow, target)
    return _turned(problem, state, elbow.base, _swivel(problem, state, elbow, target, wanted))


def _bend(problem: Problem, state: State, elbow: Elbow, target: np.ndarray) -> State:
    """Make the limb as long as the way to the target."""
    upper, lower = elbow.segments(state.world.matrix[0])
    axis, gap = bending_axis(problem, state, elbow), target - state.world.heads[0, elbow.base]
    cosine, sine = upper @ rot.reject(lower, axis), upper @ rot.cross(axis, lower)
    needed = (gap @ gap - upper @ upper - lower @ lower) / 2 - (upper @ axis) * (lower @ axis)
    bend = np.arccos(np.clip(needed / max(np.hypot(cosine, sine), rot.TINY), -1, 1))
    return _turned(problem, state, elbow.middle, rot.about(axis, np.arctan2(sine, cosine) + bend))


def _swivel(
    problem: Problem, state: State, elbow: Elbow, target: np.ndarray, wanted: np.ndarray | None
) -> np.ndarray:
    """The base's world turn onto the target that is within limits and moves the elbow least."""
    upper, lower = elbow.segments(state.world.matrix[0])
    line = target - state.world.heads[0, elbow.base]
    swing, angles = rot.between(upper + lower, line), CIRCLE
    for _ in range(3):  # each time on a finer piece of the circle
        turns = rot.about(rot.unit(line), angles) @ swing
        excess = rot.norm(_excess(problem, state, elbow.base, turns))
        if wanted is not None:
            wrist = rot.transposed(turns) @ wanted @ state.world.rotations[0, elbow.end].T
            excess += 0.2 * rot.norm(_excess(problem, state, elbow.end, wrist))
        moved = rot.norm(turns @ upper - upper) / rot.norm(upper)
        best = (1e3 * excess + moved + 0.1 * np.abs(angles)).argmin()
        angles = angles[best] + (angles[1] - angles[0]) * np.linspace(-1, 1, 41)
    return turns[best]


def _wanted(state: State, turn: Orientation | Direction) -> np.ndarray:
    if isinstance(turn, Orientation):
        return np.reshape(turn.target, (3, 3))
    frame = state.world.rotation(turn.bone)[0]
    return rot.between(frame @ turn.axis, np.reshape(turn.target, 3)) @ frame


def _orient(problem: Problem, state: State, turn: Orientation | Direction) -> State:
    column = int(problem.linkage.slots[turn.bone])
    if column not in problem.turned:
        return state
    wanted = _wanted(state, turn)
    above = [c for c in problem.linkage.skeleton.lineage(column)[1:] if c in problem.turned]
    forearm = problem.turned.tolist().index(above[0]) if above else None
    if forearm is not None and problem.free[forearm, 1]:
        frame = state.world.rotations[0, column]
        values = state.values.copy()
        values[problem.slots[forearm, 1]] += _excess(problem, state, column, wanted @ frame.T)[1]
        state = problem.state(values)
    return _turned(problem, state, column, wanted @ state.world.rotations[0, column].T)


def _channel(state: State, column: int, turns: np.ndarray) -> np.ndarray:
    """A bone's rotation channel after (..., 3, 3) turns in world space."""
    frame = state.world.rotations[0, column]
    return state.pose.rotation[0, column] @ frame.T @ turns @ frame


def _excess(problem: Problem, state: State, column: int, turns: np.ndarray) -> np.ndarray:
    """(..., 3): how far such turns would take each of its angles past its limit."""
    ranges = problem.ranges.of_joint(problem.turned.tolist().index(column))
    angles = ranges.angles(_channel(state, column, turns)[..., None, :, :])
    return (angles - ranges.clamp(angles))[..., 0, :]


def _turned(problem: Problem, state: State, column: int, turn: np.ndarray) -> State:
    pose = state.pose.copy()
    pose.rotation[0, column] = _channel(state, column, turn)
    return problem.state(problem.values_of(pose))
