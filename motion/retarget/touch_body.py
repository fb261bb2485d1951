"""Where the source's hands meet or rest on its body, and the same places on the target."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...body.anatomy import UP, Body, outward
from ...body.roles import ARM, other_side
from ...body.shapes import Shapes
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ...solvers.solids import box_distance
from .. import signals
from ..signals import smoothstep

# In the source's leg lengths: a touch is whole at the first figure, and gone at the second.
GAP = (0.025, 0.06)  # between a hand and the body
SLIDING = (0.25, 0.6)  # a second, over the body; any faster and the hand is only passing
HANDS_APART = (0.11, 0.18)  # between the palms, or the bases of the fingers
GUESSED_GAP = 0.02  # shapes that no mesh vouches for may be this much too thin
RIVALRY = 0.01  # a solid that is this much further from the hand has a third of the say
HANGING = np.radians([40, 65])  # an arm that points down and is straighter than this just hangs
BESIDE = (0.05, 0.1)  # how far out from the hip joint the wrist of such an arm is
FOLDED_SLIDE = 0.6  # how far a hand on the other arm keeps to where the copied angles put it
FADE = 0.15  # seconds
BRIEFEST = 0.2


@dataclass(eq=False)
class Hold:
    """A point of a hand, and the point of another bone where it belongs. All are per frame."""

    side: str
    strength: np.ndarray  # 0 to 1
    offset: np.ndarray  # (frames, 3) in the hand's own space
    other: int
    other_offset: np.ndarray  # (frames, 3)
    hangs: np.ndarray | np.bool_ = np.False_  # the arm is only hanging against it


@dataclass(frozen=True, eq=False)
class Figure:
    """A body in motion."""

    shapes: Shapes
    world: World

    @property
    def body(self) -> Body:
        return self.shapes.body

    def probes(self, side: str) -> tuple[np.ndarray, np.ndarray]:
        """(frames, 3, 3) centres and (3,) radii: wrist, palm and base of the fingers."""
        balls = self.shapes.arm_balls(side)[2:]
        centres = np.stack([ball.centre(self.world) for ball in balls], axis=1)
        return centres, np.array([ball.radius for ball in balls])

    def hand_size(self) -> float:
        return float(
            np.mean([rot.norm(solid.half) for solid in self.shapes.of("hand.L", "hand.R")])
        )


def faded(strength: np.ndarray, rate: float) -> np.ndarray:
    """Smooth in time, and no weaker anywhere: a touch is prepared for, and let go of afterwards."""
    reach = max(round(1.5 * FADE * rate), 1)
    return signals.smoothed(signals.widest(strength, reach), reach / 2.5)


def _within(values: np.ndarray, limits: tuple[float, float] | np.ndarray) -> np.ndarray:
    return 1 - smoothstep((values - limits[0]) / (limits[1] - limits[0]))


def hands_together(source: Figure, target: Figure, rate: float) -> Hold | None:
    """The palms keep their places beside each other, in proportion to the size of the hands."""
    left, right = (source.probes(side)[0][:, 1:] for side in "LR")
    strength = _within(rot.norm(left - right).min(axis=1) / source.body.leg_length, HANDS_APART)
    if not strength.any():
        return None
    apart = (left - right)[:, 0] * target.hand_size() / source.hand_size()
    own, other = (target.shapes.arm_balls(side)[3] for side in "LR")
    meeting = target.world.offset_of(other.bone, other.centre(target.world) + apart)
    offset = np.broadcast_to(own.offset, meeting.shape)
    return Hold("L", faded(strength, rate), offset, other.bone, meeting)


def hand_on_body(
    source: Figure, target: Figure, side: str, clasped: np.ndarray, rate: float
) -> list[Hold]:
    """One hold for each part that this hand rests on at some time.

    clasped: (frames,) 0 to 1. Hands that meet are near each other's arms, but do not hold them.
    """
    size, (probes, radii) = source.body.leg_length, source.probes(side)
    arm = [other_side(f"{part}.{side}") for part in ARM[:2]]
    parts = ["torso", "head", "thigh.L", "thigh.R", *arm]
    pairs = [
        pair
        for part in parts
        if source.shapes.of(part) and target.shapes.of(part)
        for pair in zip(source.shapes.of(part), target.shapes.of(part), strict=True)
    ]
    places = [theirs.local(source.world, probes) for theirs, _ in pairs]
    gaps = np.array(
        [box_distance(p, s.half, s.rounding) for p, (s, _) in zip(places, pairs, strict=True)]
    )
    gaps = (gaps - radii) / size
    gaps -= 0 if source.shapes.skin else GUESSED_GAP
    arm_bones = [target.body.bone(role) for role in arm if role in target.body]
    gaps[[ours.bone in arm_bones for _, ours in pairs]] += 2 * GAP[1] * clasped[:, None]
    nearest = gaps.min(axis=(0, 2))
    if nearest.min() > GAP[1]:
        return []
    shares = np.exp((nearest[:, None] - gaps) / RIVALRY)  # (solids, frames, probes)
    shares /= shares.sum(axis=(0, 2), keepdims=True)
    sliding = sum(
        share.sum(axis=1) * rot.norm(signals.velocities(place[:, 1]))
        for place, share in zip(places, shares, strict=True)
    )
    touching = _within(nearest, GAP) * _within(np.asarray(sliding) * rate / size, SLIDING)
    hanging = _hanging(source, side)
    if not source.shapes.skin:  # guessed shapes cannot tell if a hanging hand touches
        touching *= 1 - hanging
    lasting = signals.without_short(touching > 0.5, BRIEFEST * rate)
    touching *= signals.hysteresis(lasting, touching > 0)
    if not touching.any():
        return []

    # While a hand comes and goes, it heads for what it is about to touch or has just left.
    known = touching > 0
    used = shares[:, known].sum(axis=2).max(axis=1) > 0.02
    pairs, places = list(compress(pairs, used)), list(compress(places, used))
    gaps, flat = gaps[used], np.moveaxis(shares[used], 1, 0).reshape(len(known), -1)
    flat = signals.smoothed(
        np.column_stack([signals.bridged(c, known) for c in flat.T]), 0.5 * FADE * rate
    )
    shares = np.moveaxis(flat.reshape(len(known), len(pairs), -1), 0, 1)
    strength = faded(touching, rate)
    on_arm = shares[[ours.bone in arm_bones for _, ours in pairs]].sum(axis=(0, 2))
    loose = np.maximum(hanging, FOLDED_SLIDE * faded(smoothstep(on_arm / 0.4), rate))
    own_probes, own_radii = target.probes(side)
    scale = size * target.hand_size() / source.hand_size()
    hand, holds = target.body.bone(f"hand.{side}"), []
    for (theirs, ours), local, gap, share in zip(pairs, places, gaps, shares, strict=True):
        say = share.sum(axis=1)
        if (strength * say).max() < 0.05:
            continue
        place = ours.matching(theirs, local)
        # A hanging or folded arm lays its hand on whatever is there, however long it is.
        place += loose[:, None, None] * (ours.local(target.world, own_probes) - place)
        near, relief = strength > 0, np.zeros((2, *gap.shape))
        relief[:, near] = theirs.relief(local[near]) / size, ours.relief(place[near])
        place = ours.over(place, relief[1] + own_radii + np.maximum(gap - relief[0], 0) * scale)
        weights = (share / np.maximum(say, rot.TINY)[:, None])[..., None]
        spot = rot.rotate(ours.frame(target.world), (weights * place).sum(axis=1))
        holds.append(
            Hold(
                side,
                strength * say,
                target.world.offset_of(hand, (weights * own_probes).sum(axis=1)),
                ours.bone,
                target.world.offset_of(ours.bone, ours.centre(target.world) + spot),
                hanging > 0.5,
            )
        )
    return holds


def _hanging(source: Figure, side: str) -> np.ndarray:
    """(frames,) from 0 to 1: how far an arm just hangs at the side."""
    joints = [source.body.joint(source.world, f"{part}.{side}") for part in ARM]
    upper, lower = np.diff(joints, axis=0)
    steep = _within(rot.angle_between(upper + lower, -UP), HANGING / 2)
    hips = source.body.frame(source.world, "hips")
    out = rot.dot(
        joints[-1] - source.body.joint(source.world, f"thigh.{side}"), hips @ outward(side)
    )
    beside = 1 - _within(out / source.body.leg_length, BESIDE)
    return _within(rot.angle_between(upper, lower), HANGING) * steep * beside
