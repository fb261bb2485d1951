"""A body's surface: points on the skin that follow their bones, and a hull for each part.

It comes from the meshes, or from an adult's proportions for a part that has none. `segments.py`
names the parts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..solvers import rotations as rot
from ..solvers.goals.clearance import Clearance
from ..solvers.hulls import CAP, SIDE, Hulls
from ..solvers.kinematics import World
from ..solvers.patches import Patches
from ..solvers.solids import Ball
from .anatomy import FORWARD, UP, Body
from .feet import Foot, measure_foot
from .flesh import Flesh
from .hull_fit import middle
from .roles import ARM, LEG, SIDES, other_side, part_of
from .segments import Segment, adult_skin, part_for, segment_of
from .skin import Skin

PARTS = ("torso", "head", *(f"{part}.{side}" for part in (*ARM, *LEG) for side in SIDES))
GUESS_ERROR = 0.02  # leg lengths by which a hull that no mesh vouches for may be too full
# Within this many of its own radii from the shoulder, an arm presses into the body, by this much
# for each unit nearer. A person's elbow lies further out; to clear a stout figure's takes a T-pose.
CREASE, CREASE_SLOPE = 4.0, 0.25
PALM_SHARE = 0.55  # of a hand's length

# A part, and the groups of parts that it stays out of. It is pushed by one hull of each group.
Obstacles = dict[str, Sequence[Sequence[str]]]


@dataclass(eq=False)
class Surface:
    """Bone indices are those of `body.skeleton`. Each part is fitted when it is first asked for."""

    body: Body
    skin: Skin = field(default_factory=Skin.none)
    _flesh: dict[str, Flesh | None] = field(default_factory=dict)

    def flesh(self, part: str) -> Flesh | None:
        """None if the body lacks the part."""
        if part not in self._flesh:
            segment = segment_of(self.body, part)
            found = self._from_skin(part, segment) if segment else None
            self._flesh[part] = found or (self._guessed(part, segment) if segment else None)
        return self._flesh[part]

    def parts(self, names: Sequence[str] = PARTS) -> list[Flesh]:
        return [flesh for name in names if (flesh := self.flesh(name))]

    @cached_property
    def size(self) -> float:
        """Half the figure's height, or its leg if that is longer: the scale of what can be seen."""
        parts = self.parts(("torso", "head", "shin.L", "foot.L"))
        heights = [flesh.points @ self.body.neutral[:, 2] for flesh in parts]
        return max(float(np.ptp(np.hstack(heights))) / 2 if parts else 0, self.body.leg_length)

    def foot(self, side: str) -> Foot:
        flesh = self.flesh(f"foot.{side}")
        return measure_foot(self.body, side, flesh.points if flesh and not flesh.guessed else None)

    def standing(self) -> Surface:
        """With its body on the floor that the skin of its soles stands on."""
        body, soles, floors = self.body, dict(self.body.soles), []
        for flesh in self.parts(("foot.L", "foot.R")):
            if not flesh.guessed:
                foot = self.foot(flesh.name[-1])
                soles[flesh.name] = float(foot.ankle[2])
                soles |= {f"toe.{foot.side}": float(foot.ball[2])} if foot.has_toes else {}
                floors.append(float(flesh.points[:, 2].min()))
        level = body.neutral[2, 2] > 1 - 1e-6  # a rest pose that leans stands on nothing
        body = replace(body, soles=soles, floor=min(floors) if floors and level else body.floor)
        return replace(self, body=body)

    def radius(self, part: str) -> float:
        """Half a limb's thickness at its far end, or half a hand's from palm to back."""
        if part_of(part) == "hand":
            palm = self.palm(part[-1])
            return palm.radius if palm else 0.0
        flesh = self.flesh(part)
        return float(np.median(flesh.hulls.radii[-1, CAP + SIDE - 1])) if flesh else 0.0

    def exit(self, part: str, inner: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Where a ray last leaves a part at rest, in world space; `inner` if it misses."""
        flesh = self.flesh(part)
        if flesh is None:
            return inner
        hulls, near = flesh.hulls, 0.0
        far = 1.2 * float(rot.norm(flesh.points - inner).max())
        for _ in range(3):
            along = np.linspace(near, far, 33)
            points = inner + np.outer(along, rot.unit(direction))
            local = hulls.local(self.body.rest, points[None])[0]
            inside = np.flatnonzero(hulls.field(np.arange(len(hulls))[:, None], local).min(0) <= 0)
            if not len(inside):
                break
            near, far = along[inside[-1]], along[min(inside[-1] + 1, 32)]
        return inner + near * rot.unit(direction)

    def palm(self, side: str) -> Ball | None:
        """The middle of a hand. A rig with no hand bone has it on the forearm."""
        return self._palms[side]

    @cached_property
    def _palms(self) -> dict[str, Ball | None]:
        return {side: self._palm(self.flesh(f"hand.{side}")) for side in SIDES}

    def _palm(self, flesh: Flesh | None) -> Ball | None:
        if flesh is None:
            return None
        reach = flesh.local[:, 2] / flesh.local[:, 2].max()
        local = flesh.local[
            (reach >= min(0, reach.max())) & (reach <= max(PALM_SHARE, reach.min()))
        ]
        centre = np.append(np.median(local[:, :2], axis=0), middle(local)[2])
        half_thickness = np.percentile(np.abs(local - centre), 85, axis=0)[:2].min()
        bone, segment = self.body.bone(flesh.segment.carriers[0]), flesh.segment
        offset = self.body.rest.offset_of(bone, segment.origin + segment.frame @ centre)[0]
        return Ball(bone, offset, float(half_thickness))

    def keep_out(
        self, side: str, parts: tuple[str, ...] = ("torso", "head"), softness: float = 0.0
    ) -> Clearance | None:
        """The goal that keeps one hand and forearm out of these parts, if the body has both."""
        return self.clearance({f"{part}.{side}": [parts] for part in ARM[1:]}, softness=softness)

    def clearance(
        self, obstacles: Obstacles, world: World | None = None, softness: float = 0.0
    ) -> Clearance | None:
        """The goal that keeps parts out of others, but for as far as they overlap at rest.

        world: the motion that is to be corrected, in which fingers and twist bones shape the skin.
        """
        movers = self.parts(list(obstacles))
        names = [name for groups in obstacles.values() for group in groups for name in group]
        fixed = self.parts(list(dict.fromkeys(names)))
        if not (movers and fixed):
            return None
        hulls = Hulls.joined([flesh.hulls for flesh in fixed])
        owners = [flesh for flesh in fixed for _ in flesh.slabs]
        patches = Patches.joined([flesh.patches(flesh.cover, world) for flesh in movers])
        row_of, pushed = np.full((len(hulls), len(patches)), -1), []
        patch_of: list[int] = []
        for patch, mover in enumerate(flesh for flesh in movers for _ in flesh.cover):
            for group in obstacles[mover.name]:
                row_of[[owner.name in group for owner in owners], patch] = len(patch_of)
                patch_of.append(patch)
                # An arm gets out of a leg's way, and never the leg out of the arm's.
                yields = part_of(mover.name) in ARM and part_of(group[0]) in LEG
                pushed.append(self.body.bone("hips") if yields else -1)
        points = np.vstack([flesh.points[flesh.cover.ravel()] for flesh in movers])
        local = hulls.local(self.body.rest, points[None])[0]
        depths = -hulls.field(np.arange(len(hulls))[:, None], local)
        doubt = np.array([[owner.guessed] for owner in owners]) * GUESS_ERROR * self.body.leg_length
        crease = np.hstack([self._crease(flesh) for flesh in movers])
        tolerated = np.maximum(depths + 2 * softness, doubt + crease).reshape(*row_of.shape, -1)
        return Clearance(
            patches,
            hulls,
            np.array(patch_of),
            row_of,
            tolerated,
            np.array(pushed),
            softness=softness,
        )

    def _crease(self, flesh: Flesh) -> np.ndarray:
        """How deep each point of its cover may sink in, since flesh folds at the armpit."""
        upper, points = self.flesh(f"upper_arm.{flesh.name[-1]}"), flesh.points[flesh.cover.ravel()]
        if upper is None or part_of(flesh.name) not in ARM:
            return np.zeros(len(points))
        reach = CREASE * upper.hulls.girths[0] - rot.norm(points - upper.segment.origin)
        return CREASE_SLOPE * reach.clip(min=0)

    @cached_property
    def _rest_skin(self) -> tuple[np.ndarray, np.ndarray]:
        """The skin's points in the body's rest pose, in the world; and their bones."""
        skeleton, bones = self.body.skeleton, self.skin.bones_in(self.body.skeleton)
        matrices = (self.body.rest.matrix[0] @ rot.affine_inverse(skeleton.rest))[bones[:, 0], :3]
        return rot.rotate(matrices[..., :3], self.skin.points) + matrices[..., 3], bones

    @cached_property
    def _parts_of_bones(self) -> np.ndarray:
        return np.array([part_for(role) for role in self.skin.roles])

    def _from_skin(self, part: str, segment: Segment) -> Flesh | None:
        if not len(self.skin):
            return None
        borrowed = part != "torso" and part != segment.carriers[0]  # a hand on the forearm's bone
        wanted = segment.carriers[0] if borrowed else part
        chosen = np.flatnonzero((self._parts_of_bones == wanted)[self.skin.influences[:, 0]])
        points, bones = self._rest_skin
        local = (points[chosen] - segment.origin) @ segment.frame
        if borrowed:
            chosen, local = chosen[local[:, 2] > 0], local[local[:, 2] > 0]
        bones, weights = bones[chosen], self.skin.weights[chosen]
        if part_of(part) == "foot":
            bones, weights = self._foot_or_toes(part, points[chosen], bones, weights)
        return Flesh.fitted(self.body, part, segment, local, bones, weights)

    def _foot_or_toes(
        self, foot: str, points: np.ndarray, bones: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """One bone for each point of a foot. A shoe is stiff, and folds at the toe joint alone."""
        body, toe = self.body, foot.replace("foot", "toe")
        own = np.full(len(points), body.bone(foot))
        if toe in body:
            toes = [body.bone(toe), *body.skeleton.descendants(body.bone(toe))]
            share = (weights * np.isin(bones, toes)).sum(axis=1)
            ahead = (points - body.joint(body.rest, toe)) @ body.frame(body.rest, foot)[0] @ FORWARD
            own[share > np.where(ahead > 0, 0.05, 0.95)] = toes[0]
        return own[:, None], np.ones((len(points), 1))

    def _guessed(self, part: str, segment: Segment) -> Flesh | None:
        body = self.body
        carriers = np.array([body.bone(role) for role in segment.carriers])
        if part_of(part) == "foot":
            local, on_toes = _shoe(measure_foot(body, part[-1]))
            local = local @ body.frame(body.rest, part)[0].T @ segment.frame
            toe = part.replace("foot", "toe")
            bones = np.where(on_toes, body.bone(toe if toe in body else part), carriers[0])
        else:
            local = adult_skin(body, part, segment)
            bones = carriers[np.searchsorted(segment.edges[1:-1], local[:, 2])]
        weights = np.ones((len(local), 1))
        # Points in perfect rows would tie, and leave it to rounding which of them are chosen.
        local = local + 1e-4 * body.leg_length * np.sin(
            np.outer(np.arange(len(local)), [1, 2.1, 3.3])
        )
        return Flesh.fitted(body, part, segment, local, bones[:, None], weights, guessed=True)


def limb_obstacles() -> Obstacles:
    """Forearms and hands stay out of the trunk, head and legs, and the legs out of each other."""
    legs = [f"{part}.{side}" for part in LEG[:2] for side in SIDES]
    arms: Obstacles = {f"{p}.{s}": [["torso"], ["head"], legs] for p in ARM[1:] for s in SIDES}
    return arms | {
        f"{part}.{side}": [[other_side(f"{other}.{side}") for other in LEG]]
        for part in LEG[1:]
        for side in SIDES
    }


def _shoe(foot: Foot) -> tuple[np.ndarray, np.ndarray]:
    """Points of a plain shoe, from the ankle in the foot's frame; and which are on the toes.

    Its sole is a round-bottomed keel, since a guessed edge should not tip a foot.
    """
    back, ball, front = (float(point @ FORWARD) for point in (foot.heel, foot.ball, foot.tip))
    ahead, angle = np.meshgrid(np.linspace(back, front, 13), np.linspace(0, 2 * np.pi, 13)[1:])
    half = np.interp(ahead, (0, ball), (foot.ankle[2], foot.half_width * 0.8)) / 2
    sideways, height = 0.8 * foot.half_width * np.sin(angle), half * (1 - np.cos(angle))
    points = sideways[..., None] * rot.X + ahead[..., None] * FORWARD + height[..., None] * UP
    return points.reshape(-1, 3) - foot.ankle, ahead.ravel() > ball - (front - back) / 12
