"""Which joints serve a bone: itself, its limb, those up to a named bone, or the whole body."""

from dataclasses import dataclass
from functools import cached_property

from ..solvers.chain import Chain
from ..solvers.errors import LimbwiseError
from ..solvers.limits import Limits
from ..solvers.skeleton import Skeleton
from .anatomy import Body
from .ranges import share_of
from .roles import ARM, LEG, part_of, side_of

HIPS_SLIDE = 0.007  # their share of a motion; see `ranges.share_of`
LIMBS = {"clavicle": "arm", "toe": "leg", "head": "neck"}
LIMBS |= dict.fromkeys(ARM, "arm") | dict.fromkeys(LEG, "leg")


@dataclass(frozen=True, eq=False)
class Chains:
    skeleton: Skeleton
    body: Body | None
    limits: Limits

    @cached_property
    def _roles(self) -> dict[int, str]:
        return {self.body.bone(role): role for role in self.body.map.bones} if self.body else {}

    def of(self, bone: int, kind: str, base: int | None = None, turns_itself: bool = True) -> Chain:
        """The chain of one kind: BONE, LIMB, BASE or BODY.

        turns_itself: False if only the bone's head is asked for, which its own turn cannot move.
        """
        line = self.skeleton.lineage(bone)
        hips = self.hips(bone)
        carries_body = self.carries_body(bone)
        if kind == "BASE":
            if base not in line:
                raise LimbwiseError(
                    f"The base bone must be '{self.skeleton.names[bone]}' or one of its parents. "
                    "Pick one of those, or another chain"
                )
            bones = line[: line.index(base) + 1]
        elif kind == "BONE" or carries_body:
            bones = [bone]
        elif kind == "BODY":
            bones = line[: line.index(hips) + 1] if hips in line else line
        elif turns_itself or len(line) == 1:
            bones = self._limb(bone)
        else:
            bones = [bone] if line[1] == hips else [bone, *self._limb(line[1])]

        joints = [b for b in bones if b in (base, bone) or self._is_joint(b, bone)]
        turning = [b for b in joints if turns_itself or b != bone]
        chain = Chain(
            {b: self._share(b) for b in turning if not self.limits.of(b).held.all()},
            {b: 1.0 for b in bones if self.limits.of(b).sliding},
        )
        if carries_body or (len(line) == 1 and not turns_itself):
            return chain | self._carrier(bone, 1.0)
        if kind == "BODY":
            return chain | self._carrier(bones[-1], HIPS_SLIDE)
        if kind == "LIMB" and not chain and line[1:2] == [hips]:
            return self._carrier(line[1], 1.0)
        return chain

    def carries_body(self, bone: int) -> bool:
        """Whether it is the hips, or above them."""
        hips = self.hips(bone)
        return hips is not None and bone in self.skeleton.lineage(hips)

    def reserve(self, bone: int) -> Chain:
        """What a lock falls back on when its limb is not enough. It leaves the hips' tilt alone."""
        hips = self.hips(bone)
        if hips is None or hips not in self.skeleton.lineage(bone):
            return Chain()
        body = self.of(bone, "BODY")
        on_a_leg = self._limb_name(bone).startswith("leg")
        turns = {} if on_a_leg else {b: share for b, share in body.turns.items() if b != hips}
        return Chain(turns, body.slides)

    def shifting_weight(self, bone: int) -> Chain:
        """What keeps the balance: mostly the hips' place, and a little the spine."""
        hips = self.hips(bone)
        spine = {b: self._share(b) for b, role in self._roles.items() if part_of(role) == "spine"}
        return Chain(spine) | self._carrier(bone if hips is None else hips, 10 * HIPS_SLIDE)

    def bases(self, bone: int) -> list[int]:
        """The bones that a chain may end at, from the bone itself up to the hips."""
        line, hips = self.skeleton.lineage(bone), self.hips(bone)
        line = line[: line.index(hips) + 1] if hips in line else line
        return [b for b in line if b == bone or self._is_joint(b, bone)]

    def hips(self, bone: int) -> int | None:
        """The mapped hips; failing those, the first fork on the way down to the bone or past it."""
        if self.body:
            return self.body.bone("hips")
        fork = self.skeleton.lineage(bone)[-1]
        while len(limbs := self._limbs_from(fork)) == 1:
            fork = limbs[0]
        return fork if limbs else None

    def _limbs_from(self, bone: int) -> list[int]:
        """A bone's children, less lone helpers such as twist bones that sit beside a real limb."""
        children = self.skeleton.children
        return [child for child in children[bone] if children[child]] or children[bone]

    def _limb_name(self, bone: int) -> str:
        """That of the nearest bone with a role, at or above this one."""
        role = next((self._roles[b] for b in self.skeleton.lineage(bone) if b in self._roles), "")
        return LIMBS.get(part_of(role), part_of(role)) + side_of(role)

    def _limb(self, bone: int) -> list[int]:
        line = self.skeleton.lineage(bone)
        below = [b for b in (bone, *self.skeleton.descendants(bone)) if b in self._roles]
        if below:
            name = self._limb_name(below[0])
            ends = [
                i for i, b in enumerate(line) if b in self._roles and self._limb_name(b) == name
            ]
            return line[: max(ends, default=0) + 1]
        limb = [bone]
        for parent in line[1:]:
            if parent in self._roles or self._limbs_from(parent) != [limb[-1]]:
                break
            limb.append(parent)
        return limb

    def _is_joint(self, bone: int, end: int) -> bool:
        """On a humanoid, twist and helper bones between the real joints stay as they are."""
        if bone in self._roles or not (self.body and self.body.humanoid):
            return True
        line = self.skeleton.lineage(end)
        return not any(b in self._roles for b in line[: line.index(bone)])

    def _share(self, bone: int) -> float:
        return share_of(self._roles.get(bone))

    def _carrier(self, bone: int, share: float) -> Chain:
        """The slide that moves a bone bodily: its own, or a parent's if it is connected."""
        loose = self.skeleton.mover(bone)
        return Chain({}, {loose: share} if self.limits.of(loose).movable.any() else {})
