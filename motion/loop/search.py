"""Find the two frames of a clip between which it comes nearest to repeating."""

import numpy as np

from ...body.anatomy import UP, Body
from ...body.roles import FINGERS, part_of
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from .. import signals

SHORTEST = 0.25  # seconds
FEWEST = 4  # frames in a period
LOOK_AHEAD = 0.04  # seconds: a difference in speed counts as the distance made in this time
TURNING = 0.1  # leg lengths that a radian of turning counts as, since the loop has to go straight
STILL = 0.004  # leg lengths; poses that are nearer than this are all one pose
WORST = 0.5  # a gap that is more than this share of the motion between its ends is no cycle
AS_GOOD = 1.5  # the shortest cycle is taken of those whose gap is within this factor of the best
UNSEEN = 0.1  # or under this share, as when a stride falls between two frames
SEARCH_RATE, MOST_POSES = 30.0, 1500


def heading(body: Body, world: World) -> np.ndarray:
    """(frames,): the hips' turn about the vertical since the first frame."""
    hips = world.rotation(body.bone("hips"))
    return np.unwrap(rot.twist_angle(rot.product(hips, hips[0].T), UP))


def states(body: Body, world: World, rate: float) -> np.ndarray:
    """(frames, n): pose and speed, wherever the body is and whichever way it faces.

    The distance between two rows is the root mean square over the joints, in leg lengths.
    """
    roles = [role for role in body.map.bones if role != "root" and part_of(role) not in FINGERS]
    joints = np.stack([body.joint(world, role) for role in roles], axis=1) / body.leg_length
    angle = heading(body, world)
    speeds = signals.velocities(joints, max(1, round(rate / 30))) * rate * LOOK_AHEAD
    centre = body.pelvis(world) / body.leg_length
    centre[:, 2] = joints[..., 2].min(axis=1)
    both = np.concatenate([joints - centre[:, None], speeds], axis=1)
    local = rot.rotate(rot.about(UP, -angle)[:, None], both).reshape(len(world), -1)
    return np.column_stack([local / np.sqrt(len(roles)), TURNING * angle])


def gap_share(state: np.ndarray) -> float:
    """How far the last state is from the first, against the furthest that any gets."""
    distances = rot.norm(state - state[0])
    return float(distances[-1] / max(distances.max(), STILL))


def best_cycle(state: np.ndarray, rate: float) -> tuple[int, int] | None:
    """The first and last row, if any stretch comes back to where it began."""
    step = max(round(rate / SEARCH_RATE), int(np.ceil(len(state) / MOST_POSES)), 1)
    sparse = state[::step] - state.mean(axis=0)
    squares = (sparse**2).sum(axis=1)
    gaps = np.triu(np.sqrt((squares[:, None] + squares - 2 * sparse @ sparse.T).clip(min=0)))
    furthest = np.maximum.accumulate(gaps, axis=1)
    first, last = np.indices(gaps.shape)
    shortest = max(SHORTEST * rate, FEWEST)
    # With STILL added, a pause scores badly beside any real motion, and a twitch beside a stride.
    shares = np.where((last - first) * step >= shortest, (gaps + STILL) / (furthest + STILL), 1)
    if shares.min() > WORST:
        is_still = len(state) > shortest and gaps[0, -1] < 2 * STILL
        return (0, len(state) - 1) if is_still else None
    # Several laps close as well as one. Each stretch of good ends is one way to close it.
    best = np.unravel_index(shares.argmin(), shares.shape)
    lengths = np.where(
        shares <= np.clip(AS_GOOD * shares.min(), UNSEEN, WORST), last - first, len(state)
    )
    if lengths.min() < 0.75 * lengths[best]:
        best = np.unravel_index(
            np.where(lengths < 1.25 * lengths.min(), shares, 1).argmin(), shares.shape
        )
    return _sharpened(state, int(best[0]) * step, int(best[1]) * step, step)


def _sharpened(state: np.ndarray, first: int, last: int, step: int) -> tuple[int, int]:
    """The best last row of those that the coarse search passed over."""
    rows = np.arange(max(last - step + 1, first + FEWEST), min(last + step, len(state)))
    return first, int(rows[rot.norm(state[rows] - state[first]).argmin()])
