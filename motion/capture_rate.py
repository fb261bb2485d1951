"""Estimate the rate at which a clip was captured: from its steps, its falls and its tempo.

Each clue gives a rate, and is taken to be off by a factor whose logarithm has Student's t
distribution. So one clue that is far out, such as a cartwheel read as a fall, is outvoted.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..body.anatomy import Body
from ..body.roles import ARM, LEG, SIDES
from ..solvers import rotations as rot
from ..solvers.kinematics import World
from . import signals

CERTAIN = 1e30  # odds that no evidence overturns
COMMON_RATES = {30.0: 1.0, 60.0: 0.3, 100.0: 0.25, 120.0: 1.0, 240.0: 0.05}  # how often each is met

# Medians over public captures of walking, running, jumping, dancing and chores.
TURNING_TIME = 0.068  # seconds in which a limb's velocity changes by 80%
PEAK_SPEED = 11.0  # radians a second of the quickest limb, 98th percentile
CALM = 1.8  # times slower than those, for a performer who stays on the spot
IDLE_RATE = 100.0  # a calm clip that seems faster than this is more likely just slow
SWING_TIME = 0.3  # seconds for which a stepping foot has over half its top speed
TAKE_TIME = 8.0  # seconds that a take lasts
# Of each estimate's logarithm.
TEMPO_SPREAD, CALM_SPREAD, STEP_SPREAD, FALL_SPREAD, TAKE_SPREAD = 0.4, 0.6, 0.2, 0.12, 1.3
TAILS = 5  # degrees of freedom; fewer forgive a stray clue more
GRAVITY = 9.81 / 0.83  # an adult's leg lengths per second squared
MASSES = {"thigh": 0.38, "shin": 0.16, "foot": 0.06, "upper_arm": 0.33, "forearm": 0.07}
SHORTEST_STEP = 0.15  # leg lengths
MOST_FRAMES = 4000  # enough to tell


class Clue(NamedTuple):
    rate: float
    spread: float

    def log_likelihood(self, rate: float) -> float:
        misfit = (np.log(rate / self.rate) / self.spread) ** 2
        return float(-(TAILS + 1) / 2 * np.log1p(misfit / TAILS))


# Limbs that shake by this much were tracked in video, which seldom runs at another rate.
VIDEO_JITTER, VIDEO = np.radians(1), Clue(30, 0.35)


def clip_rate(body: Body, world: World, scene_rate: float, scene_odds: float) -> float:
    """The likeliest of the common rates and the scene's own, in frames per second.

    scene_odds: how much likelier than a common rate the scene's is, before seeing the motion.
    """
    clues = [] if scene_odds >= CERTAIN else find_clues(body, world)
    odds = COMMON_RATES | {scene_rate: max(scene_odds, COMMON_RATES.get(scene_rate, 0))}

    def log_odds(rate: float) -> float:
        return np.log(odds[rate]) + sum(clue.log_likelihood(rate) for clue in clues)

    return max(odds, key=log_odds) if clues else scene_rate


def find_clues(body: Body, world: World) -> list[Clue]:
    """Empty if the limbs do not move."""
    length, world = Clue(len(world) / TAKE_TIME, TAKE_SPREAD), World(world.matrix[:MOST_FRAMES])
    segments = [
        body.joint(world, f"{end}.{side}") - body.joint(world, f"{start}.{side}")
        for limb in (ARM, LEG)
        for side in SIDES
        for start, end in pairwise(limb)
        if f"{start}.{side}" in body and f"{end}.{side}" in body
    ]
    if len(world) < 8 or not segments:
        return []
    directions = rot.unit(np.stack(segments, axis=1))
    travels = bool(rot.norm(np.ptp(body.pelvis(world), axis=0)) > body.leg_length)
    if not (tempo := _tempo(_steadied(directions), travels)):
        return []
    video = VIDEO if _jitter(directions) > VIDEO_JITTER else None
    clues = tempo, _steps(body, world), _falls(body, world), length, video
    return [clue for clue in clues if clue]


def _jitter(values: np.ndarray) -> float:
    """Third differences of white noise are sqrt(20) times its size; those of motion are tiny."""
    third = rot.norm(np.diff(values, n=3, axis=0)).mean(axis=1)
    return float(np.percentile(third, 25) / np.sqrt(20))


def _steadied(values: np.ndarray) -> np.ndarray:
    """Without single wild frames, and blurred until jitter is a small part of the motion."""
    # A wild frame stands out from both neighbours by more than those differ, as no peak does.
    middle, across = (values[2:] + values[:-2]) / 2, rot.norm(values[2:] - values[:-2]).sum(axis=1)
    bulge = rot.norm(values[1:-1] - middle).sum(axis=1)
    wild = bulge > np.maximum(across, 4 * np.median(bulge))
    values = values.copy()
    values[1:-1][wild] = middle[wild]
    jitter = _jitter(values)
    for sigma in (0, 0.7, 1, 1.5, 2, 3, 4, 6):
        blurred = signals.smoothed(values, sigma, keep_slope=True)
        left = jitter * min(1.4, 0.38 / max(sigma, 0.1) ** 1.5)  # in a change between frames
        if left < 0.2 * rot.norm(np.diff(blurred, axis=0)).mean():
            break
    return blurred


def _tempo(directions: np.ndarray, travels: bool) -> Clue | None:
    peak = np.percentile(rot.norm(np.diff(directions, axis=0)).max(axis=1), 98)
    if peak < 1e-5:
        return None
    rate = (_turning_frames(directions) / TURNING_TIME * PEAK_SPEED / peak) ** 0.5
    if travels:
        return Clue(rate, TEMPO_SPREAD)
    # An idle can be any number of times slower than a walk, so the slower it is, the less it says.
    return Clue(rate / CALM, CALM_SPREAD + np.log(max(rate / CALM / IDLE_RATE, 1)))


def _turning_frames(directions: np.ndarray) -> float:
    """The lag at which second differences reach 0.8 of first ones."""
    for lag in (1, 2, 3, 5, 7, 10, 15, 22, 32, 48):
        first = directions[lag:] - directions[:-lag]
        second = first[lag:] - first[:-lag]
        ratio = np.sqrt((np.mean(second**2) + 1e-20) / (np.mean(first**2) + 1e-20))
        if ratio > 0.6 or 3 * lag + 3 >= len(directions):
            break
    return float(lag * 0.8 / max(ratio, 0.1))


def _steps(body: Body, world: World) -> Clue | None:
    """A leg swings as a pendulum, so a step takes much the same time at any pace."""
    feet = [f"foot.{side}" for side in SIDES]
    if not all(foot in body for foot in feet):
        return None
    paths = _steadied(np.stack([body.joint(world, foot) for foot in feet], 1) / body.leg_length)
    widths = []
    for speed in rot.norm(np.diff(paths[..., :2], axis=0)).T:
        for start, stop in signals.spans(speed > 0.25 * np.percentile(speed, 98)):
            swing = speed[start:stop]
            if start > 0 and stop < len(speed) and swing.sum() > SHORTEST_STEP:
                widths.append(swing.sum() / swing.max())
    if not widths:
        return None
    # A few steps, or steps of many lengths, say less.
    spread = np.hypot(STEP_SPREAD, (0.2 + np.std(np.log(widths))) / np.sqrt(len(widths)))
    return Clue(float(np.median(widths)) / SWING_TIME, spread * (1 if body.humanoid else 2))


def _falls(body: Body, world: World) -> Clue | None:
    """The rate at which the body's arcs through the air match gravity, if it has any."""
    roles = {f"{part}.{side}": share / 2 for part, share in MASSES.items() for side in SIDES}
    if not (body.humanoid and all(role in body for role in roles)):
        return None
    hands = [hand for side in SIDES if (hand := f"hand.{side}") in body]  # a cartwheel is no fall
    heights = np.array([body.joint(world, r)[:, 2] for r in (*roles, *hands)]) / body.leg_length
    centre, lowest = np.array(list(roles.values())) @ heights[: len(roles)], heights.min(axis=0)
    falls, lengths = [], []
    for start, stop in signals.spans(lowest > np.percentile(lowest, 20) + 0.12):
        if stop - start >= 5 and start > 0 and stop < len(lowest):
            time = np.linspace(-1, 1, stop - start)
            arc = np.polyfit(time, centre[start:stop], 2)
            if np.std(np.polyval(arc, time) - centre[start:stop]) < -0.04 * arc[0]:
                falls.append(-8 * arc[0] / (stop - start - 1) ** 2)
                lengths.append(stop - start)
    if not falls:
        return None
    return Clue(float(np.sqrt(GRAVITY / np.median(np.repeat(falls, lengths)))), FALL_SPREAD)
