"""The kinds of lock. Menus, panel rows, goals, joints and the overlay all follow from this table.

It imports no numpy, since Blender reads it while the add-on is enabled.
"""

import math
from dataclasses import dataclass
from typing import Literal

ANKLE_BEND = math.radians(35)  # how far a shin leans over a flat foot that bears weight

# What a lock can hold, and the stored fields that each reads. `goals.BUILDERS` has their goals.
FIELDS = {
    "point": ("location", "offset"),
    "orientation": ("rotation", "held_axes"),
    "roll": ("rotation", "ankle_bend"),
    "plane": ("location", "direction", "offset"),
    "floor": ("location", "direction", "offset"),
    "line": ("location", "direction", "offset"),
    "aim": ("location", "aim_axis", "offset"),
    "attachment": ("location", "offset"),
    "balance": (),
    "clearance": (),
}


@dataclass(frozen=True)
class LockKind:
    key: str
    number: int  # a file stores it, so it must never change
    label: str
    icon: str
    description: str
    holds: tuple[str, ...]  # keys of FIELDS
    # What its target is given on: the world or an object, another of its own bones, or nothing.
    space: Literal["WORLD", "BONE", "NONE"] = "WORLD"
    # The joints that keep it by default. See `goals.lock_chains`.
    joints: Literal["LIMB_THEN_BODY", "BONE_THEN_LIMB", "LIMB", "HIPS"] = "LIMB_THEN_BODY"
    supports: bool = False  # its bone can bear the body's weight

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for held in self.holds for name in FIELDS[held]))

    @property
    def pins(self) -> bool:
        """Whether it holds a point of its bone in one place."""
        return "point" in self.holds

    @property
    def turns_its_bone(self) -> bool:
        return bool({"orientation", "roll", "aim", "clearance"} & set(self.holds))

    @property
    def on_the_body(self) -> bool:
        """Whether it is about the whole body, and its bone only a place to keep it."""
        return self.joints == "HIPS"


_KINDS = (
    LockKind(
        "BOTH",
        0,
        "Fixed",
        "LOCKED",
        "Keep both position and orientation",
        ("point", "orientation"),
        supports=True,
    ),
    LockKind(
        "POSITION",
        1,
        "Position",
        "PINNED",
        "Stay in place, free to turn",
        ("point",),
        supports=True,
    ),
    LockKind(
        "ORIENTATION",
        2,
        "Orientation",
        "ORIENTATION_GIMBAL",
        "Keep facing the same way",
        ("orientation",),
        joints="BONE_THEN_LIMB",
    ),
    LockKind(
        "PLANE", 3, "Plane", "MESH_PLANE", "Slide anywhere on a plane", ("plane",), supports=True
    ),
    LockKind("LINE", 4, "Line", "IPO_LINEAR", "Slide along a line", ("line",), supports=True),
    LockKind("AIM", 5, "Aim", "CON_TRACKTO", "Point at a place", ("aim",), joints="BONE_THEN_LIMB"),
    LockKind(
        "ATTACH",
        6,
        "Attach",
        "LINKED",
        "Hold on to another bone of this armature",
        ("attachment",),
        space="BONE",
    ),
    LockKind("FLOOR", 7, "Floor", "CON_FLOOR", "Move freely, but never below a plane", ("floor",)),
    LockKind(
        "BALANCE",
        8,
        "Balance",
        "PIVOT_MEDIAN",
        "Keep the centre of mass over the locked feet",
        ("balance",),
        space="NONE",
        joints="HIPS",
    ),
    LockKind(
        "KEEP_OUT",
        9,
        "Keep Out",
        "MOD_PHYSICS",
        "Keep a humanoid's arm out of its torso and head",
        ("clearance",),
        space="NONE",
        joints="LIMB",
    ),
    LockKind(
        "PLANT",
        10,
        "Plant",
        "MOD_DYNAMICPAINT",
        "Hold the ball of a foot, and let its heel lift when the leg needs it to",
        ("point", "roll"),
        supports=True,
    ),
)
KINDS = {kind.key: kind for kind in _KINDS}
