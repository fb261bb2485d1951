"""Normal adult gait, as curves over one leg's cycle from heel strike to heel strike.

Phases are fractions of that cycle, which is two steps long. The other leg is half a cycle behind.
"""

import numpy as np

from ..signals import smoothstep

TOE_OFF = 0.62  # so both feet are down for the first 0.12 of each half


def wave(phase: np.ndarray, peak: float) -> np.ndarray:
    """One swing from 1 to -1 and back in each cycle."""
    return np.cos(2 * np.pi * (phase - peak))


class Curve:
    """A periodic cubic through {percent of the cycle: degrees} that never overshoots a value."""

    def __init__(self, points: dict[int, float]) -> None:
        self.phases = np.array([*points, 100]) / 100
        self.angles = np.radians([*points.values(), points[0]])
        after = np.diff(self.angles) / np.diff(self.phases)
        before = np.roll(after, 1)
        steady = before * after > 0
        slopes = 2 * before * after * steady / np.where(steady, before + after, 1)
        self.slopes = np.append(slopes, slopes[0])

    def __call__(self, phase: np.ndarray) -> np.ndarray:
        """Radians."""
        phase = np.asarray(phase) % 1
        span = np.searchsorted(self.phases[1:-1], phase, side="right")
        width = self.phases[span + 1] - self.phases[span]
        part = (phase - self.phases[span]) / width
        lead = (1 - part) * self.slopes[span] - part * self.slopes[span + 1]
        rise = self.angles[span + 1] - self.angles[span]
        return self.angles[span] + rise * smoothstep(part) + width * part * (1 - part) * lead


# Forward of the vertical.
THIGH = Curve({0: 22, 10: 20, 20: 11, 30: 0, 40: -10, 52: -18, 62: -8, 73: 14, 87: 26})
KNEE = Curve({0: 5, 7: 13, 15: 18, 28: 11, 40: 6, 50: 12, 62: 42, 72: 62, 85: 36, 93: 10, 98: 4})
# The sole against the ground, heel up. It lies flat from 11% to 31%.
_LANDING: dict[int, float] = {0: -19, 4: -10, 11: 0, 31: 0}
_SWINGING: dict[int, float] = {80: 22, 87: -2, 97: -21}
FOOT = Curve(_LANDING | {42: 4, 50: 16, 56: 35, 62: 57, 67: 67, 74: 48} | _SWINGING)
# The toes stay flat while the heel lifts, and roll onto their tips last of all.
TOES = Curve(_LANDING | {55: 0, 62: 21, 68: 48, 74: 43} | _SWINGING)
# How far the hip on this leg's side stands above the other.
PELVIC_LIST = Curve({0: 0.5, 14: 4, 32: 0.3, 50: -0.5, 64: -4, 82: -0.3})
