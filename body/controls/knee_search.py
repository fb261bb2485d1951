"""Search for the targets of a limb whose IK does not go where they say.

A second target on the knee only aims the thigh before the leg is solved. With IK limits, where the
solver then ends up is no smooth function of it. So many places are tried, and of each frame's the
one is kept that minimises

    sum(|e[t]|^2) + STEADINESS * sum(|e[t + 1] - e[t]|^2),

where e is the miss of the knee and the foot. A steady miss shows less than a jump does.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task
from .fitter import END_WEIGHT, Fitter, Shown
from .limb_plane import LimbPlane
from .wiring import NONE

# Where trials near the knee fail, directions all round the hip are scouted on one frame in a few.
NEAR_TRIALS, SCOUTS, LATER_TRIALS, SCOUT_STRIDE = 20, 48, 12, 6
FAR_MISS = 0.025  # leg lengths; a frame that misses by less is left as it is
STEADINESS = 16.0  # frames squared
MARGIN = 3  # frames beside a miss that are tried too, so that the limb can ease into it
NUDGE = 0.08  # limb lengths by which a place that was good is varied
END_NUDGE = 0.03  # the same for the foot's target, where the foot misses
BLOCK = 128  # frames that are played at a time

Play = Callable[[Pose, np.ndarray], Shown]  # the channels of these rows, as the rig shows them


@dataclass(eq=False)
class _Trial:
    rows: np.ndarray
    places: np.ndarray  # (rows, 2, 3): of the knee's and the foot's target, as `_Limb` has them
    misses: np.ndarray  # (rows, 2, 3)


class _Limb:
    """A place is an offset from where the target belongs, in the limb's plane and lengths."""

    def __init__(self, fitter: Fitter, column: int, wanted: np.ndarray, live: np.ndarray) -> None:
        limb = fitter.controls[column].limb
        assert limb
        target = next(c for c in fitter.limbs[limb] if fitter.controls[c].joint != NONE)
        self.columns, self.joints = [column, target], [limb.middle, limb.end]
        self.wanted, self.far = wanted[..., :3, 3][:, self.joints], FAR_MISS * fitter.layout.length
        plane, frames = LimbPlane.of(limb, wanted), len(wanted)
        self.axes = plane.axes * plane.length[:, None, None]
        self.knee = np.pad(plane.knee, ((0, 0), (0, 1))) / plane.length[:, None]
        self.live = live[:, self.columns].all(axis=1)
        self.slides = np.zeros((frames, 2, 3, 3))  # from a place to a location channel
        self.homes = np.zeros((frames, 2, 3))  # the location channels where the targets belong
        self.best = _Trial(np.arange(frames), np.zeros((frames, 2, 3)), np.zeros((frames, 2, 3)))
        self.trials: list[_Trial] = []

    def begin(self, fitter: Fitter, shown: Shown, rows: np.ndarray) -> None:
        spaces = shown.spaces(fitter.reader)
        self.slides[rows] = rot.inverse(spaces.slide[:, self.columns]) @ self.axes[rows, None]
        places, aside = np.zeros((len(rows), 2, 3)), spaces.head[:, self.columns[0]]
        places[:, 0] = rot.rotate(rot.inverse(self.axes[rows]), aside - self.wanted[rows, 0])
        locations = shown.channels.location[:, self.columns]
        self.homes[rows] = locations - rot.rotate(self.slides[rows], places)
        self.note(rows, places, shown.parts, is_first=True)

    def note(
        self, rows: np.ndarray, places: np.ndarray, parts: np.ndarray, is_first: bool = False
    ) -> None:
        misses = (parts[..., :3, 3][:, self.joints] - self.wanted[rows]) * [[1], [END_WEIGHT]]
        self.trials.append(_Trial(rows, places, misses))
        better = is_first | (_size(misses) < _size(self.best.misses[rows]))
        self.best.places[rows[better]] = places[better]
        self.best.misses[rows[better]] = misses[better]

    def to_try(self, scouting: bool) -> np.ndarray:
        """(frames,) bool."""
        astray = (_size(self.best.misses) > self.far) & self.live
        if scouting:
            return astray & (np.cumsum(astray) % SCOUT_STRIDE == 1)
        return (np.convolve(astray, np.ones(2 * MARGIN + 1))[MARGIN:-MARGIN] > 0) & self.live

    def scouted(self, rows: np.ndarray, trial: int) -> np.ndarray:
        """As far from the hip as the knee is, in directions that cover a sphere evenly."""
        along, angle = 1 - (2 * trial + 1) / SCOUTS, trial * np.pi * (3 - np.sqrt(5))
        way = rot.about(rot.X, angle) @ (along, np.sqrt(1 - along**2), 0)
        places, knee = np.zeros((len(rows), 2, 3)), self.knee[rows]
        places[:, 0] = rot.between(rot.X, knee) @ way * rot.norm(knee)[:, None] - knee
        return places

    def places_for(self, rows: np.ndarray, trial: int) -> np.ndarray:
        """By turns: anywhere, ever further out; near a neighbour's best; near the frame's own."""
        noise = np.random.default_rng(trial).normal(size=(2, 3))  # one for all, so frames agree
        turn = trial % 4
        step = (0, -1, 1, 0)[turn] * (1, 2, 4)[trial // 4 % 3] * (len(self.live) > 1)
        places = self.best.places[(rows + step).clip(0, len(self.live) - 1)]
        if turn == 0 or (turn < 3 and not step):
            places[:, 0] = rot.unit(noise[0]) * (trial + 4) / (NEAR_TRIALS + LATER_TRIALS)
        elif turn == 3:
            places[:, 0] += NUDGE * noise[0]
        if turn in (0, 3):
            is_short = rot.norm(self.best.misses[rows, 1]) > self.far
            places[is_short, 1] = END_NUDGE * noise[1] * (0.5 + trial / NEAR_TRIALS)
        return places

    def locations(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self.homes[rows] + rot.rotate(self.slides[rows], places)

    def steadiest(self) -> np.ndarray:
        """(frames, 2, 3) places, by dynamic programming."""
        rows, places, misses = (
            np.concatenate([getattr(trial, name) for trial in self.trials])
            for name in ("rows", "places", "misses")
        )
        misses = misses.reshape(-1, 6)
        frames = np.split(np.argsort(rows, kind="stable"), np.cumsum(np.bincount(rows))[:-1])
        cost, came_from = (misses[frames[0]] ** 2).sum(axis=1), []
        for before, now in zip(frames, frames[1:], strict=False):
            jumps = ((misses[now, None] - misses[before]) ** 2).sum(axis=2)
            ways = cost + STEADINESS * jumps
            came_from.append(ways.argmin(axis=1))
            cost = ways.min(axis=1) + (misses[now] ** 2).sum(axis=1)
        path = [int(cost.argmin())]
        for choices in reversed(came_from):
            path.append(int(choices[path[-1]]))
        return places[[each[choice] for each, choice in zip(frames, path[::-1], strict=True)]]


def _size(misses: np.ndarray) -> np.ndarray:
    return rot.norm(misses).sum(axis=1)


def search_knees(
    fitter: Fitter, wanted: np.ndarray, live: np.ndarray, channels: Pose, play: Play
) -> Task[list[int]]:
    """Improve a fit's channels, in place, and return the row on which each limb misses most.

    The other arguments are the fit's.
    """
    limbs = [_Limb(fitter, column, wanted, live) for column in fitter.knee_targets]
    if not limbs:
        return []
    for rows in _blocks(np.arange(len(wanted))):
        shown = play(channels.of_frames(rows), rows)
        for limb in limbs:
            limb.begin(fitter, shown, rows)
    rounds = [(_Limb.places_for, trial) for trial in range(NEAR_TRIALS + LATER_TRIALS)]
    rounds[NEAR_TRIALS:NEAR_TRIALS] = [(_Limb.scouted, trial) for trial in range(SCOUTS)]
    for done, (propose, trial) in enumerate(rounds):
        trying = np.array([limb.to_try(propose is _Limb.scouted) for limb in limbs])
        for rows in _blocks(np.flatnonzero(trying.any(axis=0))):
            tried, played = channels.of_frames(rows), []
            for limb, chosen in zip(limbs, trying[:, rows], strict=True):
                own = np.flatnonzero(chosen)
                places = propose(limb, rows[own], trial)
                tried.location[np.ix_(own, limb.columns)] = limb.locations(rows[own], places)
                played.append((limb, own, places))
            parts = play(tried, rows).parts
            for limb, own, places in played:
                limb.note(rows[own], places, parts[own])
            yield done / len(rounds)
    for limb in limbs:
        channels.location[:, limb.columns] = limb.locations(limb.best.rows, limb.steadiest())
    return [int((_size(limb.best.misses) * limb.live).argmax()) for limb in limbs]


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[first : first + BLOCK] for first in range(0, len(rows), BLOCK)]
