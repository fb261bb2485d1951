"""Named points on a humanoid: what leads a limb, what it can touch, and what bears weight."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..solvers import rotations as rot
from ..solvers.kinematics import World
from .anatomy import FORWARD, UP, Body, outward, reference_direction
from .articulation import LIMB_JOINTS, chest_role
from .reference import ANKLE_HEIGHT
from .roles import ARM, SIDES, part_of, side_of
from .surface import Surface


def _sided(*names: str) -> tuple[str, ...]:
    return tuple(f"{name}.{side}" for name in names for side in SIDES)


EFFECTORS = ("pelvis", "head", *_sided("elbow", "wrist", "palm", "knee", "ankle", "toes"))
# Points on the trunk's skin: how far from the hip joints up to the shoulders, and which way out.
_TRUNK = {"belly": (0.25, FORWARD), "chest": (0.7, FORWARD), "back": (0.15, -FORWARD)}
WAIST_LEVEL = 0.25
ROUND_HEEL = 0.6  # of the way to its back, where a heel meets the floor
# Points on the head's skin, by their direction from its middle.
_HEAD = {"chin": FORWARD - UP, "face": FORWARD, "forehead": FORWARD + 0.45 * UP, "nape": -FORWARD}
LANDMARKS = (
    *EFFECTORS,
    *_TRUNK,
    *_HEAD,
    *_sided("shoulder", "hip", "waist", "temple", "thigh", "floor"),
)


class Spot(NamedTuple):
    """A point fixed to a part, as a vector from its joint in its anatomical frame."""

    role: str
    vector: np.ndarray
    radius: float = 0.0  # how far the skin lies from it


class Landmarks:
    """Points on the skin come from the hulls fitted to it, so they suit any build."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self.body = body = surface.body
        self._spots: dict[str, Spot | None] = {}
        self._pelvis = body.pelvis(body.rest)[0]
        self._shoulders = (self._joint("upper_arm.L") + self._joint("upper_arm.R")) / 2
        self._trunk_length = float(rot.norm(self._shoulders - self._pelvis))

    @cached_property
    def arm_length(self) -> float:
        """Shoulder to elbow to wrist."""
        wrist = self.spot("wrist.L")
        if wrist is None:
            return self._trunk_length
        points = [*map(self._joint, ("upper_arm.L", wrist.role)), self.point(self.body.rest, wrist)]
        if "forearm.L" in self.body:
            points[1] = self._joint("forearm.L")
        return float(rot.norm(np.diff(points, axis=0)).sum())

    def point(self, world: World, spot: Spot) -> np.ndarray:
        body = self.body
        return body.joint(world, spot.role)[0] + body.frame(world, spot.role)[0] @ spot.vector

    def spot(self, name: str) -> Spot | None:
        """Any landmark but those on the floor. None if the rig lacks the part."""
        if name not in self._spots:
            self._spots[name] = self._find(name)
        return self._spots[name]

    def _find(self, name: str) -> Spot | None:
        part, side = part_of(name), side_of(name)
        if name == "pelvis":
            seat = self.surface.exit("torso", self._pelvis, self.body.neutral @ -UP)
            return self._fixed("hips", self._pelvis, float(rot.norm(seat - self._pelvis)))
        if part in _TRUNK or part == "waist":
            level, direction = _TRUNK.get(part) or (WAIST_LEVEL, outward(side))
            return self._trunk_spot(level, direction)
        if part in ("head", *_HEAD, "temple"):
            return self._head_spot(name) if "head" in self.body else None
        if part == "palm":
            return self._palm(side)
        if part == "thigh":
            knee = self.spot(f"knee.{side}")
            if knee is None:
                return None
            middle = 0.4 * self._joint(name) + 0.6 * self._joint(knee.role)
            front = self.body.frame(self.body.rest, name)[0] @ FORWARD
            return self._fixed(name, self.surface.exit(name, middle, front))
        return self._limb_joint(f"{LIMB_JOINTS[part]}.{side}")

    def supports(self, effector: str) -> list[Spot]:
        """The points of an effector that can rest on the floor. An ankle's are the whole foot's."""
        spot = self.spot(effector)
        if spot is None or part_of(effector) not in ("ankle", "toes"):
            return [spot] if spot else []
        ankle = self.spot(f"ankle.{side_of(effector)}") or spot
        ball = self.spot(f"toes.{side_of(effector)}") or spot
        if part_of(ankle.role) != "foot":
            return [spot]
        foot = self.surface.foot(side_of(effector))
        heel = Spot(ankle.role, ROUND_HEEL * foot.heel - UP * ankle.radius)
        tip = Spot(ball.role, ball.vector - UP * ball.radius + foot.tip - foot.ball * (1 - UP))
        return [heel, ball, tip] if part_of(effector) == "ankle" else [ball, tip]

    def lowest(self, world: World, effectors: tuple[str, ...] = EFFECTORS) -> float | None:
        """The world height of the lowest skin among these. None if the rig has none of them."""
        spots = [spot for effector in effectors for spot in self.supports(effector)]
        return min((float(self.point(world, s)[2]) - s.radius for s in spots), default=None)

    def arm_clearance(self, side: str) -> float:
        """How far, in radians, a hanging arm must be raised sideways to pass outside the trunk."""
        shoulder, out = self._joint(f"upper_arm.{side}"), self.body.neutral @ outward(side)
        forearm = self.surface.flesh(f"forearm.{side}")
        angles, thickness = [0.0], float(forearm.hulls.radii.max()) if forearm else 0.0
        for level in (0.0, 0.2, 0.4):
            edge = self.point(self.body.rest, self._trunk_spot(level, outward(side))) - shoulder
            drop = -edge @ self.body.neutral[:, 2]
            aside = edge @ out  # the arm's axis passes the edge at the arm's own thickness
            tangent = np.arcsin(min(thickness / max(np.hypot(aside, drop), rot.TINY), 1))
            angles.append(np.arctan2(aside, drop) + tangent)
        return float(max(angles))

    def _joint(self, role: str) -> np.ndarray:
        return self.body.joint(self.body.rest, role)[0]

    def _fixed(self, role: str, rest_point: np.ndarray, radius: float = 0.0) -> Spot:
        frame = self.body.frame(self.body.rest, role)[0]
        return Spot(role, (rest_point - self._joint(role)) @ frame, radius)

    def _limb_joint(self, role: str) -> Spot | None:
        """A hand, foot or toe that has no bone is taken to be where a person's would be."""
        body, part, side = self.body, part_of(role), side_of(role)
        if role in body:
            radius = body.soles[role] if role in body.soles else self._thickness(role)
            return Spot(role, np.zeros(3), radius)
        if part == "toe" and f"foot.{side}" in body:
            foot = self.surface.foot(side)
            return Spot(f"foot.{side}", foot.ball - foot.ankle)
        lower = {"hand": f"forearm.{side}", "foot": f"shin.{side}"}.get(part, "")
        if lower not in body:
            return None
        length = rot.norm(self._joint(lower) - self._joint(str(body.parent(lower))))
        radius = ANKLE_HEIGHT * body.leg_length if part == "foot" else self._thickness(role)
        return Spot(lower, reference_direction(lower) * length, radius)

    def _palm(self, side: str) -> Spot | None:
        wrist, palm = self.spot(f"wrist.{side}"), self.surface.palm(side)
        if wrist is None or palm is None:
            return None
        middle = self._fixed(wrist.role, palm.centre(self.body.rest)[0])
        return Spot(wrist.role, middle.vector - palm.radius * UP)

    def _trunk_spot(self, level: float, direction: np.ndarray) -> Spot:
        inner = self._pelvis + level * (self._shoulders - self._pelvis)
        up, spine = self.body.neutral[:, 2], self.body.map.chain("spine")
        below = [role for role in spine if (inner - self._joint(role)) @ up > 0]
        skin = self.surface.exit("torso", inner, self.body.neutral @ direction)
        return self._fixed(["hips", *below][-1], skin)

    def _head_spot(self, name: str) -> Spot:
        [flesh] = self.surface.parts(["head"])
        [slab] = flesh.slabs
        middle = flesh.segment.origin + flesh.segment.frame @ (slab.start + slab.length / 2 * UP)
        if name == "head":
            return self._fixed("head", middle, float(flesh.hulls.girths[0]))
        direction = _HEAD.get(name, outward(side_of(name)) + FORWARD + 0.45 * UP)
        return self._fixed("head", self.surface.exit("head", middle, self.body.neutral @ direction))

    def _thickness(self, role: str) -> float:
        """A limb's radius at a joint; half a hand's thickness."""
        above = {"shin": "thigh", "forearm": "upper_arm"}.get(part_of(role), part_of(role))
        return sum(self.surface.radius(f"{above}.{side}") for side in SIDES) / 2


def carrying_role(body: Body, landmark: str) -> str | None:
    """The part whose frame gives left, forward and up at a landmark. None for the legs'."""
    part = part_of(landmark)
    if part in ("head", *_HEAD, "temple"):
        return "head"
    if part in ("chest", "palm") or LIMB_JOINTS.get(part) in ARM:
        return chest_role(body.map)
    return "hips" if part in ("belly", "back", "waist") else None
