"""Which of the motion that a retarget leaves out is worth the user's attention."""

import re

from ...body.anatomy import Body
from ...body.roles import FINGERS, SIDES, part_of
from ...solvers.errors import listed
from .ik_bones import followed_role

FINGER_NAME = re.compile("|".join((*FINGERS, "finger", "pinky")), re.IGNORECASE)
CAPTURED_HAND = 3  # fingers; with fewer, they are stubs that record noise


def left_out_note(source: Body, target: Body, dropped: list[str]) -> list[str]:
    """A note on those of the source's `dropped` bones that a bone map or a new bone could save."""
    quiet = {name for side in SIDES for name in _spare_fingers(source, target, side)}
    names = [name for name in dropped if name not in quiet and not followed_role(name)]
    return [f"Left out, with no match on the target: {listed(names)}"] if names else []


def _spare_fingers(source: Body, target: Body, side: str) -> list[str]:
    """None, if the fingers were captured and the target's hand has bones that lack their roles."""
    unmapped = _below_hand(target, side) and not _finger_count(target, side)
    if unmapped and _finger_count(source, side) >= CAPTURED_HAND:
        return []
    names = source.skeleton.names
    return [
        names[bone]
        for bone in _below_hand(source, side)
        if part_of(source.role(bone) or "") in FINGERS or FINGER_NAME.search(names[bone])
    ]


def _below_hand(body: Body, side: str) -> list[int]:
    hand = f"hand.{side}"
    return body.skeleton.descendants(body.bone(hand)) if hand in body else []


def _finger_count(body: Body, side: str) -> int:
    return sum(bool(body.map.chain(finger, side)) for finger in FINGERS)
