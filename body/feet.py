"""The measures of a foot, and the points on which a body stands."""

from dataclasses import dataclass

import numpy as np

from ..solvers.kinematics import World
from .anatomy import FORWARD, LEFT, UP, Body
from .roles import part_of, side_of

# An adult's, in leg lengths from the ankle, for what neither bones nor skin show.
HEEL, BALL, HALF_WIDTH = 0.07, 0.15, 0.05
TOE_LENGTH = 0.45  # of the distance from ankle to ball


@dataclass(frozen=True, eq=False)
class Foot:
    """Points are in the flat foot's anatomical frame, from the ground under the ankle."""

    side: str
    ankle: np.ndarray
    heel: np.ndarray  # the back of the sole
    ball: np.ndarray  # the toe joint, or else the place on the sole where one would be
    tip: np.ndarray  # the front of the sole
    half_width: float
    has_toes: bool

    def sole(self) -> np.ndarray:
        """(6, 3): both edges of the sole, at the heel, under the ball and at the tip."""
        line = np.array([self.heel, self.ball * (1 - UP), self.tip])
        return np.vstack([line + self.half_width * LEFT, line - self.half_width * LEFT])


def measure_foot(body: Body, side: str, skin: np.ndarray | None = None) -> Foot:
    """skin: (points, 3) of the foot and its toes at rest, in the world."""
    foot, toe, size = f"foot.{side}", f"toe.{side}", body.leg_length
    ankle, frame = body.joint(body.rest, foot)[0], body.frame(body.rest, foot)[0]
    to_toe = (body.joint(body.rest, toe)[0] - ankle) @ frame if toe in body else None
    ahead = BALL * size if to_toe is None else max(float(to_toe @ FORWARD), 0.0)
    height, half_width = body.soles[foot], HALF_WIDTH * size
    front, back = (1 + TOE_LENGTH) * ahead, HEEL * size
    if skin is not None:
        local = (skin - ankle) @ frame
        height, half_width = -local[:, 2].min(), max(np.abs(local @ LEFT).max(), half_width / 2)
        front, back = max((local @ FORWARD).max(), 0.01 * size), max(-(local @ FORWARD).min(), 0.0)
        front = front if to_toe is None else max(front, ahead)
    return Foot(
        side,
        ankle=height * UP,
        heel=-back * FORWARD,
        ball=front / (1 + TOE_LENGTH) * FORWARD if to_toe is None else to_toe + height * UP,
        tip=front * FORWARD,
        half_width=float(half_width),
        has_toes=to_toe is not None,
    )


@dataclass(frozen=True, eq=False)
class FootPoint:
    """A heel (the ankle joint), a toe (the ball of the foot), or a paw."""

    name: str  # its role; a foot with no toe bone still has a point named as one
    foot: str  # shared by the points of one foot
    role: str  # the part that carries it
    bone: int
    offset: np.ndarray | None  # in the bone's own space; None for its head
    height: float  # over the ground, when standing


def foot_points(body: Body) -> list[FootPoint]:
    """Each foot's points, heel first."""
    points = []
    for role, height in body.soles.items():
        foot = f"foot.{side_of(role)}" if part_of(role) == "toe" else role
        bone = _paw(body, role) if part_of(role) == "hand" else body.bone(role)
        drop = (body.joint(body.rest, role) - body.rest.point(bone))[0] @ body.neutral[:, 2]
        points.append(FootPoint(role, foot, role, bone, None, height - float(drop)))
        toe = f"toe.{side_of(role)}"
        if body.humanoid and part_of(role) == "foot" and toe not in body:
            measured = measure_foot(body, side_of(role))
            reach = body.frame(body.rest, role)[0] @ (measured.ball - measured.ankle)
            offset = body.rest.offset_of(body.bone(role), body.joint(body.rest, role) + reach)[0]
            points.append(FootPoint(toe, foot, role, body.bone(role), offset, 0.0))
    return points


def _paw(body: Body, hand: str) -> int:
    """An animal's wrist rocks as it stands on it. The joint below, if it has one, stays put."""
    wrist = body.bone(hand)
    below = body.skeleton.children[wrist] if body.map.quadruped else []
    return min([wrist, *below], key=lambda bone: body.rest.point(bone)[0] @ body.neutral[:, 2])


def foot_paths(points: list[FootPoint], world: World) -> np.ndarray:
    """(frames, points, 3)"""
    paths = np.empty((len(world), len(points), 3))
    for column, point in enumerate(points):
        paths[:, column] = world.point(point.bone, point.offset)
    return paths
