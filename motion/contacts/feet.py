"""Find where heels and toes are planted in dense motion, and the ground that they stand on.

Thresholds are in leg lengths and seconds.
"""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import Body
from ...body.feet import FootPoint
from ...solvers import rotations as rot
from .. import signals
from ..ground import SteppedGround
from .detector import Tolerance, detect, speeds, velocities
from .levels import Sole, find_levels

PLANT = Tolerance(speed=(0.17, 0.24), briefest=0.06)
STILL_SPEED, CREEP_SPEED = PLANT.speed
DRIFT_TIME = 0.15  # a floor strays no quicker than this
WALKING_PACE = 1.3
LOW = 0.055  # over the ground
HOVERING = 0.1  # the furthest that an action is off its floor by mistake
LIFTED = 0.015  # a heel this far over its planted toe has begun to roll, and the other way round
SLIDE_DISTANCE = 0.2  # a slow foot that gets this far in one direction means to


@dataclass(frozen=True)
class Doubt:
    """How far a damaged capture is not to be taken at its word."""

    speed: float = 0.0  # at which its planted feet may move, beyond a clean one's
    one_floor: bool = False  # whatever their heights, its steps are all on one level


TRUSTED = Doubt()


@dataclass(eq=False)
class FootContacts:
    """Columns follow `points`. Lengths are in the motion's own units."""

    points: list[FootPoint]
    planted: np.ndarray  # (frames, points) bool: still, with its foot on the ground
    bearing: np.ndarray  # (frames, points) bool: planted, and the foot is not rolling off it
    grounded: np.ndarray  # (frames, points) bool: touches the ground, still or sliding
    ground: SteppedGround  # its levels are heights over `floor`
    drift: np.ndarray  # (frames,): how far the captured ground has strayed up from that
    floor: float | None  # the height of the lowest ground; None if nothing ever stands on it
    belt: np.ndarray  # (3,) per frame: how the ground moves under a clip that runs in place
    lift: np.ndarray  # (frames, points): how far its whole foot is clear of the ground


def find_foot_contacts(
    points: list[FootPoint],
    paths: np.ndarray,
    pelvis: np.ndarray,
    leg_length: float,
    rate: float,
    doubt: Doubt = TRUSTED,
) -> FootContacts:
    """paths: (frames, points, 3) and pelvis: (frames, 3), with Z up. rate: frames per second."""
    paths, pelvis = _denoised(paths / leg_length, rate), pelvis / leg_length
    heights = paths[..., 2] - [point.height / leg_length for point in points]
    belt = _belt(paths, heights, pelvis, rate)
    paths = paths - belt * np.arange(len(paths))[:, None, None]
    pace = rot.norm(signals.velocities(pelvis, max(1, round(rate / 6))) - belt) * rate
    # Errors in a leg's angles move its foot over the ground, far more than up or down.
    leeway = doubt.speed / STILL_SPEED * np.array([1, 1, 1 / 3])
    speed = rot.norm(velocities(paths, rate) / (haste(pace)[:, None, None] + leeway))
    names = list(dict.fromkeys(point.foot for point in points))
    foot_of = np.array([names.index(point.foot) for point in points], dtype=int)
    feet = [np.flatnonzero(foot_of == foot).tolist() for foot in range(len(names))]
    still = np.zeros(heights.shape, dtype=bool)
    for column in range(len(points)):
        still[:, column] = _still_frames(paths[:, column] / (1 + leeway), speed[:, column], rate)
    soles = []
    for columns in feet:
        _level_foot(heights, still, columns)
        own = heights[:, columns]
        place, rests = paths[:, columns, :2].mean(axis=1), still[:, columns].any(axis=1)
        flat = (np.ptp(own, axis=1) < LOW) & (len(columns) > 1)
        soles.append(Sole(place, own.min(axis=1), flat, rests))

    levels = find_levels(soles, pelvis[:, 2], rate, doubt.one_floor)
    belt, lift = belt * leg_length, np.zeros(still.shape)
    if levels is None:
        never = np.zeros_like(still)
        even = SteppedGround(names, np.zeros((len(still), max(len(names), 1))))
        drift = np.zeros(len(still))
        return FootContacts(points, never, never, never, even, drift, None, belt, lift)
    clearance = heights - levels.measured[:, foot_of]
    planted, bearing, grounded = (np.zeros_like(still) for _ in range(3))
    level = speeds(paths[..., 2:], rate) < STILL_SPEED / 2
    for foot, columns in enumerate(feet):
        own = clearance[:, columns]
        sole = own.min(axis=1, keepdims=True)
        for column in columns:
            planted[:, column] = _planted(still[:, column], heights[:, column], sole[:, 0] < LOW)
        base = np.where(planted[:, columns], own, np.inf).min(axis=1, keepdims=True)
        bearing[:, columns] = planted[:, columns] & (own < base + LIFTED)
        slides = ((own == sole) & level[:, columns] & (sole < LIFTED)).any(axis=1)
        down = signals.without_short(slides, 0.25 * rate) | levels.touches[:, foot]
        down |= planted[:, columns].any(axis=1)
        if down.any():  # over the line from where it left the ground to where it lands
            lowest = soles[foot].height
            lift[:, columns] = (lowest - signals.bridged(lowest, down) - LIFTED)[:, None]
        rests = bearing[:, columns] & (own < sole + 2 * LIFTED)
        grounded[:, columns] = np.where(
            rests.any(axis=1)[:, None], rests, down[:, None] & (own == sole)
        )
    ground, floor = SteppedGround(names, levels.ground * leg_length), levels.floor * leg_length
    strayed = (levels.measured - levels.ground - levels.floor)[:, foot_of] * leg_length
    drift = _drift(strayed, grounded, rate)
    lift = lift.clip(min=0) * leg_length
    return FootContacts(points, planted, bearing, grounded, ground, drift, floor, belt, lift)


