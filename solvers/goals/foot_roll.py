"""A planted foot lies flat until the leg needs its heel to lift, and then rolls over its ball.

With the ball b held, two points ride on the foot as it pitches about the ball's axis: the ankle,
and the knee of a shin that leans as far as an ankle allows. For the hip h, two pitches follow:

    tiptoe:  |b + R(tiptoe) ankle - h| = the length of a leg that is nearly straight
    squat:   |b + R(squat) knee - h|   = the thigh's length

    max(0, squat)  <=  pitch  <=  max(0, squat, tiptoe) + PLAY

The bounds all but meet, so the foot has one pitch for each place of the hips. They are two
inequalities, and not one equation, so that a solver can get past their corners and a locked knee.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from .base import Goal, Slope

STEEPEST = np.radians(65)
PLAY = np.radians(0.15)
_ROOTS = np.array([-1.0, 1.0])  # which of each equation's two solutions is meant
_ROW_SIGNS = np.array([1.0, 1.0, -1.0])


@dataclass(eq=False)
class FootRoll(Goal):
    """Pair it with goals that hold the ball and the axis. Fields may be given for each frame."""

    bone: int
    thigh: int
    flat: np.ndarray  # (3, 3): the foot's world rotation with the heel down
    ball: np.ndarray  # (3,)
    axis: np.ndarray  # (3,) unit: a positive turn about it lifts the heel
    arms: np.ndarray  # (2, 3): from the ball to the ankle, and to that knee, with the heel down
    reaches: np.ndarray  # (2,): the two lengths

    angular: ClassVar[bool] = True
    one_sided: ClassVar[bool] = True

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone, self.thigh)

    def pitches(self, hip: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(frames, 2) tiptoe and squat for (frames, 3) hips, and their (frames, 2, 3) gradients."""
        to_hip, axis = (hip - self.ball)[:, None], self.axis[..., None, :]
        along = rot.dot(self.arms, axis)[..., None] * axis
        radial, tangent = self.arms - along, rot.cross(axis, self.arms)
        # Each equation is  cosine cos(pitch) + sine sin(pitch) = needed.
        cosine, sine = rot.dot(radial, to_hip), rot.dot(tangent, to_hip)
        spans = rot.dot(to_hip, to_hip) + rot.dot(self.arms, self.arms) - self.reaches**2
        needed, size = spans / 2 - rot.dot(along, to_hip), np.hypot(cosine, sine) + rot.TINY
        spread = np.arccos(np.minimum(np.maximum(needed / size, -1), 1))
        pitches = np.arctan2(sine, cosine) + _ROOTS * spread
        turned = along + radial * np.cos(pitches)[..., None] + tangent * np.sin(pitches)[..., None]
        # Where the two solutions meet the pitch is very sensitive, and an exact slope misleads.
        rates = _ROOTS * size * np.maximum(np.sin(spread), 0.2)
        gradients = (turned - to_hip) * ((pitches < STEEPEST) / rates)[..., None]
        return np.minimum(pitches, STEEPEST), gradients

    def signed(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        hip, frames = world.point(self.thigh), np.arange(len(world))
        turn = rot.product(world.rotation(self.bone), rot.transposed(self.flat))
        sine = np.einsum("...ij,...ij->...", turn, rot.cross_matrix(self.axis))
        pitch = np.arctan2(sine, np.einsum("fii->f", turn) - 1)
        # The bounds by row: 0, squat, and the largest of 0, squat and tiptoe.
        bounds, gradients = np.zeros((len(world), 3)), np.zeros((len(world), 3, 3))
        bounds[:, 2:0:-1], gradients[:, 2:0:-1] = self.pitches(hip)
        largest = bounds.argmax(axis=1)
        bounds[:, 2], gradients[:, 2] = bounds[frames, largest] + PLAY, gradients[frames, largest]
        by_foot, by_hip = np.zeros((2, len(world), 3, 6))
        by_foot[..., :3] = _ROW_SIGNS[:, None] * self.axis[..., None, :]
        by_hip[..., 3:] = -_ROW_SIGNS[:, None] * gradients
        by_hip[..., :3] = rot.cross(hip[:, None], by_hip[..., 3:])
        return _ROW_SIGNS * (pitch[:, None] - bounds), [(self.bone, by_foot), (self.thigh, by_hip)]

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        room, slopes = self.signed(world)
        outside = room < 0
        return room * outside, [(bone, slope * outside[..., None]) for bone, slope in slopes]
