"""Find the ground under a capture's feet, telling stairs from a floor that only drifts.

Lengths are in leg lengths.
"""

from dataclasses import dataclass

import numpy as np

from ...solvers import rotations as rot
from .. import signals

LOW = 0.07  # two feet this close in height are on one level
STEP_HEIGHT = 0.11  # a smaller change of level is drift or noise
TIPTOE_HEIGHT = 0.22  # what standing on tiptoe or a bouncing touch can add
GRADE = 0.04  # a studio's floor seems to slope by less
SAME_SPOT = 0.2  # short of a ladder, the ground has one height here
SHORTEST_SUPPORT = 0.12  # seconds; the top of a jump is still too, but for less long
PAUSE = 0.4  # seconds; an animator may hold the top of a jump, but for less long
TOUCH_WINDOW = 0.25  # seconds either side


@dataclass(eq=False)
class Sole:
    """One foot over time."""

    place: np.ndarray  # (frames, 2)
    height: np.ndarray  # (frames,) of its lowest point
    flat: np.ndarray  # (frames,) bool: heel and toe are level, so the height can be trusted
    still: np.ndarray  # (frames,) bool


@dataclass(eq=False)
class Levels:
    measured: np.ndarray  # (frames, feet): the ground under each foot, as captured
    ground: np.ndarray  # (frames, feet): its true height over the floor
    touches: np.ndarray  # (frames, feet) bool: a foot meets the ground without coming to rest
    floor: float


@dataclass(eq=False)
class _Stance:
    foot: int
    start: int
    stop: int
    place: np.ndarray
    level: float  # as measured
    flat: bool
    terrace: float = 0.0  # the level without the capture's drift


def find_levels(
    soles: list[Sole], pelvis_height: np.ndarray, rate: float, one_floor: bool
) -> Levels | None:
    """None if no foot ever bears the body."""
    if not soles:
        return None
    bottom = np.min([sole.height for sole in soles], axis=0)
    trace = signals.underside(bottom, round(2 * TOUCH_WINDOW * rate)) if one_floor else bottom
    stances = _stances(soles, pelvis_height, rate, np.percentile(trace, 75 if one_floor else 10))
    touches = _bounces(soles, stances, pelvis_height, rate)
    if not stances and not touches:
        return None
    stances = sorted(stances + touches, key=lambda stance: stance.start)
    floor = _assign_floor(stances) if one_floor else _assign_terraces(stances)

    rows = np.arange(len(pelvis_height))
    shape = (len(rows), len(soles))
    found = Levels(np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool), floor)
    for touch in touches:
        found.touches[touch.start, touch.foot] = True
    for foot in range(len(soles)):
        own = [stance for stance in stances if stance.foot == foot] or stances
        # Between two stances the ground is the lower one: a swinging foot only has to clear that.
        after = np.searchsorted([stance.stop for stance in own], rows, side="right")
        before = np.searchsorted([stance.start for stance in own], rows, side="right") - 1
        for result, values in (
            (found.measured, np.array([stance.level for stance in own])),
            (found.ground, np.array([stance.terrace - floor for stance in own])),
        ):
            result[:, foot] = np.minimum(
                values[before.clip(min=0)], values[after.clip(max=len(own) - 1)]
            )
    if found.ground.any():
        _lower_past_the_ends(found, soles, stances)
    return found


def _lower_past_the_ends(found: Levels, soles: list[Sole], stances: list[_Stance]) -> None:
    """On uneven ground, a step that the clip cuts short may be on its way to a lower level."""
    for foot, sole in enumerate(soles):
        if own := [stance for stance in stances if stance.foot == foot]:
            under = (sole.height - found.measured[:, foot]).clip(max=0)
            under[own[0].start : own[-1].stop] = 0
            found.measured[:, foot] += under
            found.ground[:, foot] += under


