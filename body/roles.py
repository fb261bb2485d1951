"""The names of body parts, and the map from them to one rig's bones.

A role is a part, then a number if the part is a chain, then a side: `hips`, `spine.2`, `thigh.L`,
`index.1.R`. Numbers run from 1, from the body outward, without gaps. A quadruped's front legs
take the arm's roles. Any other limb is a free chain, named by the user: `chain_wing.1.L`.
"""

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
        found = [r for r in self.bones if part_of(r) == part and side_of(r) == side]
        return sorted(found, key=lambda role: int(role.split(".")[1]))

    def missing(self) -> list[str]:
        """The roles without which this has no anatomy. Every other one is optional."""
        needed = ["hips", *(f"{part}.{side}" for part in ("thigh", "upper_arm") for side in SIDES)]
        return [role for role in needed if role not in self.bones]
