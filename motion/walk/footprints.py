"""Where each foot comes down. Time is counted in steps: print k is struck at time k."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import FORWARD, UP
from ...solvers import rotations as rot
from ...solvers.tasks import Task
from ..ground import fit_sole, sole_samples
from .legs import Leg
from .profile import Profile

SPARE = 4  # prints before time 0 and after the end; even, so that even prints are the left foot's
TOE_OUT = np.radians(6)
EVEN_ENOUGH = 0.012  # leg lengths of mean gap under a sole
SHIFTS = np.linspace(-0.5, 0.5, 25)  # steps by which a print may move to find a tread
SHIFT_COST = 0.06  # leg lengths of gap that a shift of a whole step is as bad as
TALLEST_STEP = 0.3  # leg lengths up or down, where there is a choice
STIRRING, SETTLING = 0.5, 1.8  # steps before time 0, and after the last full one
FIRST_STEP = 0.8  # from a stand, and into one


@dataclass(frozen=True, eq=False)
class Footprints:
    """Row 0 is struck at time -SPARE."""

    distances: np.ndarray  # (prints,) along the route
    origins: np.ndarray  # (prints, 3) under the ankle
    frames: np.ndarray  # (prints, 3, 3) of the flat foot
    overhead: float  # the time after a strike at which the body is over that print

    def followed(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """A value of each print, as the body passes smoothly over them: a quadratic B-spline."""
        place = times + SPARE - self.overhead
        row = np.clip(np.round(place).astype(int), 1, len(values) - 2)
        part = place - row
        before, after = values[row - 1] - values[row], values[row + 1] - values[row]
        return values[row] + (before * (0.5 - part) ** 2 + after * (0.5 + part) ** 2) / 2

    def progress(self, times: np.ndarray) -> np.ndarray:
        """How far along the route the body is."""
        return self.followed(self.distances, times)


@dataclass(frozen=True, eq=False)
class Pacer:
    """Lays footprints along a profile's route."""

    profile: Profile
    legs: list[Leg]
    step: float
    width: float
    adapts: bool  # no length or speed was asked for, so steps may shorten on a climb or descent

    @property
    def _overhead(self) -> float:
        return float(np.mean([leg.overhead(self.step) for leg in self.legs]))

    def steady(self, duration: float) -> Task[Footprints]:
        """In full stride from time 0, when the body is at the route's start."""
        before = (np.arange(-SPARE, 1) + self._overhead) * self._step_at(0.0)
        onward = yield from self._paced(before[-1], int(duration) + SPARE)
        return self._laid([*before, *onward])

    def between_stands(self, duration: float) -> Task[Footprints]:
        """Standing until time -STIRRING, and again by `duration` or at the route's end."""
        count = max(int(duration - SETTLING), 1)  # the last step only brings the feet together
        onward = yield from self._paced((FIRST_STEP - 1) * self._step_at(0.0), count)
        end = self.profile.route.length
        if onward[-1] > end:
            onward = onward[: max(1, int(np.abs(np.array(onward) - end).argmin()) + 1)]
            onward = [distance * end / onward[-1] for distance in onward]
        elif count > 1:
            onward[-1] -= (1 - FIRST_STEP) * (onward[-1] - onward[-2])
        still = int(duration) + SPARE - len(onward)
        return self._laid([*[0.0] * (SPARE + 1), *onward, *[onward[-1]] * still])

    def _paced(self, distance: float, count: int) -> Task[list[float]]:
        distances = []
        for index in range(1, count + 1):
            step = self._step_at(distance)
            distances.append(self._on_a_tread(distance, step, self.legs[index % 2]))
            distance = distances[-1] if self.adapts else distance + step
            yield index / count
        return distances

    def _step_at(self, distance: float) -> float:
        if not self.adapts:
            return self.step
        levels = self.profile.level(distance + self.step * np.array([0.0, 1.3]))
        grade = abs(levels[1] - levels[0]) / (1.3 * self.step)
        return self.step / min(1 + 4 * grade**2, 2.2)

    def _on_a_tread(self, last: float, step: float, leg: Leg) -> float:
        """The place near the next step where the whole sole is borne: on stairs, not just any."""
        level = self.profile.level(np.array(last))
        for shifts in (np.zeros(1), SHIFTS):
            choices = last + (1 + shifts) * step
            origins, _, faults = self._fitted(choices, leg)
            if self.adapts:
                faults += np.maximum(np.abs(origins[:, 2] - level) - TALLEST_STEP * leg.length, 0)
            if faults.max() < EVEN_ENOUGH * leg.length:
                break
        costs = np.maximum(faults / leg.length, EVEN_ENOUGH / 2) + SHIFT_COST * shifts**2
        return float(choices[costs.argmin()])

    def _laid(self, places: list[float]) -> Footprints:
        distances = np.array(places)
        origins, frames = np.empty((len(places), 3)), np.empty((len(places), 3, 3))
        for first, leg in enumerate(self.legs):
            origins[first::2], frames[first::2], _ = self._fitted(distances[first::2], leg)
        return Footprints(distances, origins, frames, self._overhead)

    def _fitted(self, distances: np.ndarray, leg: Leg) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Origins and frames of a sole resting on the ground, and the mean gap left under it."""
        route = self.profile.route
        origins = route.point(distances, leg.sign * self.width / 2)
        level = rot.about(UP, route.heading(distances) + leg.sign * TOE_OUT)
        sole = sole_samples(leg.heel @ FORWARD, leg.tip @ FORWARD, leg.half_width, leg.length)
        points = origins[:, None, None] + rot.rotate(level[:, None, None], sole)
        heights = self.profile.heights(points, distances[:, None, None])
        origins[:, 2], normals, gaps = fit_sole(sole, heights)
        return origins, level @ rot.between(UP, normals), gaps