def _stances(
    soles: list[Sole], pelvis_height: np.ndarray, rate: float, base: float
) -> list[_Stance]:
    """The spells in which a foot is still and bears the body. base: about the floor's height."""
    bottom = np.min([sole.height for sole in soles], axis=0)
    lowest_at_rest = np.min([np.where(sole.still, sole.height, np.inf) for sole in soles], axis=0)
    stances = []
    for foot, sole in enumerate(soles):
        # Raised, a foot is on a step only if the body stands over it and on nothing lower.
        supports = (sole.height < lowest_at_rest + LOW) & (sole.height < bottom + 0.3)
        supports &= sole.height < pelvis_height - 0.4
        for start, stop in signals.spans(sole.still).tolist():
            level = float(np.percentile(sole.height[start:stop], 30))
            on_step = supports[start:stop].sum() >= max(2, SHORTEST_SUPPORT * rate)
            flat = bool(sole.flat[start:stop].any())
            # A foot that hangs points down, and rises and falls with the hips.
            carries = np.ptp(pelvis_height[start:stop]) > 1.5 * np.ptp(sole.height[start:stop])
            if level < base + LOW or (
                on_step and (carries or (flat and stop - start > PAUSE * rate))
            ):
                stances.append(
                    _Stance(foot, start, stop, sole.place[(start + stop) // 2], level, flat)
                )
    return stances


def _bounces(
    soles: list[Sole], stances: list[_Stance], pelvis_height: np.ndarray, rate: float
) -> list[_Stance]:
    """The low points of feet that bounce or slide, away from any stance."""
    heights = np.array([sole.height for sole in soles])
    bottom, reach = heights.min(axis=0), max(1, round(TOUCH_WINDOW * rate))
    lowest_around = -signals.widest(-bottom, reach)
    possible = (bottom == lowest_around) & (bottom < pelvis_height - 0.5)
    possible &= bottom < np.percentile(bottom, 5) + TIPTOE_HEIGHT
    possible[[0, -1]] = False  # a clip may begin or end in mid-air
    for stance in stances:
        possible[max(stance.start - reach, 0) : stance.stop + reach] = False
    touches = []
    for row in signals.spans(possible)[:, 0].tolist():
        foot = int(heights[:, row].argmin())
        touches.append(_Stance(foot, row, row + 1, soles[foot].place[row], bottom[row], False))
    return touches


def _on_slopes(stances: list[_Stance]) -> np.ndarray:
    """(stances,) bool: one of a run of strides that all gain, or all lose, a little height."""
    rises = np.zeros(len(stances))
    latest: dict[int, _Stance] = {}
    for index, stance in enumerate(stances):
        if (last := latest.get(stance.foot)) and last.flat and stance.flat:
            rise, stride = stance.level - last.level, rot.norm(stance.place - last.place)
            rises[index] = rise * (stride > SAME_SPOT and abs(rise) > GRADE * stride)
        latest[stance.foot] = stance
    sloping = np.zeros(len(stances), bool)
    for start, stop in [*signals.spans(rises > 0), *signals.spans(rises < 0)]:
        # Each foot counts the same rise, and the first stride began two stances earlier.
        if stop - start > 2 and abs(rises[start:stop].sum()) > 2 * STEP_HEIGHT:
            sloping[max(start - 1, 0) : stop] = True
    return sloping


def _assign_floor(stances: list[_Stance]) -> float:
    floor = float(np.median([stance.level for stance in stances]))
    for stance in stances:
        stance.terrace = floor
    return floor


def _assign_terraces(stances: list[_Stance]) -> float:
    """Group stances into level stretches of ground, following drift. Returns the floor's height."""
    latest: dict[float, _Stance] = {}  # terrace: the last stance on it
    levels: dict[float, float] = {}  # terrace: its level as lately measured
    time_on: dict[float, int] = {}
    drift = 0.0
    for index, (stance, sloping) in enumerate(zip(stances, _on_slopes(stances), strict=True)):
        near = [
            terrace
            for terrace, level in levels.items()
            if abs(level - stance.level)
            < (STEP_HEIGHT if stance.flat and latest[terrace].flat else TIPTOE_HEIGHT)
        ]
        near.sort(key=lambda terrace: abs(levels[terrace] - stance.level))
        on_the_spot = [
            earlier.terrace
            for earlier in reversed(stances[max(index - 4, 0) : index])
            if rot.norm(earlier.place - stance.place) < SAME_SPOT
            and abs(earlier.level - stance.level) < TIPTOE_HEIGHT
        ]
        stance.terrace = next(iter(on_the_spot + near * (not sloping)), stance.level - drift)
        latest[stance.terrace] = stance
        levels[stance.terrace] = (levels.get(stance.terrace, stance.level) + stance.level) / 2
        drift = levels[stance.terrace] - stance.terrace
        time_on[stance.terrace] = time_on.get(stance.terrace, 0) + stance.stop - stance.start
    return min(t for t, time in time_on.items() if time >= 0.1 * max(time_on.values()))
