"""Where a body's hands meet, or rest on the body itself."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import FORWARD, UP, outward
from ...body.roles import ARM, SIDES, other_side, part_of
from ...body.surface import GUESS_ERROR, Surface
from ...solvers import rotations as rot
from ...solvers.hulls import Hulls
from ...solvers.kinematics import World
from .. import signals
from .detector import FADE, Contact, Tolerance, detect, faded, speeds

# Any faster over the body, and a hand is only passing.
ON_BODY = Tolerance(gap=(0.04, 0.055), speed=(0.4, 0.55), briefest=0.2)
CLASPED = Tolerance(gap=(0.13, 0.16))  # between the palms, or the bases of the fingers
# Hands on one prop: how far apart, and how fast against each other in the steadier one's frame.
ON_A_PROP = Tolerance(gap=(0.6, 0.7), speed=(0.1, 0.25), briefest=0.6)
IN_FRONT = 0.25  # leg lengths from the hips
APPROACH = 0.14  # seconds over which a hand is guided to its place
RIVALRY = 0.01  # leg lengths; a hull that is this much further from the hand has a third of the say
HANGING = np.radians([40, 65])  # an arm that points down and is straighter than this just hangs
BESIDE = (0.05, 0.1)  # leg lengths out from the hip joint to the wrist of such an arm
FOLDED_SLIDE = 0.6  # how freely a hand on the other arm slides along it


@dataclass(eq=False)
class Touch(Contact):
    """A hand on one hull of a part."""

    slab: int
    probes: np.ndarray  # (frames, 3): the shares of the wrist, the palm and the fingers in it
    place: np.ndarray  # (frames, 3): where that point of the hand is, in the hull's space
    gap: np.ndarray  # (frames,) from the hand's skin to the hull's, along the hull's ray


def hand_probes(surface: Surface, world: World, side: str) -> tuple[np.ndarray, np.ndarray]:
    """(frames, 3, 3) centres and (3,) radii: the wrist, the palm and the base of the fingers."""
    palm = surface.palm(side)
    assert palm
    wrist, centre = surface.body.joint(world, f"hand.{side}"), palm.centre(world)
    radii = np.array([surface.radius(f"forearm.{side}"), palm.radius, 0.7 * palm.radius])
    return np.stack([wrist, centre, 2 * centre - wrist], axis=1), radii


def clasp_gap(surface: Surface, world: World) -> np.ndarray:
    """(frames,) between the palms, or between the bases of the fingers if those are nearer."""
    left, right = (hand_probes(surface, world, side)[0][:, 1:] for side in SIDES)
    return rot.norm(left - right).min(axis=1)


def find_clasp(surface: Surface, world: World, rate: float) -> Contact | None:
    met = detect(clasp_gap(surface, world) / surface.body.leg_length, 0.0, CLASPED, rate)
    return Contact("hand.L", "hand.R", faded(met, rate, APPROACH), 1.0 * met) if met.any() else None


def find_prop(surface: Surface, world: World, busy: np.ndarray, rate: float) -> Contact | None:
    """When the hands keep their places beside each other, as on a rifle, a broom or a box.

    busy: (frames,) bool, where something else explains that.
    """
    body = surface.body
    left, right = (hand_probes(surface, world, side)[0][:, 1] / body.leg_length for side in SIDES)
    frames = [rot.transposed(body.frame(world, f"hand.{side}")) for side in SIDES]
    steady = [signals.smoothed(rot.rotate(each, left - right), FADE * rate) for each in frames]
    speed = np.minimum(*(speeds(each, rate) for each in steady))
    idle = np.maximum(*(_hanging(surface, world, side) for side in SIDES)) > 0.5
    # Arms that are merely at rest keep their places too. With a prop, a hand is out in front or up.
    shoulders = sum(body.joint(world, f"upper_arm.{side}") for side in SIDES) / 2 / body.leg_length
    trunk, pelvis = body.frame(world, "hips"), body.pelvis(world) / body.leg_length
    ahead = np.maximum(*(rot.dot(hand - pelvis, trunk @ FORWARD) for hand in (left, right)))
    idle |= (ahead < IN_FRONT) & (np.maximum(left, right)[:, 2] < (shoulders + pelvis)[:, 2] / 2)
    held = detect(np.where(busy | idle, np.inf, rot.norm(left - right)), speed, ON_A_PROP, rate)
    if not held.any():
        return None
    return Contact("hand.L", "hand.R", faded(held, rate, APPROACH), 1.0 * held)


def touchable(side: str) -> list[str]:
    """The parts that this hand can rest on."""
    arm = [other_side(f"{part}.{side}") for part in ARM[:2]]
    return ["torso", "head", "thigh.L", "thigh.R", *arm]


def find_touches(
    surface: Surface, world: World, side: str, clasp: Contact | None, rate: float
) -> list[Touch]:
    """One for each hull that this hand rests on at some time."""
    size, (probes, radii) = surface.body.leg_length, hand_probes(surface, world, side)
    parts = surface.parts(touchable(side))
    owners = [(flesh, slab) for flesh in parts for slab in range(len(flesh.slabs))]
    hulls, which = Hulls.joined([flesh.hulls for flesh in parts]), np.arange(len(owners))[:, None]
    guessed = np.array([[flesh.guessed] for flesh, _ in owners])
    on_arm = np.array([part_of(flesh.name) in ARM for flesh, _ in owners])
    places = hulls.local(world, probes)  # (frames, hulls, probes, 3)
    heights = hulls.height(which, places) - radii
    gaps = heights / size - GUESS_ERROR * guessed
    if clasp:  # hands that meet are near each other's arms, but do not hold them
        gaps[:, on_arm] += 2 * ON_BODY.gap[1] * clasp.strength[:, None, None]
    nearest = gaps.min(axis=(1, 2))
    shares = np.exp((nearest[:, None, None] - gaps) / RIVALRY)
    shares /= shares.sum(axis=(1, 2), keepdims=True)
    sliding = rot.dot(shares.sum(axis=2), rot.norm(signals.velocities(places[:, :, 1])))
    hanging = _hanging(surface, world, side)
    if guessed.any():  # guessed hulls cannot tell if a hanging hand touches
        nearest[hanging > 0.5] = np.inf
    touching = detect(nearest, sliding * rate / size, ON_BODY, rate)
    if not touching.any():
        return []

    # While a hand comes and goes, it heads for what it is about to touch or has just left.
    flat = [signals.bridged(column, touching) for column in shares.reshape(len(world), -1).T]
    shares = signals.smoothed(np.column_stack(flat), FADE * rate).reshape(shares.shape)
    says, strength = shares.sum(axis=2), faded(touching, rate, APPROACH)
    folded = faded(says[:, on_arm].sum(axis=1) > 0.2, rate)
    held = 1 - np.maximum(hanging, FOLDED_SLIDE * folded)
    shares /= np.maximum(says, rot.TINY)[..., None]
    return [
        Touch(
            f"hand.{side}",
            flesh.name,
            strength * says[:, hull],
            held,
            slab,
            shares[:, hull],
            np.einsum("fp,fpi->fi", shares[:, hull], places[:, hull]),
            rot.dot(shares[:, hull], heights[:, hull] - GUESS_ERROR * size * guessed[hull]).clip(0),
        )
        for hull, (flesh, slab) in enumerate(owners)
        if (strength * says[:, hull]).max() > 0.05
    ]


def _within(values: np.ndarray, limits: tuple[float, float] | np.ndarray) -> np.ndarray:
    return 1 - signals.smoothstep((values - limits[0]) / (limits[1] - limits[0]))


def _hanging(surface: Surface, world: World, side: str) -> np.ndarray:
    """(frames,) from 0 to 1: how far an arm just hangs at the side."""
    body = surface.body
    joints = [body.joint(world, f"{part}.{side}") for part in ARM]
    upper, lower = np.diff(joints, axis=0)
    steep = _within(rot.angle_between(upper + lower, -UP), HANGING / 2)
    from_hip = joints[-1] - body.joint(world, f"thigh.{side}")
    out = rot.dot(from_hip, body.frame(world, "hips") @ outward(side)) / body.leg_length
    return _within(rot.angle_between(upper, lower), HANGING) * steep * (1 - _within(out, BESIDE))
