"""A body's flesh as a few rounded boxes, fitted to its skin or guessed from its skeleton.

The parts are `torso`, `head`, and each side's `thigh`, `shin`, `upper_arm`, `forearm` and `hand`.
"""

from dataclasses import dataclass, field

import numpy as np

from ..solvers import rotations as rot
from ..solvers.goals.keep_out import KeepOut
from ..solvers.solids import Ball, distances
from .anatomy import FORWARD, UP, Body, outward
from .flesh import GRAIN, Box, Flesh, capped, slab_box, whole_box
from .roles import FINGERS, part_of, side_of

Skin = dict[str, np.ndarray]  # role: (points, 3) of its surface, in its bone's own space

TORSO_SLABS = 4
NEXT_JOINT = {"thigh": "shin", "shin": "foot", "upper_arm": "forearm", "forearm": "hand"}
# An adult's, in leg lengths: each half of a limb's radius, and half-sizes across, deep and high.
LIMB_RADII = {
    "thigh": (0.092, 0.07),
    "shin": (0.06, 0.045),
    "upper_arm": (0.052, 0.046),
    "forearm": (0.044, 0.033),
}
HEAD, HEAD_CENTRE = np.array([0.09, 0.115, 0.13]), np.array([0, -0.02, 0.08])
PALM = np.array([0.058, 0.05, 0.02])
TORSO_WIDTHS, TORSO_DEPTHS = (0.195, 0.165, 0.17, 0.18), (0.125, 0.115, 0.125, 0.115)
ADULT_SHOULDERS = 0.42


