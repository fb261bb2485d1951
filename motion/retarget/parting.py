"""How far a result is from making the touches that its source makes."""

import numpy as np

from ...body.roles import SIDES
from ...solvers.hulls import Hulls
from .. import signals
from ..contacts.resting import ZONES, zone_patches
from ..contacts.touch import clasp_gap, hand_probes, touchable
from ..ground import Ground
from .faults import APART, OFF_THE_BODY, OFF_THE_FLOOR
from .solve import SOLVE_RATE
from .touching import Figure, SourceTouches

MADE = 0.95  # the strength from which a touch is made, and no longer on its way
LATE = 0.2  # seconds at either end of a touch, in which a longer way round may still miss it
PLACED = 0.3  # a hand that is held less firmly only hangs against the body


def partings(
    found: SourceTouches, target: Figure, ground: Ground, rows: np.ndarray
) -> dict[str, dict[str, np.ndarray]]:
    """For each kind and part, a gap on each frame; zero where the source makes no such touch.

    rows: for each of the target's frames, the source's.
    """
    named, sides = found.staged.named, [side for side in SIDES if target.has_arm(side)]
    resting = {named(contact.part): contact for contact in found.resting}
    return {
        APART: {"hands": _between_hands(found, target, rows)} if len(sides) == 2 else {},
        OFF_THE_BODY: {f"hand.{side}": _off_the_body(found, target, side, rows) for side in sides},
        OFF_THE_FLOOR: {
            zone: _off_the_floor(target, ground, zone) * _made(contact.strength, rows)
            for zone, contact in resting.items()
        },
    }


def _made(strength: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return ~signals.widest(strength < MADE, round(LATE * SOLVE_RATE))[rows]


def _between_hands(found: SourceTouches, target: Figure, rows: np.ndarray) -> np.ndarray:
    """Beyond the source's own gap, at the size of the target's hands."""
    if not found.clasp:
        return np.zeros(len(rows))
    source = found.source
    given = clasp_gap(source.surface, source.world)[rows] / source.hand_size("L")
    gap = clasp_gap(target.surface, target.world) - given * target.hand_size("L")
    return gap * _made(found.clasp.strength, rows)


def _off_the_body(found: SourceTouches, target: Figure, side: str, rows: np.ndarray) -> np.ndarray:
    """From the nearest part that a hand can rest on: one beside its place will do."""
    named, gaps = found.staged.named, np.zeros(len(rows))
    touches = [touch for touch in found.touches if named(touch.part) == f"hand.{side}"]
    placed = (touch.strength * (touch.held > PLACED) for touch in touches)
    made = np.flatnonzero(_made(sum(placed, np.zeros(len(found.source.world))), rows))
    parts = target.surface.parts(touchable(side))
    if len(made) and parts:
        world, hulls = target.world.of_frames(made), Hulls.joined([flesh.hulls for flesh in parts])
        probes, radii = hand_probes(target.surface, world, side)
        heights = hulls.height(np.arange(len(hulls))[:, None], hulls.local(world, probes))
        gaps[made] = (heights - radii).min(axis=(1, 2))
    return gaps


def _off_the_floor(target: Figure, ground: Ground, name: str) -> np.ndarray:
    zone = ZONES[name]
    if not (patches := zone_patches(target.surface, zone, target.world)):
        return np.zeros(len(target.world))
    lowest = patches.lowest(target.world)
    return np.nan_to_num(lowest[..., 2] - ground.heights(lowest, zone.pieces[0][0])).min(axis=1)
