"""Turn the example's feet, toes and hands to suit the ground that they rest on.

Capture is at its noisiest in these small bones, and where they bear weight the ground knows better.
"""

from collections.abc import Sequence

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP, Body, outward
from ...body.roles import FINGERS, SIDES, part_of, side_of
from ...solvers import rotations as rot
from .. import signals
from ..contacts.detector import faded
from .carry_over import Frames
from .footing import Footing

ON_EDGE = np.radians([35, 60])  # a foot that is rolled further lies on its side; less is noise
LEVELLING, FLATTENING = 0.04, 0.12  # seconds
TOE_BEND = np.radians([-30, 75])
ON_INSTEP = np.radians(
    [130, 155]
)  # how far down a foot points that lies on its top, as in kneeling
POINTING_DOWN, PALM_UP = -0.7, -0.5  # a hand held so is not laid flat


def level_feet(frames: Frames, body: Body, footing: Footing, lead: int, rate: float) -> Frames:
    """A foot that is down rolls to neither edge, and its toes, a hinge, lie on the ground."""
    frames = dict(frames)
    for side in SIDES:
        foot, toe = f"foot.{side}", f"toe.{side}"
        if foot not in frames or foot not in footing.ends:
            continue
        own = footing.grounded[:, [point.foot == foot for point in footing.points]]
        share, on_ball = (_eased(down, lead, rate) for down in (own.any(axis=1), own[:, -1]))
        left = frames[foot][..., 0]
        roll = np.arcsin(left[:, 2].clip(-1, 1))
        meant = signals.smoothstep((np.abs(roll) - ON_EDGE[0]) / np.ptp(ON_EDGE))
        back = rot.about(rot.unit(rot.cross(left, UP)), -roll * share * (1 - meant))
        given, level = frames[foot], rot.product(back, frames[foot])
        # A foot on its ball stands no steeper than toes can bend, unless it lies on its instep.
        steep = -_pitch(level) % (2 * np.pi)
        upright_enough = 1 - signals.smoothstep(
            (np.abs(_pitch(level)) - ON_INSTEP[0]) / np.ptp(ON_INSTEP)
        )
        on_ball *= upright_enough
        tuck = np.where(steep < np.pi, steep - TOE_BEND[1], 0).clip(min=0) * on_ball
        if toe not in body:  # a block, which lies flat for as long as its heel is down
            tuck -= (_pitch(level) + tuck) * _eased(own[:, 0], lead, rate) * upright_enough
        frames[foot] = level = rot.product(level, rot.about(-LEFT, tuck))
        if toe in body:
            bend = _pitch(rot.product(rot.transposed(given), frames.get(toe, given))).clip(
                *TOE_BEND
            )
            # The top of a pointed foot may face the floor, and toes do not bend that way.
            upright = np.clip(1 + 3 * level[:, 2, 2], 0, 1)
            to_flat = (-_pitch(level)).clip(*TOE_BEND) - bend
            bend += to_flat * np.where(to_flat > 0, share, on_ball) * upright
            frames[toe] = rot.product(level, rot.about(-LEFT, bend))
    return frames


def _eased(down: np.ndarray, lead: int, rate: float) -> np.ndarray:
    return np.append(np.zeros(lead), faded(down, rate, LEVELLING))


def _pitch(frames: np.ndarray) -> np.ndarray:
    """How far a foot or its toes point up."""
    return np.arctan2(rot.rotate(frames, FORWARD)[:, 2], frames[:, 2, 2])


def flatten_hands(frames: Frames, downs: Sequence[tuple[str, np.ndarray]], rate: float) -> Frames:
    """downs: a hand's role, and the (frames,) on which it is on the ground."""
    frames = dict(frames)
    for role, down in downs:
        given = frames[role]
        flat, strength = given.copy(), np.zeros(len(down))
        for span in signals.spans(down):
            frame = rot.average(given[span[0] : span[1]])
            if (frame @ outward(side_of(role)))[2] > POINTING_DOWN and frame[2, 2] > PALM_UP:
                frame = rot.between(frame @ UP, UP) @ frame
            own = faded(signals.span_mask(span[None], len(down)), rate, FLATTENING)
            nearest = own > strength
            flat[nearest] = rot.blend(given[nearest], frame, own[nearest])
            strength[nearest] = own[nearest]
        turn = rot.product(flat, rot.transposed(given))
        for each in frames:
            if each == role or (part_of(each) in FINGERS and side_of(each) == side_of(role)):
                frames[each] = rot.product(turn, frames[each])
    return frames
