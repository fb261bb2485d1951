"""Human joint ranges, set in anatomical frames so that rolls and rest pose play no part."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..solvers import rotations as rot
from ..solvers.limits import JointLimit, Limits
from .anatomy import FORWARD, LEFT, UP, Body, reference_direction
from .roles import FINGERS, part_of, side_of

DIRECTIONS = {
    "up": UP,
    "down": -UP,
    "forward": FORWARD,
    "back": -FORWARD,
    "out": LEFT,
    "thumb": reference_direction("thumb.1.L"),
}
ANGLES = ("bend", "twist", "side")
MIRROR = np.diag([-1.0, 1.0, 1.0])


@cache
def _table() -> dict[str, dict[str, Any]]:
    file = Path(__file__).parents[1] / "presets" / "joint_ranges.json"
    return json.loads(file.read_text(encoding="utf-8"))["parts"]


def _entry(role: str) -> dict[str, Any]:
    part = part_of(role)
    if part in FINGERS[1:]:
        part = "knuckle" if role.split(".")[1] == "1" else "finger"
    return _table().get(part, {})


def share_of(role: str | None) -> float:
    """A joint's part of a motion: limbs move readily, the trunk only when they are not enough."""
    return _entry(role).get("share", 1.0) if role else 1.0


def natural_bend(body: Body, bone: int) -> np.ndarray:
    """A knee's or elbow's axis in the bone's own space; zero for any other bone."""
    role = body.role(bone)
    if body.humanoid and role and part_of(role) in ("shin", "forearm"):
        return body.hinge(role)
    return np.zeros(3)


def human_limit(body: Body, bone: int, planted: bool = False) -> JointLimit | None:
    """None for a bone that is no human joint. A planted foot's ankle bends further."""
    role, parent = body.role(bone), body.skeleton.parents[bone]
    if not body.humanoid or role is None or parent < 0 or "along" not in _entry(role):
        return None
    entry = _entry(role)
    entry = entry | entry.get("planted", {}) if planted else entry
    low, high = np.radians([entry.get(angle, (0, 0)) for angle in ANGLES]).T
    if entry.get("shared"):
        count = len(body.map.chain(part_of(role)))
        low, high = low / count, high / count

    along, towards, across = rot.frame_from(
        DIRECTIONS[entry["along"]], DIRECTIONS[entry["towards"]]
    ).T
    frame = np.column_stack([across, along, towards])
    mirror = MIRROR if side_of(role) == "R" else rot.IDENTITY
    frame = mirror @ frame
    bend, side = np.radians(entry.get("centre", (0, 0)))
    centre = np.array([bend, 0, side])
    socket = rot.orthonormal(body.skeleton.offsets[bone, :3, :3]).T @ body.axes[parent]
    before = socket @ frame @ rot.from_vector(centre)
    after = body.axes[bone] @ frame
    proper = np.sign(rot.determinant(after))  # negating both undoes a mirror and nothing else
    return JointLimit(
        low=low,
        high=high,
        held=np.array([angle not in entry for angle in ANGLES]),
        mobility=np.array([1.0, entry.get("twist_share", 1.0), entry.get("side_share", 1.0)]),
        before=before * proper,
        after=after * proper,
        centre=centre,
        trunk=socket @ mirror if part_of(role) == "upper_arm" else None,
        bend=natural_bend(body, bone),
    )


def human_limits(body: Body) -> Limits:
    """The limits of a body whose bones have no settings of their own."""

    def find(bone: int) -> JointLimit:
        loose = np.full(3, not body.skeleton.connected[bone])
        return replace(human_limit(body, bone) or JointLimit(), movable=loose)

    return Limits(find)
