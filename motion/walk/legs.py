"""The measures of a body's legs that a gait is built from."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP
from ...body.feet import TOE_LENGTH
from ...body.roles import LEG, SIDES
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from .cycle import FOOT, KNEE, TOES
from .stride import USUAL_STEP

BULGE = 0.012  # leg lengths by which a foot may be raised so that its ball stays out of the ground
STRIDING_FOOT = 0.19  # leg lengths from ankle to pivot; a longer foot rolls less


@dataclass(frozen=True, eq=False)
class Leg:
    """Points are in the flat foot's anatomical frame, from the ground under the ankle."""

    side: str
    hip: np.ndarray  # from midway between the hip joints, in the pelvis's frame
    thigh: float
    shin: float
    ankle: np.ndarray
    heel: np.ndarray
    ball: np.ndarray  # what the foot turns about as the heel lifts: the toe joint, or else the tip
    tip: np.ndarray
    half_width: float

    @property
    def sign(self) -> int:
        return 1 if self.side == "L" else -1

    @property
    def length(self) -> float:
        return self.thigh + self.shin

    @property
    def roll(self) -> float:
        """How much of an adult's heel-to-toe roll suits this foot."""
        lever = max(
            *np.array([self.ball, self.tip / (1 + TOE_LENGTH), -self.heel]) @ FORWARD, rot.TINY
        )
        return float(np.clip((STRIDING_FOOT * self.length / lever) ** 0.8, 0.3, 1))

    def vigour(self, step: np.ndarray) -> np.ndarray:
        """How hard a step is walked: 1 for a usual one, 0 if the foot stays where it is."""
        return np.minimum(np.abs(step) / (USUAL_STEP * self.length), 1.3) ** 0.7

    def rolled(self, phase: np.ndarray, roll: np.ndarray) -> np.ndarray:
        """The ankle of a foot that stands on its heel, its sole, its toes or their tips."""
        pitch = FOOT(phase) * roll
        turn = rot.about(LEFT, pitch)
        ball = self.tip + rot.about(LEFT, TOES(phase) * roll) @ (self.ball - self.tip)
        on_heel = self.heel + turn @ (self.ankle - self.heel)
        return np.where((pitch < 0)[..., None], on_heel, ball + turn @ (self.ankle - self.ball))

    def overhead(self, step: float) -> float:
        """How long after a strike, in steps, the hips pass over the ankle.

        It is what lets the leading and the trailing leg both be nearly straight as a heel lands.
        """
        choices, phases = np.linspace(0.25, 0.6, 141), np.array([0.0, 0.5])
        ankles = self.rolled(phases, self.vigour(np.array(step)) * self.roll)
        ahead = (choices[:, None] - 2 * phases) * step + ankles @ FORWARD
        hips = ankles[:, 2] + np.sqrt(np.maximum(self.reach(KNEE(phases)) ** 2 - ahead**2, 0))
        return float(choices[hips.min(axis=1).argmax()])

    def reach(self, bend: np.ndarray | float) -> np.ndarray:
        """From hip to ankle with the knee bent so far."""
        return np.sqrt(self.thigh**2 + self.shin**2 + 2 * self.thigh * self.shin * np.cos(bend))


def measure_legs(surface: Surface) -> list[Leg]:
    """Left, then right."""
    body = surface.body
    if body.map.quadruped:
        raise LimbwiseError("This is a four-legged body, and the walk is made for two legs")
    missing = [role for side in SIDES for part in LEG if (role := f"{part}.{side}") not in body]
    if missing:
        raise LimbwiseError(
            f"A walk needs whole legs, and no bone was found for {', '.join(missing)}. "
            "Set them in Bone Map"
        )
    return [_measure(surface, side) for side in SIDES]


def _measure(surface: Surface, side: str) -> Leg:
    body = surface.body
    hip, knee, ankle = (body.joint(body.rest, f"{part}.{side}")[0] for part in LEG)
    thigh, shin = float(rot.norm(knee - hip)), float(rot.norm(ankle - knee))
    if min(thigh, shin) < 0.05 * body.leg_length:
        raise LimbwiseError(
            f"The thigh or shin at '{body.map.bones[f'shin.{side}']}' has next to no length. "
            "Check the legs in Bone Map"
        )
    foot, flesh = surface.foot(side), surface.flesh(f"foot.{side}")
    raised = 0.0
    if foot.has_toes and flesh and not flesh.guessed:
        skin = flesh.points[flesh.bones[:, 0] == body.bone(f"foot.{side}")] - ankle
        dip = _dip(skin, body.frame(body.rest, f"foot.{side}")[0], foot.ball - foot.ankle)
        raised = float(np.clip(dip - foot.ankle[2], 0, BULGE * body.leg_length))
    return Leg(
        side=side,
        hip=(hip - body.pelvis(body.rest)[0]) @ body.frame(body.rest, "hips")[0],
        thigh=thigh,
        shin=shin,
        ankle=foot.ankle + raised * UP,
        heel=foot.heel,
        ball=foot.ball + raised * UP if foot.has_toes else foot.tip,
        tip=foot.tip,
        half_width=foot.half_width,
    )


def _dip(skin: np.ndarray, frame: np.ndarray, to_ball: np.ndarray) -> float:
    """How far below the flat foot's ankle its skin swings as it turns about the toe joint."""
    pitches = rot.about(LEFT, np.radians([10, 25, 40]))
    return float(-((skin @ frame - to_ball) @ pitches[:, 2].T).min(initial=0) - to_ball[2])


def usual_width(legs: list[Leg]) -> float:
    """Between the ankles: feet land inside the hips, but clear of each other."""
    hips = float((legs[0].hip - legs[1].hip) @ LEFT)
    return max(0.68 * hips, 1.1 * (legs[0].half_width + legs[1].half_width))
