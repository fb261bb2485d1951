"""How a foot rolls over one print, from heel strike to toe off, and swings to its next."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import LEFT, UP
from ...solvers import rotations as rot
from ..signals import smoothstep
from .cycle import FOOT, TOE_OFF, TOES
from .footprints import SPARE, Footprints
from .legs import Leg
from .profile import Profile

SWING = 1 - TOE_OFF
CLEARANCE = 0.02  # leg lengths under the sole in mid swing
SOUNDINGS = np.linspace(0, 1, 26)[1:-1]  # the parts of a swing at which the ground is checked
PEAKS = SOUNDINGS.clip(0.24, 0.8)  # a lift any nearer to a plant would be a jerk
STAIR = 0.2  # leg lengths of rise
INSTANT = 1e-4


@dataclass(frozen=True, eq=False)
class FootPose:
    ankle: np.ndarray  # (..., 3)
    foot: np.ndarray  # (..., 3, 3) anatomical frames
    toe: np.ndarray


class FootPath:
    """One foot over a whole walk. A cycle is numbered by the print of this foot that starts it."""

    def __init__(self, leg: Leg, prints: Footprints, profile: Profile) -> None:
        self.leg, self.route = leg, profile.route
        self.first = 0 if leg.side == "L" else 1
        own = slice(self.first, None, 2)
        self.distances, self.origins = prints.distances[own], prints.origins[own]
        self.frames = prints.frames[own]
        travel = np.diff(self.distances)
        # How hard each swing is walked: 1 in a usual stride, 0 when the foot stays where it is.
        self.vigour = leg.vigour(travel / 2)
        self.push = self.vigour * leg.roll
        # On stairs the foot comes down flat.
        tilt = self.frames[1:, 2, 1] / self.frames[1:, 2, 2]
        # In leg lengths, the climb that no slope explains.
        self.risers = (np.diff(self.origins[:, 2]) + tilt * travel) / leg.length
        strikes = self.push * (1 - 0.9 * smoothstep(np.abs(self.risers) / STAIR))
        self.strike = np.append(strikes[0], strikes)
        self.lifts = self._lifts(profile)

    def cycle(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cycle that each time falls in, and the phase within it."""
        number, phase = np.divmod((times + SPARE - self.first) / 2, 1)
        return np.clip(number.astype(int), 0, len(self.vigour) - 1), phase

    def at(self, times: np.ndarray) -> FootPose:
        number, phase = self.cycle(times)
        pose = self._unlifted(number, phase)
        # Each obstacle raises a hump over the whole swing, so the foot never dodges at the last.
        part = np.maximum(phase - TOE_OFF, 0)[:, None] / SWING
        humps = smoothstep(np.minimum(part / PEAKS, (1 - part) / (1 - PEAKS)))
        pose.ankle[:, 2] += (humps * self.lifts[number]).max(axis=1)
        return pose

    def _unlifted(self, number: np.ndarray, phase: np.ndarray) -> FootPose:
        part = np.maximum(phase - TOE_OFF, 0) / SWING
        onward = smoothstep(part)
        leaving = np.where(phase < TOE_OFF / 3, self.strike[number], self.push[number])
        roll = leaving + onward * (self.strike[number + 1] - leaving)
        flat = rot.blend(self.frames[number], self.frames[number + 1], onward)
        swung, rolled = self._swung(number, part), self._rolled(number, phase, roll)
        foot, toe = (flat @ rot.about(LEFT, curve(phase) * roll) for curve in (FOOT, TOES))
        return FootPose(np.where((part > 0)[:, None], swung, rolled), foot, toe)

    def _rolled(self, number: np.ndarray, phase: np.ndarray, roll: np.ndarray) -> np.ndarray:
        return self.origins[number] + rot.rotate(self.frames[number], self.leg.rolled(phase, roll))

    def _swung(self, number: np.ndarray, part: np.ndarray) -> np.ndarray:
        """The ankle in the air. It leaves and meets the rolling foot with no change of speed."""
        every = np.arange(len(self.vigour))
        start, start_rate = (x[number] for x in self._passing(every, TOE_OFF, self.push))
        end, end_rate = (x[number] for x in self._passing(every + 1, 0.0, self.strike[1:]))
        gone = part[:, None]
        left, onward = 1 - gone, smoothstep(gone)
        ankle = start + (end - start) * onward + gone * left * (left * start_rate - gone * end_rate)
        # The heel goes on rising as the knee folds, then drops early as the shin swings through.
        raised = start[:, 2] - self.origins[number, 2] - self.leg.ankle[2]
        ankle[:, 2] += raised * part**2 * (1 - part) ** 2 * (8 * (1 - part) ** 4 + 11 * part**4 - 8)
        # Up a stair the foot rises before it goes forward; down one it goes forward first.
        up, down = (smoothstep(way * self.risers[number] / STAIR) for way in (1, -1))
        hurried = smoothstep((part - 0.18 * up) / (1 - 0.18 * up - 0.25 * down))
        ankle[:, :2] += (end - start)[:, :2] * (hurried[:, None] - onward)
        ankle[:, 2] += (end - start)[:, 2] * (smoothstep(part / (1 - 0.35 * up)) - onward[:, 0])
        # On a bend the foot goes round the other leg, not through it.
        here, there = self.distances[number], self.distances[number + 1]
        chord = self.route.point(here) * (1 - onward) + self.route.point(there) * onward
        ankle[:, :2] += (self.route.point(here + (there - here) * onward[:, 0]) - chord)[:, :2]
        return ankle

    def _passing(
        self, numbers: np.ndarray, phase: float, roll: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A rolling foot's ankle at one phase, and its velocity in lengths a swing."""
        now, then = (self._rolled(numbers, np.array(p), roll) for p in (phase, phase + INSTANT))
        return now, (then - now) * SWING / INSTANT

    def _lifts(self, profile: Profile) -> np.ndarray:
        """(swings, soundings): how much higher the foot must be to clear the ground."""
        leg, swings = self.leg, len(self.vigour)
        number, part = np.repeat(np.arange(swings), len(SOUNDINGS)), np.tile(SOUNDINGS, swings)
        pose = self._unlifted(number, TOE_OFF + SWING * part)
        ball = pose.ankle + pose.foot @ (leg.ball - leg.ankle)
        edges = (leg.half_width * LEFT, -leg.half_width * LEFT)
        sole = [pose.ankle + pose.foot @ (leg.heel + edge - leg.ankle) for edge in edges]
        sole += [ball + pose.toe @ (leg.tip + edge - leg.ball) for edge in edges]
        sole += [ball - leg.ball[2] * UP]
        points = np.stack(sole, axis=1).reshape(swings, len(SOUNDINGS), -1, 3)
        near = self.distances[number] + np.diff(self.distances)[number] * smoothstep(part)
        ground = profile.heights(points, near.reshape(swings, -1, 1))
        # An edge lies somewhere between two soundings, so both must clear its top.
        edge = np.abs(np.diff(ground, axis=1)) > 0.01 * leg.length + rot.norm(
            np.diff(points[..., :2], axis=1)
        ) * np.tan(np.radians(30))
        top = np.where(edge, np.maximum(ground[:, 1:], ground[:, :-1]), -np.inf)
        ground[:, 1:] = np.maximum(ground[:, 1:], top)
        ground[:, :-1] = np.maximum(ground[:, :-1], top)
        room = np.outer(np.minimum(2 * self.vigour, 1), np.sin(np.pi * SOUNDINGS))
        depth = (ground - points[..., 2]).max(axis=2)
        return np.maximum(depth + CLEARANCE * leg.length * room, 0)
