"""When a body rests on the ground by anything but its feet."""

from typing import NamedTuple

import numpy as np

from ...body.anatomy import Body
from ...body.flesh import Flesh
from ...body.roles import SIDES, part_of
from ...body.surface import Surface
from ...solvers.kinematics import World
from ...solvers.patches import Patches
from .. import signals
from ..ground import Ground
from .detector import GROUND, Contact, Tolerance, detect, faded, speeds

RESTING = Tolerance(gap=(0.025, 0.06), speed=(0.5, 1.2), briefest=0.1)
GUESSED_GAP = 0.035  # leg lengths by which a capture with no mesh may seem to hover
# Captured shoulders stretch less than real ones, so a hand that alone carries the body hovers more.
CARRYING = Tolerance(gap=(0.2, 0.27), speed=(0.9, 1.3), briefest=0.1)
ALOFT = 0.55  # leg lengths over the ground: hips and legs this high bear nothing


class Zone(NamedTuple):
    """Skin that a body can rest on."""

    joint: str  # the role whose joint goes with it
    pieces: tuple[tuple[str, float, float], ...]  # a part, and from where to where along it
    grips: bool  # it keeps its place unless it slides outright


def _sided(side: str) -> dict[str, Zone]:
    def near(joint: str, above: str) -> Zone:
        pieces = (f"{joint}.{side}", -np.inf, 0.5), (f"{above}.{side}", 0.5, np.inf)
        return Zone(f"{joint}.{side}", pieces, True)

    return {
        f"hand.{side}": Zone(f"hand.{side}", ((f"hand.{side}", -np.inf, np.inf),), True),
        f"elbow.{side}": near("forearm", "upper_arm"),
        f"knee.{side}": near("shin", "thigh"),
    }


ZONES = {
    **_sided("L"),
    **_sided("R"),
    "seat": Zone(
        "hips", (("torso", -np.inf, 0.4), *((f"thigh.{s}", -1, 0.3) for s in SIDES)), False
    ),
    "chest": Zone("upper_arm.L", (("torso", 0.4, np.inf),), False),
    "head": Zone("head", (("head", -np.inf, np.inf),), False),
}


def zone_patches(surface: Surface, zone: Zone, world: World | None = None) -> Patches | None:
    """None if the body lacks it."""
    found = [
        flesh.patches(groups, world)
        for part, low, high in zone.pieces
        if (flesh := surface.flesh(part)) and len(groups := _between(flesh, low, high))
    ]
    return Patches.joined(found) if found and zone.joint in surface.body else None


def _between(flesh: Flesh, low: float, high: float) -> np.ndarray:
    along = flesh.local[flesh.outline, 2].mean(axis=1) / flesh.segment.edges[-1]
    return flesh.outline[(along >= low) & (along < high)]


def find_resting(surface: Surface, world: World, ground: Ground, rate: float) -> list[Contact]:
    """One contact for each of the ZONES that comes to rest."""
    body, size = surface.body, surface.body.leg_length
    gaps, speed = {}, {}
    for name, zone in ZONES.items():
        if zone.joint not in body:
            continue
        path = body.joint(world, zone.joint)
        level = ground.heights(path, zone.pieces[0][0])
        if (path[:, 2] - level < ALOFT * size).any() and (own := zone_patches(surface, zone)):
            guessed = any(flesh.guessed for flesh in surface.parts([zone.pieces[0][0]]))
            lowest = own.lowest(world)[..., 2].min(axis=1)
            gaps[name] = np.nan_to_num(lowest - level, nan=np.inf) / size - GUESSED_GAP * guessed
            speed[name] = speeds(path / size, rate)
    hands = [name for name in gaps if part_of(name) == "hand"]
    if hands:
        lowest, slowest = (np.min([each[hand] for hand in hands], axis=0) for each in (gaps, speed))
        carrying = detect(lowest, slowest, CARRYING, rate)
        carrying = signals.hysteresis(carrying & aloft(body, world, ground), carrying)
        for hand in hands:
            gaps[hand] = gaps[hand] - np.where(carrying, lowest.clip(min=0), 0)
    contacts = []
    for name, gap in gaps.items():
        if (down := detect(gap, speed[name], RESTING, rate)).any():
            held = ZONES[name].grips * down * (speed[name] < RESTING.speed[0])
            contacts.append(Contact(name, GROUND, faded(down, rate), 1.0 * held))
    return contacts


def aloft(body: Body, world: World, ground: Ground) -> np.ndarray:
    """(frames,) bool: the hips and legs are too high to bear anything."""
    legs = [role for s in SIDES for part in ("shin", "foot") if (role := f"{part}.{s}") in body]
    joints = [body.pelvis(world), *(body.joint(world, role) for role in legs)]
    return np.min(joints, axis=0)[:, 2] - ground.heights(joints[0]) > ALOFT * body.leg_length
