"""Clips whose last pose is their first: tell one, lay it out for a solve, and keep it repeating."""

import numpy as np

from ..body.anatomy import Body
from ..solvers import rotations as rot
from ..solvers.clip.periodic import Cycle
from ..solvers.kinematics import forward
from ..solvers.skeleton import Pose

MARGIN = 1.0  # seconds, in which a clip's open end is forgotten
SAME_PLACE, SAME_TURN = 0.003, np.radians(2)  # the place is in leg lengths
SHORTEST = 2  # frames in a period


def cycle_of(period: int, rate: float) -> Cycle:
    return Cycle(period, max(round(MARGIN * rate), 8))


def is_closed(body: Body, pose: Pose) -> bool:
    """Whether a clip ends in the pose that it began with, wherever it has got to."""
    if len(pose) <= SHORTEST:
        return False
    ends = forward(body.skeleton, pose.of_frames([0, len(pose) - 1]))
    bones = [body.bone(role) for role in body.map.bones if role != "root"]
    travel, near = np.diff(body.pelvis(ends), axis=0)[0], SAME_PLACE * body.leg_length
    gaps = rot.norm(np.diff(ends.heads[:, bones], axis=0) - travel)
    turns = turned(*ends.rotations[:, bones])
    return bool(gaps.max() <= near and rot.norm(turns).max() <= SAME_TURN)


def turned(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The rotation vectors that take each of `start` to `end`, in the space that both are in."""
    return rot.to_vector(rot.product(end, rot.transposed(start)))


def unrolled(pose: Pose, cycle: Cycle) -> Pose:
    """One period and its closing frame, played on for as long as the cycle is laid out."""
    laps, rows = np.divmod(np.arange(cycle.frames), cycle.period)
    result = pose.of_frames(rows)
    result.location += laps[:, None, None] * (pose.location[-1] - pose.location[0])
    result.placement[:, :3, 3] += laps[:, None] * (pose.placement[-1] - pose.placement[0])[:3, 3]
    return result


def fold(pose: Pose, cycle: Cycle) -> None:
    """Make a laid-out pose repeat exactly, but for its travel. In place."""
    own, twin, share = cycle.twins(len(pose))
    near = np.flatnonzero(share)  # a seam; elsewhere a lap takes the middle one's turns as they are
    blended = rot.blend(pose.rotation[own[near]], pose.rotation[twin[near]], share[near, None])
    pose.rotation[:] = rot.taken(pose.rotation, own, 0)
    pose.rotation[near] = blended
    pose.location[:] = cycle.folded(pose.location, travels=True)
