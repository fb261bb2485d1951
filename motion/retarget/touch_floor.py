"""When the source's hands and knees are on the floor, and how high the target's then are."""

import numpy as np

from ...body.anatomy import UP, outward
from ...body.roles import SIDES
from ...solvers import rotations as rot
from .. import signals
from .touch_body import Figure

# Heights in leg lengths and speeds in those a second: surely down, and possibly still down.
HAND_HEIGHT, KNEE_HEIGHT = (0.09, 0.14), (0.11, 0.15)
SPEED = (0.5, 1.2)
# Captured shoulders stretch less than real ones, so a hand that carries the body may seem to hover.
CARRYING_HEIGHT, CARRYING_SPEED = (0.28, 0.36), (0.9, 1.3)
RAISED_HIPS = 0.55
BRIEFEST = 0.1  # seconds
POINTING_DOWN, PALM_UP = -0.7, -0.5  # a hand held so is not laid flat


def _down(
    height: np.ndarray, speed: np.ndarray, heights: tuple[float, float], speeds: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    sure, possible = ((height < h) & (speed < s) for h, s in zip(heights, speeds, strict=True))
    return sure, possible


def _speed(source: Figure, role: str, rate: float) -> np.ndarray:
    path = source.body.joint(source.world, role)
    return rot.norm(signals.velocities(path)) * rate / source.body.leg_length


def _steady(sure: np.ndarray, possible: np.ndarray, rate: float) -> np.ndarray:
    down = signals.without_gaps(signals.hysteresis(sure, possible), BRIEFEST * rate)
    return signals.without_short(down, BRIEFEST * rate)


def knee_down(source: Figure, side: str, rate: float) -> np.ndarray:
    """(frames,) bool. The source's floor is at zero."""
    knee = f"shin.{side}"
    height = source.body.joint(source.world, knee)[:, 2] / source.body.leg_length
    return _steady(*_down(height, _speed(source, knee, rate), KNEE_HEIGHT, SPEED), rate)


def hand_down(source: Figure, side: str, rate: float) -> np.ndarray:
    """(frames,) bool. The source's floor is at zero."""
    body, size = source.body, source.body.leg_length
    if body.joint(source.world, f"hand.{side}")[:, 2].min() > 1.5 * CARRYING_HEIGHT[0] * size:
        return np.zeros(len(source.world), bool)
    height = source.probes(side)[0][..., 2].min(axis=1) / size
    speed = _speed(source, f"hand.{side}", rate)
    sure, possible = _down(height, speed, HAND_HEIGHT, SPEED)
    others = [role for s in SIDES for part in ("shin", "foot") if (role := f"{part}.{s}") in body]
    hips = body.pelvis(source.world)[:, 2] / size
    lowest = np.min([hips, *(body.joint(source.world, r)[:, 2] / size for r in others)], axis=0)
    carrying = _down(height, speed, CARRYING_HEIGHT, CARRYING_SPEED)
    alone = carrying[0] & (lowest > RAISED_HIPS)
    possible |= signals.hysteresis(alone, carrying[1])
    return _steady(sure | alone, possible, rate)


def laid_down(target: Figure, side: str, start: int, stop: int) -> tuple[np.ndarray, float]:
    """A hand's anatomical frame while it is on the floor, and its wrist's height over that."""
    body, role = target.body, f"hand.{side}"
    frames = body.frame(target.world, role)
    frame = rot.average(frames[start:stop])
    if (frame @ outward(side))[2] > POINTING_DOWN and frame[2, 2] > PALM_UP:
        frame = rot.between(frame @ UP, UP) @ frame
    centres, radii = target.probes(side)
    local = (centres[start] - centres[start, 0]) @ frames[start]
    return frame, float((radii - local @ frame[2]).max())
