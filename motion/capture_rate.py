"""Estimate the rate at which a clip was captured, from how quickly its limbs move."""

import numpy as np

from ..solvers import rotations as rot

COMMON_RATES = {30.0: 1.0, 60.0: 1.0, 120.0: 1.0, 240.0: 0.1}  # rate: how often it is met

# Medians over public captures of walking, running, jumping and dancing; they vary by about 40%.
TURNING_TIME = 0.068  # seconds in which a limb's velocity changes by 80%
PEAK_SPEED = 11.0  # radians a second of the quickest limb, 98th percentile
TRAVELLING_SPREAD, CALM_SPREAD = 0.4, 0.7  # of the estimate's logarithm


def estimate_rate(
    directions: np.ndarray, travels: bool, scene_rate: float, scene_odds: float
) -> float:
    """The likeliest of the common rates and the scene's own.

    directions: (frames, segments, 3) unit vectors along the limbs.
    travels: whether the body moves about. A calm clip could be a slow one, so it says less.
    scene_odds: how much likelier than a common rate the scene's is, before seeing the motion.
    """
    if len(directions) < 8 or not directions.size:
        return scene_rate
    directions = directions[:4000]
    peak = np.percentile(rot.norm(np.diff(directions, axis=0)).max(axis=1), 98)
    if peak < 1e-5:
        return scene_rate
    guess = 0.75 * np.log(_turning_frames(directions) / TURNING_TIME)
    guess += 0.25 * np.log(PEAK_SPEED / peak)
    spread = TRAVELLING_SPREAD if travels else CALM_SPREAD
    odds = COMMON_RATES | {scene_rate: scene_odds}
    return max(odds, key=lambda r: np.log(odds[r]) - ((np.log(r) - guess) / spread) ** 2 / 2)


def _turning_frames(directions: np.ndarray) -> float:
    """The lag at which second differences reach 0.8 of first ones.

    Noise lifts that ratio at short lags, so the search runs from long lags down.
    """
    lags = [lag for lag in (48, 32, 22, 15, 10, 7, 5, 3, 2, 1) if 2 * lag + 2 < len(directions)]
    found = []
    for lag in lags:
        first = directions[lag:] - directions[:-lag]
        second = first[lag:] - first[:-lag]
        ratio = np.sqrt((np.mean(second**2) + 1e-20) / (np.mean(first**2) + 1e-20))
        found.append((ratio, lag))
        if ratio < 0.8:
            break
    ratio, lag = min(found)
    return float(lag * 0.8 / max(ratio, 0.1))
