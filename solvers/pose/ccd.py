"""Cyclic coordinate descent (Welman): from leaves to root, each axis does its best alone.

With c and d the vectors from a joint to each point as it is and as it is wanted, the turn about
axis a that minimises sum w |R c - d|^2 is

    atan2(sum w a . (c x d),  sum w (c . d - (c . a)(d . a)))
"""

from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from .problem import Problem, State

LARGEST_EXTRAPOLATION = 0.15  # radians or lengths in two sweeps


@dataclass
class _Pairs:
    """Points and directions on bones, each with where it should be. Lengths are the problem's."""

    columns: np.ndarray  # (pairs,)
    now: np.ndarray  # (pairs, 3)
    wanted: np.ndarray  # (pairs, 3)
    is_point: np.ndarray  # (pairs, 1)
    weights: np.ndarray  # (pairs,)


def solve(problem: Problem, state: State, iterations: int) -> State:
    weights = problem.blended_weights(state)
    skeleton = problem.linkage.skeleton
    order = [
        int(c) for level in reversed(skeleton.levels) for c in level if c in problem.linkage.columns
    ]
    below = {column: [column, *skeleton.descendants(column)] for column in order}
    cost, trail = weights @ state.error**2, [state.values] * 2
    for _ in range(iterations):
        if cost < problem.tolerance**2:
            break
        pairs, values = _pairs(problem, state, weights), state.values.copy()
        for column in order:
            carried = np.isin(pairs.columns, below[column])
            if carried.any() and column in problem.turned:
                _turn(problem, state, values, column, pairs, carried)
            if carried.any() and column in problem.slid:
                _slide(problem, state, values, column, pairs, carried)
        trial = _extrapolated(problem, problem.state(values), trail[-2], weights)
        trail.append(trial.values)
        before, cost = cost, weights @ trial.error**2
        state = trial if cost < before else state
        if before - cost < 3e-3 * before:
            break
    return state


def _extrapolated(
    problem: Problem, state: State, earlier: np.ndarray, weights: np.ndarray
) -> State:
    """Near the end, sweeps creep along a valley: go on the way they are going while that helps."""
    drift = state.values - earlier
    while 0 < np.abs(drift).max() < LARGEST_EXTRAPOLATION:
        further = problem.state(state.values + drift)
        if weights @ further.error**2 >= weights @ state.error**2:
            break
        state, drift = further, 2 * drift
    return state


def _pairs(problem: Problem, state: State, weights: np.ndarray) -> _Pairs:
    """Any goal as pairs: each of its bones makes the least motion that would meet it."""
    linkage, rows = problem.linkage, []
    for index, goal in enumerate(linkage.goals):
        own, slopes = problem.owners == index, goal.signed(state.world)[1]
        counts = ~problem.one_sided[own] | (state.error[own] < 0)
        weight = (weights * problem.scales**2)[own].max()
        if not counts.any() or not weight:
            continue
        error = (state.error[own] / np.maximum(problem.scales[own], rot.TINY))[counts]
        part = slice(0, 3) if goal.angular else slice(3, 6)
        blocks = np.hstack([slope[0, counts, part] for _, slope in slopes])
        motions = -np.linalg.lstsq(blocks, error, rcond=1e-6)[0].reshape(-1, 3)
        for (bone, slope), motion in zip(slopes, motions, strict=True):
            column = linkage.slots[bone]
            if goal.angular:
                turned = rot.from_vector(motion).T
                rows += [
                    (column, *ends, False, weight / 2)
                    for ends in zip(rot.IDENTITY, turned, strict=True)
                ]
            else:
                point = _point_of(slope[0, counts], state.world.point(bone)[0]) / linkage.length
                rows.append(
                    (
                        column,
                        point,
                        point + motion,
                        True,
                        weight * np.sum(slope[0, counts, 3:] ** 2) / counts.sum(),
                    )
                )
    columns, now, wanted, is_point, shares = map(np.array, zip(*rows, strict=True))
    return _Pairs(columns, now, wanted, is_point[:, None], shares)


def _point_of(slope: np.ndarray, head: np.ndarray) -> np.ndarray:
    """The point nearest to a bone's head whose motion has this (rows, 6) slope."""
    levers = slope[:, :3] - rot.cross(head, slope[:, 3:])
    crossing = rot.cross_matrix(-slope[:, 3:]).reshape(-1, 3)
    return head + np.linalg.lstsq(crossing, levers.ravel(), rcond=1e-6)[0]


def _turn(
    problem: Problem,
    state: State,
    values: np.ndarray,
    column: int,
    pairs: _Pairs,
    carried: np.ndarray,
) -> None:
    joint = problem.turned.tolist().index(column)
    ranges, angles = problem.ranges.of_joint(joint), state.angles[joint][None].copy()
    pivots = pairs.is_point[carried] * state.world.heads[0, column] / problem.linkage.length
    arms = pairs.now[carried] - pivots
    # Welman's three sums, over every pair below the joint, all come from this one matrix.
    moments = (arms.T * pairs.weights[carried]) @ (pairs.wanted[carried] - pivots)
    frame = state.world.rotations[0, column]
    frame = frame * rot.determinant(frame)
    socket, turn = frame @ state.pose.rotation[0, column].T, rot.IDENTITY
    for axis in np.flatnonzero(problem.free[joint]):
        rate = turn @ frame @ ranges.axes(angles)[0, axis]
        along, m = rot.unit(rate), turn @ moments
        across = along @ (m[1, 2] - m[2, 1], m[2, 0] - m[0, 2], m[0, 1] - m[1, 0])
        facing = np.trace(m) - along @ m @ along
        if np.hypot(across, facing) > 1e-9:  # else the axis runs through every point
            share = _share(problem, problem.slots[joint, axis])
            angles[0, axis] += share * np.arctan2(across, facing) / max(rot.norm(rate), 0.5)
            angles = ranges.clamp(angles)
            turn = socket @ ranges.rotations(angles)[0] @ frame.T
    values[problem.slots[joint][problem.free[joint]]] = angles[0, problem.free[joint]]
    pairs.now[carried] = arms @ turn.T + pivots


def _slide(
    problem: Problem,
    state: State,
    values: np.ndarray,
    column: int,
    pairs: _Pairs,
    carried: np.ndarray,
) -> None:
    points = carried & pairs.is_point[:, 0]
    weights = pairs.weights[points]
    own = problem.joints.slides & (problem.linkage.columns == column)
    for freedom in np.flatnonzero(own).tolist():
        rate = state.motions[freedom, 3:] / problem.linkage.length
        gap = weights @ (pairs.wanted - pairs.now)[points] @ rate
        wanted = values[freedom] + _share(problem, freedom) * gap / (
            weights.sum() * (rate @ rate) + rot.TINY
        )
        wanted = np.clip(wanted, problem.low[freedom], problem.high[freedom])
        pairs.now[points] += (wanted - values[freedom]) * rate
        values[freedom] = wanted


def _share(problem: Problem, freedom: int) -> float:
    """The root of its mobility: a stiff joint comes last in a sweep, and gets little anyway."""
    return np.sqrt(problem.joints.mobility[freedom] / problem.joints.mobility.max())
