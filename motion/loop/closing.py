"""The example for a loop: the clip, with the difference between its ends spread over it."""

import numpy as np

from ...body.anatomy import UP, Body
from ...solvers import rotations as rot
from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose
from ..cycles import turned
from ..whole_body.travel import move_body
from .search import heading

EASE = 0.15  # seconds either side of the seam in which the two speeds are brought to one


def closing_offsets(gap: np.ndarray, steps: np.ndarray, rate: float) -> np.ndarray:
    """What to add on each frame so that both ends have one value and one speed.

    gap: the last value less the first. steps: (frames - 1, ...) from each frame to the next.
    """
    period, column = len(steps), (-1, *[1] * gap.ndim)
    # The speeds at the very ends, so that a curve that bends through the seam is left to.
    jump = (3 * steps[-1] - steps[-2]) / 2 - (3 * steps[0] - steps[1]) / 2
    time = np.arange(period + 1.0)
    ease = min(max(EASE * rate, 3), period / 2)
    bump = time * (1 - time / ease).clip(min=0) ** 2
    ramp, bumps = (0.5 - time / period).reshape(column), (bump + bump[::-1]).reshape(column)
    return ramp * gap + bumps * jump / 2


def closed_values(values: np.ndarray, rate: float) -> np.ndarray:
    return values + closing_offsets(values[-1] - values[0], np.diff(values, axis=0), rate)


def _closed_turns(turns: np.ndarray, rate: float) -> np.ndarray:
    offsets = closing_offsets(turned(turns[0], turns[-1]), turned(turns[:-1], turns[1:]), rate)
    return rot.product(rot.from_vector(offsets), turns)


def straightened_path(body: Body, world: World) -> np.ndarray:
    """(frames, 3): the pelvis's path, had the body ended facing as it began."""
    pelvis, angle = body.pelvis(world), heading(body, world)[-1]
    angle = (angle + np.pi) % (2 * np.pi) - np.pi  # a pirouette already does
    share = 0.5 - (np.arange(len(pelvis) - 1) + 0.5) / (len(pelvis) - 1)
    steps = rot.rotate(rot.about(UP, angle * share), np.diff(pelvis, axis=0))
    return np.cumsum(np.vstack([pelvis[0], steps]), axis=0)


def closed_in_place(body: Body, pose: Pose, path: np.ndarray, rate: float) -> Pose:
    """Every channel ends as it began, and the pelvis keeps to the path less its travel."""
    placement = pose.placement.copy()
    sizes = pose.placement[0, :3, :3]  # whatever scale and mirroring the object has
    placement[:, :3, :3] = (
        _closed_turns(rot.orthonormal(pose.placement[:, :3, :3] @ np.linalg.inv(sizes)), rate)
        @ sizes
    )
    placement[:, :3, 3] = _from_start(pose.placement[:, :3, 3], rate)
    location = _from_start(pose.location, rate)
    turns, scale = _closed_turns(pose.rotation, rate), closed_values(pose.scale, rate)
    result = Pose(location, turns, scale, placement)
    wanted = _from_start(path, rate)
    wanted[:, 2] = closed_values(path[:, 2], rate)
    move_body(body, result, wanted - body.pelvis(forward(body.skeleton, result)))
    return result


def _from_start(values: np.ndarray, rate: float) -> np.ndarray:
    """Closed, and beginning where they did: these may hold the travel, which is put back later."""
    closed = closed_values(values, rate)
    return closed - closed[0] + values[0]
