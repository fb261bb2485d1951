"""The points on which a body stands."""

from dataclasses import dataclass

import numpy as np

from ..solvers.kinematics import World
from .anatomy import FORWARD, UP, Body
from .roles import part_of, side_of

BALL_AHEAD = 0.14  # leg lengths from the ankle, on a foot with no toe bone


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
            reach = body.frame(body.rest, role)[0] @ (
                BALL_AHEAD * body.leg_length * FORWARD - height * UP
            )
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
