"""Find where heels and toes are planted in dense motion, and the ground that they stand on.

Thresholds are in leg lengths and seconds.
"""

from dataclasses import dataclass

import numpy as np

from ..body.feet import FootPoint
from ..solvers import rotations as rot
from . import signals

STILL_SPEED, CREEP_SPEED = (
    0.17,
    0.24,
)  # a plant gets slower than the first, and stays under the second
LOW = 0.07  # over the ground
LIFTED = 0.015  # a heel this far over its planted toe has begun to roll, and the other way round
SHORTEST_PLANT = 0.06
SHORTEST_SUPPORT = 0.12  # the top of a jump is still too, but for less long
STEP_HEIGHT = 0.09  # a smaller change of level is drift or noise in the capture
SLIDE_DISTANCE = 0.2  # a slow foot that gets this far in one direction means to


@dataclass(eq=False)
class Contacts:
    """Columns follow `points`. Lengths are in the motion's own units."""

    points: list[FootPoint]
    planted: np.ndarray  # (frames, points) bool: still, and on the ground
    bearing: np.ndarray  # (frames, points) bool: planted, and the foot is not rolling off it
    sliding: np.ndarray  # (frames, points) bool: on the ground, and moving along it
    ground: np.ndarray  # (frames, points): height over `floor` of the step under the point
    floor: float | None  # the height of the lowest ground; None if nothing ever stands on it
    belt: np.ndarray  # (3,) per frame: how the ground moves under a clip that runs in place

    def of_frames(self, rows: np.ndarray) -> "Contacts":
        return Contacts(
            self.points,
            self.planted[rows],
            self.bearing[rows],
            self.sliding[rows],
            self.ground[rows],
            self.floor,
            self.belt,
        )


def speeds(paths: np.ndarray, rate: float) -> np.ndarray:
    """Per second, over about 1/15 s, so that capture noise is not read as motion."""
    return rot.norm(signals.velocities(paths, max(1, round(rate / 30)))) * rate


def find_contacts(
    points: list[FootPoint], paths: np.ndarray, pelvis: np.ndarray, leg_length: float, rate: float
) -> Contacts:
    """paths: (frames, points, 3) and pelvis: (frames, 3), with Z up. rate: frames per second."""
    paths, pelvis = _denoised(paths / leg_length, rate), pelvis / leg_length
    heights = paths[..., 2] - [point.height / leg_length for point in points]
    belt = _belt(paths, heights, pelvis, rate)
    paths = paths - belt * np.arange(len(paths))[:, None, None]
    speed = speeds(paths, rate)
    feet = [
        [column for column, point in enumerate(points) if point.foot == foot]
        for foot in dict.fromkeys(point.foot for point in points)
    ]
    still = np.zeros(heights.shape, dtype=bool)
    for column in range(len(points)):
        still[:, column] = _still_frames(paths[:, column], speed[:, column], rate)
    for columns in feet:
        _level_foot(heights, still, columns)

    measured, ground, floor = _find_ground(heights, still, feet, pelvis, rate)
    clearance = heights - measured
    planted = still & (clearance < LOW) & (floor is not None)
    bearing, lowest = planted.copy(), np.zeros_like(planted)
    for columns in feet:
        own = clearance[:, columns]
        base = np.where(planted[:, columns], own, np.inf).min(axis=1, keepdims=True)
        bearing[:, columns] &= own < base + LIFTED
        lowest[:, columns] = (own == own.min(axis=1, keepdims=True)) & np.isinf(base)
    level = speeds(paths[..., 2:], rate) < STILL_SPEED / 2
    sliding = lowest & level & (clearance < LIFTED) & (floor is not None)
    for column in range(len(points)):
        sliding[:, column] = signals.without_short(sliding[:, column], 0.25 * rate)
    return Contacts(
        points,
        planted,
        bearing,
        sliding,
        ground * leg_length,
        None if floor is None else floor * leg_length,
        belt * leg_length,
    )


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
    still = signals.hysteresis(speed < STILL_SPEED, speed < CREEP_SPEED)
    # A single marker glitch must not split a plant in two.
    still |= signals.without_gaps(still, 0.06 * rate) & (speed < 2 * CREEP_SPEED)
    still = signals.without_short(still, min(max(2, SHORTEST_PLANT * rate), len(still)))
    for start, stop in signals.spans(still):
        if rot.norm(np.ptp(path[start:stop, :2], axis=0)) > SLIDE_DISTANCE:
            drift = signals.velocities(path[start:stop, :2], max(1, round(rate / 6)))
            still[start:stop] = rot.norm(drift) * rate < STILL_SPEED / 5
    return still


