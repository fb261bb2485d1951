"""Step length, cadence and speed: any two fix the third."""

from dataclasses import dataclass

import numpy as np

from ...solvers.errors import LimbwiseError

USUAL_STEP = 0.76  # leg lengths
ADULT_LEG, ADULT_CADENCE = 0.85, 110.0  # metres from hip to ankle; steps a minute
# Rigs come in any unit, so a size far from human says little about how the figure should move.
USUAL_CADENCES = (96.0, 138.0)
AGREEMENT = 0.01
FEWEST_FRAMES_A_STEP, LOWEST_CADENCE = 3, 1
LOOP_LEEWAY = 0.1  # how far a cadence that was not asked for may bend to fit a loop


@dataclass(frozen=True)
class Stride:
    step: float  # world units, as seen from above
    cadence: float  # steps a minute

    @property
    def speed(self) -> float:
        return self.step * self.cadence / 60

    def frames_a_step(self, rate: float) -> float:
        return 60 * rate / self.cadence


def choose_stride(step: float, cadence: float, speed: float, leg: float, metres: float) -> Stride:
    """Fill in what is 0. People keep the ratio of step to cadence as they speed up.

    leg: its length in world units, each of which is `metres` long.
    """
    if not all(np.isfinite(value) and value >= 0 for value in (step, cadence, speed)):
        raise LimbwiseError("Step length, cadence and speed must be positive, or 0 for automatic")
    if step and cadence:
        stride = Stride(step, cadence)
        if speed and abs(stride.speed / speed - 1) > AGREEMENT:
            raise LimbwiseError(
                f"Steps of {step:.3g} at {cadence:.4g} a minute make a speed of "
                f"{stride.speed:.3g}, not {speed:.3g}. Set one of the three to 0"
            )
        return stride
    # A leg swings as a pendulum does.
    pendulum = ADULT_CADENCE * np.sqrt(ADULT_LEG / (leg * metres))
    usual = Stride(USUAL_STEP * leg, float(np.clip(pendulum, *USUAL_CADENCES)))
    if speed:
        step = step or (
            60 * speed / cadence
            if cadence
            else usual.step * min((speed / usual.speed) ** 0.5, 1.35)
        )
        return Stride(step, 60 * speed / step)
    if step:
        return Stride(step, usual.cadence * float(np.clip(step / usual.step, 0.75, 1.2)))
    cadence = cadence or usual.cadence
    return Stride(usual.step * float(np.clip(cadence / usual.cadence, 0.6, 1.15)), cadence)


def check_rate(stride: Stride, rate: float) -> None:
    if stride.cadence < LOWEST_CADENCE:
        raise LimbwiseError(
            f"{stride.cadence:.2g} steps a minute is no walk; the least is {LOWEST_CADENCE}. "
            "Raise the cadence or speed, or shorten the step"
        )
    if stride.frames_a_step(rate) < FEWEST_FRAMES_A_STEP:
        raise LimbwiseError(
            f"{stride.cadence:.4g} steps a minute leave under {FEWEST_FRAMES_A_STEP} frames a step "
            f"at {rate:.4g} fps. Lower the cadence or speed, or lengthen the step"
        )


def looped(stride: Stride, span: int, rate: float, flexible: bool) -> tuple[Stride, int]:
    """The stride of the same speed, and the span of frames near `span`, that hold whole cycles."""
    cycle = 2 * stride.frames_a_step(rate)
    wanted = max(1, round(span / cycle)) * cycle
    if not (flexible and abs(span / wanted - 1) <= LOOP_LEEWAY):
        span = round(wanted)
    return Stride(stride.step * span / wanted, stride.cadence * wanted / span), span
