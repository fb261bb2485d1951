"""Wild frames: the body jumps away from its path, and is back on it a moment later."""

import numpy as np

from ...body.anatomy import Body
from ...body.roles import SIDES
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ...solvers.skeleton import Pose
from .. import signals

# Seconds. Anything longer may be a pose that an animator holds for two frames.
LONGEST = 1 / 30
# Leg lengths: of a jump in one limb alone, which a flick can resemble, and in two at once.
ALONE, TOGETHER = 0.25, 0.07
OVER_NOISE = 4.0
LIMB_JOINTS = (("shin", "foot"), ("forearm", "hand"))


def find_wild_frames(body: Body, world: World, rate: float) -> np.ndarray:
    """(frames,) bool"""
    limbs = [[f"{part}.{side}" for part in parts] for parts in LIMB_JOINTS for side in SIDES]
    limbs = [limb for limb in limbs if all(role in body for role in limb)]
    wild = np.zeros(len(world), bool)
    if not limbs:
        return wild
    joints = np.stack([body.joint(world, role) for limb in limbs for role in limb], axis=1)
    moves = np.diff(joints, axis=0) / body.leg_length
    for length in range(1, min(max(1, round(LONGEST * rate)), len(moves) - 3) + 1):
        jumps = _jumps(moves, length).reshape(-1, len(limbs), 2).max(axis=2)
        found = (jumps > ALONE).any(axis=1) | ((jumps > TOGETHER).sum(axis=1) > 1)
        starts = np.flatnonzero(found) + 2
        wild |= signals.span_mask(starts[:, None] + [0, length], len(wild))
    return wild


def _jumps(moves: np.ndarray, length: int) -> np.ndarray:
    """(frames, joints): how far each leaves an otherwise even path for this many frames."""
    before, after = moves[: -length - 2], moves[length + 2 :]
    even = (before + after) / 2
    away, back = moves[1 : -length - 1] - even, moves[length + 1 : -1] - even
    size = np.minimum(rot.norm(away), rot.norm(back))
    if size.max() <= TOGETHER:
        return size
    returns = (rot.norm(away + back) < 0.6 * size) & (rot.norm(after - before) < size)
    return size * (returns & (size > OVER_NOISE * np.median(size, axis=0)))


def bridge_frames(pose: Pose, wild: np.ndarray) -> None:
    """Blend across these frames from their neighbours. Changes `pose`."""
    for start, stop in signals.spans(wild):
        ends = pose.of_frames([start - 1, stop])
        blend = signals.resampled(ends, np.linspace(0, 1, stop - start + 2)[1:-1])
        pose.location[start:stop], pose.rotation[start:stop] = blend.location, blend.rotation
        pose.placement[start:stop] = blend.placement