def _level_foot(heights: np.ndarray, still: np.ndarray, columns: list[int]) -> None:
    """Shift a heel's heights in place, so that they equal the toe's when the foot is flat."""
    heel, toe = columns[0], columns[-1]
    gaps = (heights[:, heel] - heights[:, toe])[still[:, heel] & still[:, toe]]
    gaps = gaps[np.abs(gaps) < LOW / 2]
    if len(gaps):
        heights[:, heel] -= np.percentile(gaps, 35)


@dataclass
class _Stance:
    foot: int
    start: int
    stop: int
    level: float  # as measured
    terrace: float = 0.0  # the same without the capture's drift


def _find_ground(
    heights: np.ndarray, still: np.ndarray, feet: list[list[int]], pelvis: np.ndarray, rate: float
) -> tuple[np.ndarray, np.ndarray, float | None]:
    """The ground under each point as measured, its true height over the floor, and the floor."""
    measured, ground = np.zeros(heights.shape), np.zeros(heights.shape)
    stances = _stances(heights, still, feet, pelvis, rate)
    if not stances:
        return measured, ground, None
    floor = _assign_terraces(stances)
    for foot, columns in enumerate(feet):
        own = [stance for stance in stances if stance.foot == foot] or stances
        rows = np.arange(len(heights))
        # Between two stances the ground is the lower one: a swinging foot only has to clear that.
        after = np.searchsorted([stance.stop for stance in own], rows, side="right")
        before = np.searchsorted([stance.start for stance in own], rows, side="right") - 1
        for result, values in (
            (measured, np.array([stance.level for stance in own])),
            (ground, np.array([stance.terrace - floor for stance in own])),
        ):
            beside = values[before.clip(min=0)], values[after.clip(max=len(own) - 1)]
            result[:, columns] = np.minimum(*beside)[:, None]
    return measured, ground, floor


def _stances(
    heights: np.ndarray, still: np.ndarray, feet: list[list[int]], pelvis: np.ndarray, rate: float
) -> list[_Stance]:
    """The spells in which a foot is still and bears the body, in order of time."""
    if not feet:
        return []
    soles = np.column_stack([heights[:, columns].min(axis=1) for columns in feet])
    bottom, base = soles.min(axis=1), np.percentile(soles, 5)
    rests = np.column_stack([still[:, columns].any(axis=1) for columns in feet])
    lowest_at_rest = np.where(rests, soles, np.inf).min(axis=1)
    stances = []
    for foot, sole in enumerate(soles.T):
        # Raised, a foot is on a step only if the body stands over it and on nothing lower.
        on_step = (
            (sole < lowest_at_rest + LOW) & (sole < bottom + 0.3) & (sole < pelvis[:, 2] - 0.4)
        )
        for start, stop in signals.spans(rests[:, foot]):
            level = float(np.percentile(sole[start:stop], 30))
            if level < base + LOW or on_step[start:stop].sum() >= max(2, SHORTEST_SUPPORT * rate):
                stances.append(_Stance(foot, start, stop, level))
    return sorted(stances, key=lambda stance: stance.start)


def _assign_terraces(stances: list[_Stance]) -> float:
    """Group stances into level stretches of ground, following drift. Returns the floor's height."""
    latest: dict[float, float] = {}  # terrace: the level last measured on it
    time_on: dict[float, int] = {}
    drift = 0.0
    for stance in stances:
        near = [
            terrace for terrace, level in latest.items() if abs(level - stance.level) < STEP_HEIGHT
        ]
        stance.terrace = min(near) if near else stance.level - drift
        level = latest.get(stance.terrace, stance.level)
        latest[stance.terrace] = (level + stance.level) / 2
        drift = latest[stance.terrace] - stance.terrace
        time_on[stance.terrace] = time_on.get(stance.terrace, 0) + stance.stop - stance.start
    return min(t for t, time in time_on.items() if time >= 0.1 * max(time_on.values()))
