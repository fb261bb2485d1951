"""The names of body parts, and the map from them to one rig's bones.

A role is a part, then a number if the part is a chain, then a side: `hips`, `spine.2`, `thigh.L`,
`index.1.R`. Numbers run from 1, from the body outward, without gaps. A quadruped's front legs
take the arm's roles. Any other limb is a free chain, named by the user: `chain_wing.1.L`.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

SIDES = ("L", "R")
ARM = ("upper_arm", "forearm", "hand")
LEG = ("thigh", "shin", "foot")
FINGERS = ("thumb", "index", "middle", "ring", "little")
FINGER_JOINTS = 3  # a finger's first joint is its knuckle; palm bones have no role

# `root` is a bone above the hips that carries the whole figure over the ground.
CENTRE_PARTS = ("root", "hips", "head")
CENTRE_CHAINS = ("spine", "neck", "tail")
SIDED_PARTS = ("clavicle", *ARM, *LEG, "toe")
FREE_CHAIN = "chain_"
SINGLE_ROLES = (*CENTRE_PARTS, *(f"{part}.{side}" for side in SIDES for part in SIDED_PARTS))

_NUMBER = r"\.[1-9][0-9]{0,2}"
_ROLE = re.compile(
    "|".join(
        (
            *map(re.escape, SINGLE_ROLES),
            rf"({'|'.join(CENTRE_CHAINS)}){_NUMBER}",
            rf"({'|'.join(FINGERS)})\.[1-{FINGER_JOINTS}]\.[LR]",
            rf"{FREE_CHAIN}\w{{1,40}}{_NUMBER}(\.[LR])?",
        )
    )
)
_LISTED = (
    ("root", "hips", "spine", "neck", "head"),
    ("clavicle", *ARM),
    (*LEG, "toe"),
    ("tail",),
    FINGERS,
)


def other_side(role: str) -> str:
    """The mirrored role; a central one is its own mirror."""
    stem, _, side = role.rpartition(".")
    return f"{stem}.{'R' if side == 'L' else 'L'}" if side in SIDES else role


def part_of(role: str) -> str:
    return role.partition(".")[0]


def side_of(role: str) -> str:
    """L, R, or an empty string."""
    side = role.rpartition(".")[2]
    return side if side in SIDES else ""


@dataclass
class BodyMap:
    bones: dict[str, str] = field(default_factory=dict)  # role: bone name
    quadruped: bool = False
    extra_feet: list[str] = field(default_factory=list)  # roles that the user says bear weight

    def chain(self, part: str, side: str = "") -> list[str]:
        """The roles of a numbered chain that this rig has, from the body outward."""
        found = [r for r in self.bones if part in r and part_of(r) == part and side_of(r) == side]
        return sorted(found, key=lambda role: int(role.split(".")[1]))

    def mirrored(self) -> "BodyMap":
        """The same bones, with left and right swapped."""
        bones = {other_side(role): name for role, name in self.bones.items()}
        return BodyMap(bones, self.quadruped, [other_side(role) for role in self.extra_feet])

    def missing(self) -> list[str]:
        """The roles without which this has no anatomy. Every other one is optional."""
        needed = ["hips", *(f"{part}.{side}" for part in ("thigh", "upper_arm") for side in SIDES)]
        return [role for role in needed if role not in self.bones]


def is_role(text: str) -> bool:
    return _ROLE.fullmatch(text) is not None


def make_role(part: str, number: int = 0, side: str = "") -> str:
    return ".".join(str(piece) for piece in (part, number, side) if piece)


def number_of(role: str) -> int:
    """Its place in its chain; 0 for a part that is one bone."""
    return next((int(piece) for piece in role.split(".")[1:] if piece.isdigit()), 0)


def label_of(role: str) -> str:
    """As an animator would say it: `Left Upper Arm`, `Spine 2`."""
    side = {"L": "Left", "R": "Right"}.get(side_of(role))
    part = part_of(role).removeprefix(FREE_CHAIN).replace("_", " ").title()
    return " ".join(str(word) for word in (side, part, number_of(role)) if word)


def listing_order(role: str) -> tuple:
    """A sort key: the trunk, then each limb from the body outward, then fingers and free chains."""
    part = part_of(role)
    group = next((n for n, parts in enumerate(_LISTED) if part in parts), len(_LISTED))
    place = _LISTED[group].index(part) if group < len(_LISTED) else 0
    return group, side_of(role), place, part, number_of(role)


def renumbered(body_map: BodyMap) -> BodyMap:
    """The same map with the gaps in its chains closed."""
    counts: Counter[tuple[str, str]] = Counter()
    new = {}
    for role in sorted(body_map.bones, key=number_of):
        chain = part_of(role), side_of(role)
        counts[chain] += 1
        new[role] = make_role(chain[0], counts[chain], chain[1]) if number_of(role) else role
    bones = {new[role]: bone for role, bone in body_map.bones.items()}
    return BodyMap(bones, body_map.quadruped, [new[r] for r in body_map.extra_feet if r in new])
