"""Joints by their everyday names, and their rotations as flexion, abduction and twist.

All three angles are zero in a body that stands upright with its arms hanging, palms to its thighs.
Right joints are the mirror images of left ones, so the same angles mean the same on both sides.
"""

import re
from typing import NamedTuple

import numpy as np

from ..solvers import rotations as rot
from .anatomy import FORWARD, LEFT, UP, reference_direction
from .roles import FINGER_JOINTS, FINGERS, SIDES, BodyMap, part_of, side_of

TRUNK_JOINTS = ("pelvis", "spine", "chest", "neck", "head")
# Each limb joint, and the part that it turns.
LIMB_JOINTS = {
    "clavicle": "clavicle",
    "shoulder": "upper_arm",
    "elbow": "forearm",
    "wrist": "hand",
    "hip": "thigh",
    "knee": "shin",
    "ankle": "foot",
    "toes": "toe",
}
_DIGITS = [
    f"{finger}{number}"
    for finger in ("fingers", *FINGERS)
    for number in ("", *(f".{n + 1}" for n in range(FINGER_JOINTS)))
]
JOINTS = (*TRUNK_JOINTS, *(f"{name}.{side}" for name in (*LIMB_JOINTS, *_DIGITS) for side in SIDES))

MIRROR = np.diag([-1.0, 1.0, 1.0])
_ARM_LOWERED = rot.about(-FORWARD, np.pi / 2)


class _Axes(NamedTuple):
    """What a left or central joint turns about, in the frame of the part above it."""

    flex: np.ndarray
    abduct: np.ndarray
    twist: np.ndarray


def _thumb_axes() -> _Axes:
    along = reference_direction("thumb.1.L")
    flex = rot.unit(rot.cross(along, -FORWARD - 0.6 * UP))  # across the palm
    return _Axes(flex, rot.cross(flex, along), along)


_TRUNK = _Axes(LEFT, -FORWARD, UP)
_HAND = _Axes(-FORWARD, -UP, -LEFT)
_AXES = {
    "clavicle": _Axes(-UP, FORWARD, -LEFT),
    "shoulder": _Axes(-LEFT, FORWARD, UP),
    "elbow": _Axes(-UP, FORWARD, -LEFT),
    "hip": _Axes(-LEFT, FORWARD, UP),
    "knee": _Axes(LEFT, FORWARD, UP),
    "ankle": _Axes(-LEFT, UP, FORWARD),
    "toes": _Axes(-LEFT, UP, FORWARD),
    "thumb": _thumb_axes(),
}


def rotation_of(joint: str, angles: np.ndarray) -> np.ndarray:
    """The (3, 3) frame of the joint's part, in the frame above it, for three angles in radians."""
    if joint in TRUNK_JOINTS:
        # The trunk turns first, so that it bows towards where it then faces.
        swing = rot.from_vector(angles[0] * _TRUNK.flex + angles[1] * _TRUNK.abduct)
        return rot.about(UP, angles[2]) @ swing
    axes = _AXES.get(part_of(joint), _HAND)
    swing = rot.from_vector(angles[0] * axes.flex + angles[1] * axes.abduct)
    turn = swing @ rot.about(axes.twist, angles[2])
    if part_of(joint) == "shoulder":
        turn = turn @ _ARM_LOWERED
    return MIRROR @ turn @ MIRROR if side_of(joint) == "R" else turn


def angles_of(joint: str, turn: np.ndarray) -> np.ndarray:
    """The inverse of `rotation_of`."""
    if joint in TRUNK_JOINTS:
        axes, twist = _TRUNK, rot.twist_angle(turn, UP)
        swing = rot.to_vector(rot.about(UP, -twist) @ turn)
    else:
        axes = _AXES.get(part_of(joint), _HAND)
        turn = MIRROR @ turn @ MIRROR if side_of(joint) == "R" else turn
        turn = turn @ _ARM_LOWERED.T if part_of(joint) == "shoulder" else turn
        twist = rot.twist_angle(turn, axes.twist)
        swing = rot.to_vector(turn @ rot.about(axes.twist, -twist))
    return np.array([swing @ axes.flex, swing @ axes.abduct, twist])


def chest_role(body_map: BodyMap) -> str:
    """The top of the trunk, which carries the arms and the neck."""
    return ["hips", *body_map.chain("spine")][-1]


def chains_of(body_map: BodyMap, joint: str) -> list[list[str]]:
    """The roles that a joint turns on this rig; none if the rig lacks the part.

    The roles of one inner list share the angles between them. Each list takes them in full.
    """
    part, side = part_of(joint), side_of(joint)
    if joint in TRUNK_JOINTS:
        spine = body_map.chain("spine")
        neck = [*body_map.chain("neck"), "head"]
        by_joint = {"pelvis": ["hips"], "spine": spine, "chest": spine[-1:], "neck": neck}
        chains = [by_joint.get(joint, ["head"])]
    elif part in LIMB_JOINTS:
        chains = [[f"{LIMB_JOINTS[part]}.{side}"]]
    else:
        numbers = re.findall(r"\d", joint) or range(1, FINGER_JOINTS + 1)
        fingers = FINGERS[1:] if part == "fingers" else (part,)
        chains = [[f"{finger}.{number}.{side}"] for finger in fingers for number in numbers]
    chains = [[role for role in chain if role in body_map.bones] for chain in chains]
    return [chain for chain in chains if chain]


def base_of(body_map: BodyMap, joint: str, above: str | None) -> str | None:
    """The role that a joint's angles are measured from, given the role just above it.

    A shoulder's are measured from the chest, so they mean the same with and without a clavicle.
    """
    return chest_role(body_map) if part_of(joint) == "shoulder" else above
