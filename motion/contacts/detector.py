"""The one test for contact: a point is near something, and slow against it, for long enough."""

from dataclasses import dataclass

import numpy as np

from ...solvers import rotations as rot
from .. import signals

GROUND = "ground"
FADE = 0.06  # seconds. Longer, and a limb would be pulled in while it is still on its way


@dataclass(frozen=True)
class Tolerance:
    """Each pair is what begins a contact, then what it may last through. In leg lengths."""

    gap: tuple[float, float] = (np.inf, np.inf)
    speed: tuple[float, float] = (np.inf, np.inf)  # a second
    briefest: float = 0.0  # seconds: of a contact, and of a break in one


@dataclass(eq=False)
class Contact:
    """A place on the surface, what it touches, when and how surely. Arrays lead with frames."""

    part: str
    other: str  # a part, or GROUND
    strength: np.ndarray  # 0 to 1
    held: np.ndarray  # 0 to 1: how far it keeps to one place, and does not slide


def velocities(paths: np.ndarray, rate: float) -> np.ndarray:
    """Per second, over about 1/15 s, so that capture noise is not read as motion."""
    return signals.velocities(paths, max(1, round(rate / 30))) * rate


def speeds(paths: np.ndarray, rate: float) -> np.ndarray:
    return rot.norm(velocities(paths, rate))


def detect(
    gap: np.ndarray | float, speed: np.ndarray | float, tolerance: Tolerance, rate: float
) -> np.ndarray:
    """(frames,) bool, from the gap and the speed on each frame."""
    (near, within), (slow, creeping) = tolerance.gap, tolerance.speed
    gap, speed = np.broadcast_arrays(gap, speed)
    found = signals.hysteresis((gap < near) & (speed < slow), (gap < within) & (speed < creeping))
    briefest = tolerance.briefest * rate
    # A marker's glitch must not split a contact in two.
    found |= signals.without_gaps(found, briefest) & (speed < 2 * creeping)
    return signals.without_short(found, min(max(2, briefest), len(found)) if briefest else 0)


def faded(found: np.ndarray, rate: float, time: float = FADE) -> np.ndarray:
    """(frames,) 0 to 1: smooth in time, and about 1 wherever the contact was found."""
    reach = max(round(1.5 * time * rate), 1)
    return signals.smoothed(signals.widest(1.0 * found, reach), reach / 2.5)
