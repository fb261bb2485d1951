"""Estimate the rate at which a clip was captured, from its tempo and from how it falls."""

from itertools import pairwise

import numpy as np

from ..body.anatomy import Body
from ..body.roles import ARM, LEG, SIDES
from ..solvers import rotations as rot
from ..solvers.kinematics import World
from . import signals

COMMON_RATES = {
    30.0: 1.0,
    60.0: 1.0,
    100.0: 0.3,
    120.0: 1.0,
    240.0: 0.1,
}  # rate: how often it is met

# Medians over public captures of walking, running, jumping and dancing; they vary by about 40%.
TURNING_TIME = 0.068  # seconds in which a limb's velocity changes by 80%
PEAK_SPEED = 11.0  # radians a second of the quickest limb, 98th percentile
TRAVELLING_SPREAD, CALM_SPREAD, FALLING_SPREAD = 0.4, 0.7, 0.15  # of an estimate's logarithm
CALM_DOUBT = 6.0  # an idle can be any number of times slower than a walk
GRAVITY = 9.81 / 0.83  # an adult's leg lengths per second squared
MASSES = {"thigh": 0.38, "shin": 0.16, "foot": 0.06, "upper_arm": 0.33, "forearm": 0.07}
MOST_FRAMES = 4000  # enough to tell


def clip_rate(body: Body, world: World, scene_rate: float, scene_odds: float) -> float:
    """The likeliest of the common rates and the scene's own, in frames per second.

    scene_odds: how much likelier than a common rate the scene's is, before seeing the motion.
    """
    world = World(world.matrix[:MOST_FRAMES])
    segments = [
        body.joint(world, f"{end}.{side}") - body.joint(world, f"{start}.{side}")
        for limb in (ARM, LEG)
        for side in SIDES
        for start, end in pairwise(limb)
        if f"{start}.{side}" in body and f"{end}.{side}" in body
    ]
    if len(world) < 8 or not segments:
        return scene_rate
    directions = rot.unit(np.stack(segments, axis=1))
    peak = np.percentile(rot.norm(np.diff(directions, axis=0)).max(axis=1), 98)
    if peak < 1e-5:
        return scene_rate
    tempo = 0.75 * np.log(_turning_frames(directions) / TURNING_TIME)
    tempo += 0.25 * np.log(PEAK_SPEED / peak)
    # A calm clip could be a slow one, so it says less.
    travels = rot.norm(np.ptp(body.pelvis(world), axis=0)) > body.leg_length
    falling = _rate_of_falls(body, world)
    odds = COMMON_RATES | {scene_rate: scene_odds}

    def likelihood(rate: float) -> float:
        misfit = ((np.log(rate) - tempo) / (TRAVELLING_SPREAD if travels else CALM_SPREAD)) ** 2
        if not travels:
            misfit = CALM_DOUBT * misfit / (CALM_DOUBT + misfit)
        if falling:
            misfit += (np.log(rate / falling) / FALLING_SPREAD) ** 2
        return np.log(odds[rate]) - misfit / 2

    return max(odds, key=likelihood)


def _rate_of_falls(body: Body, world: World) -> float | None:
    """The rate at which the body's arcs through the air match gravity, if it has any."""
    roles = {f"{part}.{side}": share / 2 for part, share in MASSES.items() for side in SIDES}
    if not (body.humanoid and all(role in body for role in roles)):
        return None
    heights = np.array([body.joint(world, role)[:, 2] for role in roles]) / body.leg_length
    centre, lowest = np.array(list(roles.values())) @ heights, heights.min(axis=0)
    falls, lengths = [], []
    for start, stop in signals.spans(lowest > np.percentile(lowest, 20) + 0.12):
        if stop - start >= 5:
            time = np.linspace(-1, 1, stop - start)
            arc = np.polyfit(time, centre[start:stop], 2)
            if np.std(np.polyval(arc, time) - centre[start:stop]) < -0.04 * arc[0]:
                falls.append(-8 * arc[0] / (stop - start - 1) ** 2)
                lengths.append(stop - start)
    return float(np.sqrt(GRAVITY / np.median(np.repeat(falls, lengths)))) if falls else None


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