def _planted(still: np.ndarray, height: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Still with its foot down, and then until it rises, however the foot rocks."""
    planted = still & down
    for start, stop in signals.spans(still & ~down):
        if start and planted[start - 1]:
            kept = height[start:stop] < height[start - 1] + LIFTED / 3
            planted[start:stop] = np.logical_and.accumulate(kept)
    return planted


def own_floor(body: Body, found: float) -> float:
    """Where a rig's own action is meant to stand. One that is far from a floor stands on a prop."""
    near = [z for z in (body.floor, body.origin[2]) if abs(z - found) < HOVERING * body.leg_length]
    return float(near[0]) if near else found


def haste(pace: np.ndarray) -> np.ndarray:
    """How many times faster a planted foot may be. A runner's never quite stops."""
    return 1 + 0.7 * (pace - WALKING_PACE).clip(min=0)


def _drift(strayed: np.ndarray, grounded: np.ndarray, rate: float) -> np.ndarray:
    """(frames,), from (frames, points) values that hold only while a point is on the ground."""
    counts = grounded.sum(axis=1)
    if not counts.any():
        return np.zeros(len(counts))
    means = (strayed * grounded).sum(axis=1) / np.maximum(counts, 1)
    return signals.smoothed(signals.bridged(means, counts > 0), DRIFT_TIME * rate)


def _denoised(paths: np.ndarray, rate: float) -> np.ndarray:
    """Blur a noisy capture just enough that a still foot reads as still."""
    if len(paths) < 8 or not paths.size:
        return paths
    # Third differences of white noise are sqrt(20) times its size; those of motion are tiny.
    jitter = np.percentile(rot.norm(np.diff(paths, n=3, axis=0)), 25) / np.sqrt(20)
    false_speed = jitter * 30
    if false_speed < STILL_SPEED / 6:
        return paths
    return signals.smoothed(paths, rate * min(0.05, 0.1 * false_speed / STILL_SPEED))


def _belt(paths: np.ndarray, heights: np.ndarray, pelvis: np.ndarray, rate: float) -> np.ndarray:
    """The steady velocity of the lowest feet, if the body stays put while they move."""
    if len(paths) < 8 or not paths.size:
        return np.zeros(3)
    lowest = heights == heights.min(axis=1, keepdims=True)
    down = lowest & (heights < np.percentile(heights[lowest], 10) + 2 * LIFTED)
    moves = signals.velocities(paths)[down] * [1, 1, 0]
    belt = np.median(moves, axis=0)
    size = rot.norm(belt)
    steady = np.mean(rot.norm(moves - belt) < 0.35 * size) > 0.5
    stays = rot.norm(np.ptp(pelvis[:, :2], axis=0)) < 0.25 * size * len(paths)
    return belt if steady and stays and size * rate > CREEP_SPEED else np.zeros(3)


def _still_frames(path: np.ndarray, speed: np.ndarray, rate: float) -> np.ndarray:
    still = detect(0.0, speed, PLANT, rate)
    for start, stop in signals.spans(still):
        if rot.norm(np.ptp(path[start:stop, :2], axis=0)) > SLIDE_DISTANCE:
            drift = signals.velocities(path[start:stop, :2], max(1, round(rate / 6)))
            still[start:stop] = rot.norm(drift) * rate < STILL_SPEED / 5
    return still


def _level_foot(heights: np.ndarray, still: np.ndarray, columns: list[int]) -> None:
    """Shift a heel's heights in place, so that they equal the toe's when the foot is flat."""
    heel, toe = columns[0], columns[-1]
    gaps = heights[:, heel] - heights[:, toe]
    flat = still[:, heel] & still[:, toe] & (np.abs(gaps) < LOW / 2)
    # Each step has one vote, however long it stands.
    votes = [np.percentile(gaps[start:stop], 35) for start, stop in signals.spans(flat)]
    if votes:
        heights[:, heel] -= np.percentile(votes, 35)
