"""Let the feet decide the travel: what the bearing foot moves is taken from the whole body.

    shift'(t) = -(k travel(t) + rest(t)),

where k is the share of the travel that the steps do not account for, and `rest` is the slip that
then remains, smoothed. Lengths are in leg lengths.
"""

import numpy as np

from ...solvers import rotations as rot
from .. import signals
from ..contacts.feet import STILL_SPEED, haste
from ..contacts.support import Support

ROLL = 0.04  # of the travel: how far a clean capture's foot rolls on as it stands
LEAST_SHARE, MOST_SHARE = 0.08, 0.5  # beyond this, it glides on purpose
GOING = 0.3  # a second
STEP_TIME, ALIKE_FOR = 0.25, 0.1  # seconds; frames that are nearer share their noise
IN_PLACE = 0.4  # the range of hips that stay on the spot


def excess_share(support: Support) -> float:
    """The share of the travel that the bearing foot goes along with."""
    travel = signals.smoothed(support.pelvis_velocity[:, :2], STEP_TIME / 4 * support.rate)
    going = support.down & support.upright & (rot.norm(travel) > GOING)
    if going.sum() < STEP_TIME * support.rate:
        return 0.0
    slip, travel = support.velocity[going, :2], travel[going]
    shares = rot.dot(slip, travel) / rot.dot(travel, travel) - ROLL
    low, middle, high = np.percentile(shares, [25, 50, 75])
    chance = (high - low) / np.sqrt(len(shares) / support.rate / ALIKE_FOR)
    return float(middle) if abs(middle) > 1.5 * chance else 0.0


def skates(support: Support, doubt: float) -> bool:
    """Whether it steps, and yet the bearing foot hardly ever holds.

    doubt: the speed that noise gives a still foot.
    """
    if not (support.travels() or support.lasts()):
        return False
    down = support.down
    slip = rot.norm(support.velocity[down, :2])
    if np.mean(support.upright[down]) < 0.5 or np.median(slip) > support.speeds.mean() / 2:
        return False
    pace = rot.norm(signals.smoothed(support.pelvis_velocity, STEP_TIME * support.rate))
    holds = np.mean(slip < STILL_SPEED * haste(pace[down]) + doubt)
    return bool(LEAST_SHARE < abs(excess_share(support)) < MOST_SHARE or holds < 0.3)


def stays_put(support: Support) -> bool:
    return bool(rot.norm(np.ptp(support.pelvis[:, :2], axis=0)) < IN_PLACE)


def corrects(support: Support, shift: np.ndarray) -> bool:
    """Whether this shift mends the clip's travel, and does not give it a new one."""
    path = signals.smoothed(support.pelvis[:, :2], STEP_TIME * support.rate, keep_slope=True)
    travelled = rot.norm(np.diff(path, axis=0)).sum()
    return bool(rot.norm(shift).max() < max(MOST_SHARE * travelled, IN_PLACE))


def shift_to_steps(support: Support) -> np.ndarray:
    """(frames, 3)"""
    share = 0.0 if stays_put(support) else excess_share(support)
    excess = share * support.pelvis_velocity[:, :2]
    reach = round(STEP_TIME * support.rate)
    rest = signals.running_median(support.velocity[:, :2] - excess, support.down, reach)
    slip = excess + signals.smoothed(rest, reach / 2)
    shift = np.zeros_like(support.pelvis)
    shift[1:, :2] = -np.cumsum(slip[1:] + slip[:-1], axis=0) / (2 * support.rate)
    return shift
