"""What the user has changed in a recognised body map."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from ..solvers.errors import LimbwiseError
from .roles import BodyMap, is_role, make_role, part_of, renumbered, side_of

ROLE_EXAMPLES = "hips, spine.2, thigh.L, index.1.R or chain_wing.1.L"


@dataclass
class Corrections:
    bones: dict[str, str | None] = field(default_factory=dict)  # None: the role has no bone
    quadruped: bool | None = None  # None: as recognised
    feet: list[str] = field(default_factory=list)
    # On a control rig, by role: what poses the part, and for a knee or elbow what it points at.
    controls: dict[str, str] = field(default_factory=dict)
    poles: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any((self.bones, self.feet, self.controls, self.poles)) or self.quadruped is not None

    def over(self, recognised: BodyMap, names: Collection[str]) -> BodyMap:
        """The corrected map. A correction whose bone is no longer among `names` lapses."""
        live = {role: bone for role, bone in self.bones.items() if bone is None or bone in names}
        taken = set(live.values())
        bones = {role: bone for role, bone in recognised.bones.items() if bone not in taken}
        mapped = {role: bone for role, bone in {**bones, **live}.items() if bone is not None}
        quadruped = recognised.quadruped if self.quadruped is None else self.quadruped
        return renumbered(BodyMap(mapped, quadruped, self.feet))

    def leading_to(self, wanted: BodyMap, recognised: BodyMap) -> Corrections:
        """Corrections that give `wanted`. A role that was once set by hand stays pinned."""
        bones = {
            role: wanted.bones.get(role)
            for role in {**recognised.bones, **wanted.bones}
            if role in self.bones or wanted.bones.get(role) != recognised.bones.get(role)
        }
        is_pinned = self.quadruped is not None or wanted.quadruped != recognised.quadruped
        quadruped = wanted.quadruped if is_pinned else None
        return replace(self, bones=bones, quadruped=quadruped, feet=wanted.extra_feet)


def check_role(role: str) -> None:
    if not is_role(role):
        raise LimbwiseError(f"{role[:60]!r} is not a role. Use one such as {ROLE_EXAMPLES}")


def with_bone(body_map: BodyMap, role: str, bone: str | None) -> BodyMap:
    """The map with a role given to a bone, which loses any other, or to none."""
    check_role(role)
    bones = {r: name for r, name in body_map.bones.items() if r != role and name != bone}
    return renumbered(replace(body_map, bones=bones | ({role: bone} if bone else {})))


def with_chain(body_map: BodyMap, part: str, side: str, line: Sequence[str]) -> BodyMap:
    """The map with a whole chain replaced by these bones, from the body outward."""
    chain = {make_role(part, number, side): bone for number, bone in enumerate(line, 1)}
    for role in chain:
        check_role(role)
    others = {
        role: bone
        for role, bone in body_map.bones.items()
        if bone not in line and (part_of(role), side_of(role)) != (part, side)
    }
    return renumbered(replace(body_map, bones=others | chain))


def with_foot(body_map: BodyMap, role: str, is_foot: bool) -> BodyMap:
    if role not in body_map.bones:
        raise LimbwiseError(f"The role {role[:60]!r} has no bone. Give it one first")
    others = [other for other in body_map.extra_feet if other != role]
    return replace(body_map, extra_feet=others + [role] * is_foot)
