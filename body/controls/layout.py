"""The parts of a body whose controls are looked for, and its limbs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from ..anatomy import Body
from ..roles import ARM, FINGERS, LEG, SIDES, label_of, part_of, side_of
from .wiring import NONE, Wiring


@dataclass(frozen=True, eq=False)
class Layout:
    """Positions and lengths are in armature space."""

    body: Body

    @cached_property
    def heads(self) -> np.ndarray:
        return self.body.skeleton.rest[:, :3, 3]

    @cached_property
    def roles(self) -> dict[int, str]:
        return {self.body.bone(role): role for role in self.body.map.bones}

    @cached_property
    def hips(self) -> int:
        return self.body.bone("hips")

    @cached_property
    def length(self) -> float:
        """A leg's."""
        rest, world = self.body.skeleton.rest[self.hips], self.body.rest.matrix[0, self.hips]
        return self.body.leg_length * abs(np.linalg.det(rest) / np.linalg.det(world)) ** (1 / 3)

    @cached_property
    def limbs(self) -> list[list[int]]:
        """Each limb's segments from the body outward, as far as IK might reach: to toe or paw."""
        body, found = self.body, []
        for parts in ((*LEG, "toe"), ARM):
            for side in SIDES:
                roles = [f"{part}.{side}" for part in parts]
                if all(role in body for role in roles[:3]):
                    found.append([body.bone(role) for role in roles if role in body])
        for line in found if body.map.quadruped else ():
            below = body.skeleton.children[line[-1]]
            if len(line) == 3 and below:
                line.append(max(below, key=lambda bone: len(body.skeleton.descendants(bone))))
        return found

    @cached_property
    def parts(self) -> list[int]:
        """The bones with a role and those between them, each after its parent."""
        skeleton = self.body.skeleton
        ends = [*self.roles, *(line[-1] for line in self.limbs)]
        wanted = set(skeleton.with_ancestors(ends).tolist())
        return [bone for bone in np.concatenate(skeleton.levels).tolist() if bone in wanted]

    @cached_property
    def children(self) -> dict[int, list[int]]:
        children = self.body.skeleton.children
        return {bone: [b for b in children[bone] if b in self.parts] for bone in self.parts}

    @cached_property
    def trunk(self) -> list[int]:
        """From the hips to the chest."""
        return [self.body.bone(role) for role in ("hips", *self.body.map.chain("spine"))]

    @cached_property
    def digits(self) -> list[list[int]]:
        """The chains that nothing hangs from: fingers, tails and the like."""
        chains: dict[tuple[str, str], list[int]] = {}
        for bone in self.parts:
            role = self.roles.get(bone, "")
            if part_of(role) in (*FINGERS, "tail") or role.startswith("chain_"):
                chains.setdefault((part_of(role), side_of(role)), []).append(bone)
        return list(chains.values())

    @cached_property
    def directions(self) -> np.ndarray:
        """(bones, 3) in each bone's own space: towards its only next joint, or else its tail."""
        rest = self.body.skeleton.rest
        found = np.tile(rot.Y, (len(rest), 1))
        for bone, below in self.children.items():
            way = self.heads[below[0]] - self.heads[bone] if len(below) == 1 else np.zeros(3)
            if rot.norm(way) > 1e-3 * self.length:
                found[bone] = rot.unit(way @ rest[bone, :3, :3])
        return found

    def limb_top(self, wiring: Wiring, line: list[int]) -> int:
        """The limb's first part, or the collarbone if the limb's IK chain takes that along."""
        top, parents = line[0], self.body.skeleton.parents
        for heads in (wiring.heads[list(chain.bones)] for chain in wiring.chains):
            while parents[top] not in (NONE, *self.trunk) and all(
                wiring.meet(heads, self.heads[part]).any() for part in (line[1], parents[top])
            ):
                top = int(parents[top])
        return top

    def bears_weight(self, part: int) -> bool:
        """Whether it is the hips or of a leg, an animal's front legs included."""
        return self.body.map.quadruped or part_of(self.roles[part]) in ("hips", *LEG)

    def limb_label(self, line: list[int]) -> str:
        """Such as `left leg`."""
        role = self.roles[line[0]]
        arm = "front_leg" if self.body.map.quadruped else "arm"
        return label_of(f"{'leg' if part_of(role) in LEG else arm}.{side_of(role)}").lower()
