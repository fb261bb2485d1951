"""A body that rests on both its ends, as it lies or crawls, takes the lie of the ground."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import UP, Body
from ...body.roles import SIDES, part_of
from ...solvers import rotations as rot
from ...solvers.kinematics import forward_some
from ...solvers.skeleton import Pose
from .. import signals
from ..ground import STEEPEST, Ground
from .solve import WholeBody, solved_rows

FORE = ("hand", "elbow", "chest", "head")  # the zones of the front end; the others are behind
SPREAD = ("hand", "upper_arm", "thigh", "shin", "foot")  # the ground is sounded under these joints
LEAST_SPAN = 0.05  # legs. Along a way in which the body spreads less, a slope does not show
LAYING_TIME = 0.2  # seconds


@dataclass(frozen=True, eq=False)
class Lying:
    share: np.ndarray  # (frames,): how far it does
    turn: np.ndarray  # (frames, 3, 3): that share of the way from level to the ground's plane
    level: np.ndarray  # (frames,): that plane's height under the pelvis


def find_lying(problem: WholeBody, pose: Pose, ground: Ground) -> Lying | None:
    """None if it never does. On one end alone, as on its feet or in a handstand, it stays plumb."""
    rows, rate = solved_rows(len(pose), problem.performance.rate)
    fore, hind = np.zeros(len(rows)), 1.0 * problem.footing.grounded[rows].any(axis=1)
    for contact in problem.touches.resting if problem.touches else ():
        end = fore if part_of(contact.part) in FORE else hind
        np.maximum(end, contact.strength, out=end)
    share = signals.smoothed(fore * hind, LAYING_TIME * rate)
    if not share.any():
        return None
    planes = np.zeros((len(rows), 3))
    sounded = np.flatnonzero(signals.widest(share > 0, round(3 * LAYING_TIME * rate)))
    planes[sounded] = _planes(problem.body, pose.of_frames(rows[sounded]), ground, rows[sounded])
    slope = signals.smoothed(planes[:, :2], LAYING_TIME * rate)
    slope *= STEEPEST / np.maximum(rot.norm(slope), STEEPEST)[:, None]
    share, level, x, y = (
        np.interp(np.arange(len(pose)), rows, each)
        for each in (share, planes[:, 2], *(share * slope.T))
    )
    return Lying(share, rot.between(UP, np.column_stack([-x, -y, np.ones(len(pose))])), level)


def _planes(body: Body, pose: Pose, ground: Ground, rows: np.ndarray) -> np.ndarray:
    """(frames, 3): a, b and c of the least-squares z = a x + b y + c, about the pelvis."""
    roles = [role for part in SPREAD for side in SIDES if (role := f"{part}.{side}") in body]
    world = forward_some(body.skeleton, pose, [body.bone(role) for role in ("hips", *roles)])
    points = np.stack([body.joint(world, role) for role in roles], axis=1)
    heights = ground.of_frames(rows).heights(points)
    terms = points - body.pelvis(world)[:, None]
    terms[..., 2] = 1
    ridge = len(roles) * (LEAST_SPAN * body.leg_length) ** 2 * np.diag([1, 1, 0])
    return np.linalg.solve(
        rot.transposed(terms) @ terms + ridge, rot.transposed(terms) @ heights[..., None]
    )[..., 0]