@dataclass(eq=False)
class Shapes:
    """Bone indices are those of `body.skeleton`. Each part is fitted when it is first asked for."""

    body: Body
    skin: Skin = field(default_factory=dict)
    _solids: dict[str, list[Flesh]] = field(default_factory=dict)

    def of(self, *parts: str) -> list[Flesh]:
        """The solids of those of these parts that the body has, each from the hips outward."""
        for part in parts:
            if part not in self._solids:
                self._solids[part] = self._fit(part)
        return [solid for part in parts for solid in self._solids[part]]

    def points(self, *roles: str) -> np.ndarray:
        """(points, 3): the skin of these roles in the rest pose, in world space."""
        found = [np.empty((0, 3))]
        for role in roles:
            if role in self.skin and role in self.body:
                matrix = self.body.rest.matrix[0, self.body.bone(role)]
                found.append(self.skin[role] @ matrix[:3, :3].T + matrix[:3, 3])
        return np.vstack(found)

    def radius(self, part: str) -> float:
        """Half a limb's thickness at its far end, or half a hand's from palm to back."""
        solids = self.of(part)
        return float(solids[-1].half.min()) if solids else 0.0

    def surface(self, part: str, inner: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Where a ray last leaves a part at rest, in world space; `inner` if it misses."""
        solids, rest = self.of(part), self.body.rest
        if not solids:
            return inner
        near = 0.0
        far = max(rot.norm(s.centre(rest)[0] - inner) + rot.norm(s.half) for s in solids)
        for _ in range(3):
            along = np.linspace(near, far, 33)
            points = inner + np.outer(along, rot.unit(direction))
            inside = np.flatnonzero(distances(solids, rest, points[None]).min(axis=0)[0] <= 0)
            if not len(inside):
                break
            near, far = along[inside[-1]], along[min(inside[-1] + 1, 32)]
        return inner + near * rot.unit(direction)

    def palm(self, side: str) -> Ball | None:
        """The middle of a hand. A rig with no hand bone has it on the forearm."""
        solids = self.of(f"hand.{side}")
        if not solids:
            return None
        return Ball(solids[0].bone, solids[0].offset, float(solids[0].half.min()))

    def arm_balls(self, side: str) -> list[Ball]:
        """The elbow, the middle of the forearm, the wrist, the palm and the base of the fingers."""
        forearm, palm = self.of(f"forearm.{side}"), self.palm(side)
        if not forearm or palm is None:
            return []
        rest, bone = self.body.rest, forearm[0].bone
        elbow, wrist = self._ends(f"forearm.{side}")
        thick, thin = (float(solid.half.min()) for solid in (forearm[0], forearm[-1]))
        middle = palm.centre(rest)[0]
        spots = [
            (bone, elbow, thick),
            (bone, (elbow + wrist) / 2, (thick + thin) / 2),
            (bone, wrist, thin),
            (palm.bone, middle, palm.radius),
            (palm.bone, 2 * middle - wrist, 0.7 * palm.radius),
        ]
        return [Ball(bone, rest.offset_of(bone, point)[0], radius) for bone, point, radius in spots]

    def keep_out(self, side: str, parts: tuple[str, ...] = ("torso", "head")) -> KeepOut | None:
        """The goal that keeps one hand and forearm out of these parts, if the body has both."""
        balls, solids = self.arm_balls(side), self.of(*parts)
        return KeepOut(balls, solids) if balls and solids else None

    def _fit(self, part: str) -> list[Flesh]:
        if not self.body.humanoid:
            return []
        if part == "torso":
            return self._torso()
        if part_of(part) == "hand":
            return self._hand(side_of(part))
        if part not in self.body:
            return []
        return self._head() if part == "head" else self._limb(part)

    def _joint(self, role: str) -> np.ndarray:
        return self.body.joint(self.body.rest, role)[0]

    def _frame(self, role: str) -> np.ndarray:
        return self.body.frame(self.body.rest, role)[0]

    def _local(self, roles: list[str], origin: np.ndarray, frame: np.ndarray) -> np.ndarray:
        local = (self.points(*roles) - origin) @ frame
        cells = np.round(local / (GRAIN * self.body.leg_length)) @ [1.0, 2.0**16, 2.0**32]
        return local[np.unique(cells, return_index=True)[1]]

    def _solid(
        self,
        role: str,
        origin: np.ndarray,
        frame: np.ndarray,
        local: np.ndarray,
        box: Box,
        span: tuple[float, float] | None = None,
    ) -> Flesh:
        bone, rest = self.body.bone(role), self.body.rest
        centre, half, rounding = box
        offset = rest.offset_of(bone, origin + frame @ centre)[0]
        low, high = np.array(span) - centre[2] if span else (-half[2], half[2])
        skin = local[np.abs(local[:, 2] - centre[2]) <= half[2]] - centre
        return Flesh(
            bone, offset, rest.rotation(bone)[0].T @ frame, half, rounding, low, high, skin
        )

    def _ends(self, role: str) -> tuple[np.ndarray, np.ndarray]:
        """A limb segment's joints. With no bone beyond it, it is as long as the one before."""
        start, side = self._joint(role), side_of(role)
        following = f"{NEXT_JOINT[part_of(role)]}.{side}"
        if following in self.body:
            return start, self._joint(following)
        way = self._frame(role) @ (-UP if part_of(role) in ("thigh", "shin") else outward(side))
        before = self.body.parent(role)
        inner = part_of(role) in ("thigh", "upper_arm") or before is None
        length = self.body.leg_length / 2 if inner else rot.norm(start - self._joint(str(before)))
        return start, start + way * length

    def _limb(self, role: str) -> list[Flesh]:
        start, end = self._ends(role)
        length = float(rot.norm(end - start))
        way = end - start if length else UP
        frame = rot.frame_from(way, self._frame(role) @ FORWARD)[:, [1, 2, 0]]
        local, solids = self._local([role], start, frame), []
        for index, radius in enumerate(LIMB_RADII[part_of(role)]):
            guess = np.zeros(2), np.full(2, radius * self.body.leg_length)
            span = length * index / 2, length * (index + 1) / 2
            box = slab_box(local, *span, guess)
            # Rounded off at the joints, so that a bent limb grows no corner.
            solids.append(
                self._solid(
                    role, start, frame, local, capped(box, -box[2], length + box[2] / 2), span
                )
            )
        return solids

    def _torso(self) -> list[Flesh]:
        body, size = self.body, self.body.leg_length
        trunk = ["hips", *body.map.chain("spine")]
        origin, frame = body.pelvis(body.rest)[0], body.neutral
        left, right = ((self._joint(f"upper_arm.{side}") - origin) @ frame for side in "LR")
        shoulders = (left + right) / 2
        girth = size * float(np.clip(rot.norm(left - right) / (ADULT_SHOULDERS * size), 0.8, 1.1))
        local = self._local([*trunk, "clavicle.L", "clavicle.R"], origin, frame)
        height = max(float(shoulders[2]), 0.1 * size)
        edges = np.linspace(-0.05 * height, height, TORSO_SLABS + 1)
        joints = np.array([(self._joint(role) - origin) @ frame[:, 2] for role in trunk])
        solids = []
        for index, (low, high) in enumerate(zip(edges, edges[1:], strict=False)):
            centre = shoulders[:2] * (low + high) / (2 * height)
            guess = centre, girth * np.array([TORSO_WIDTHS[index], TORSO_DEPTHS[index]])
            box = capped(slab_box(local, low, high, guess), -0.2 * height, 1.12 * height)
            below = np.flatnonzero(joints <= (low + high) / 2)
            role = trunk[below[-1] if len(below) and index else 0]
            solids.append(self._solid(role, origin, frame, local, box, (low, high)))
        return solids

    def _head(self) -> list[Flesh]:
        origin, frame, size = self._joint("head"), self._frame("head"), self.body.leg_length
        local = self._local(["head"], origin, frame)
        box = whole_box(local, size) or (HEAD_CENTRE * size, HEAD * size, float(HEAD.min()) * size)
        return [self._solid("head", origin, frame, local, box)]

    def _hand(self, side: str) -> list[Flesh]:
        role, size = f"hand.{side}", self.body.leg_length
        if role in self.body:
            wrist = self._joint(role)
        elif (role := f"forearm.{side}") in self.body:
            wrist = self._ends(role)[1]
        else:
            return []
        frame = self._frame(role)
        fingers = [f"{finger}.1.{side}" for finger in FINGERS[1:]]
        local = self._local([role], wrist, frame)
        local = local[local @ outward(side) >= 0]
        if not any(finger in self.skin for finger in fingers) and len(local):
            # A mitten's far half is fingers.
            local = local[local @ outward(side) <= 0.6 * (local @ outward(side)).max()]
        guess = outward(side) * PALM[0] * size, PALM * size, float(PALM.min()) * size
        return [self._solid(role, wrist, frame, local, whole_box(local, size) or guess)]
