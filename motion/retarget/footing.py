"""The source's foot contacts, as goals on the target's feet."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import UP, Body
from ...body.feet import FootPoint, foot_paths, foot_points
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ...solvers.goals.support import AboveGround, OnGround
from ...solvers.kinematics import World
from ...solvers.patches import Patches
from ..contacts.feet import FootContacts

# Against a weight of 1 for a radian of correction, with lengths in legs.
STEADY, HEIGHT = 3e5, 5e3
GIVE = 0.006  # so that a joint does not wring its foot to get lower than the skin lets it


@dataclass(eq=False)
class Footing:
    points: list[FootPoint]
    held: np.ndarray  # (frames, points) bool: keeps its place on the ground
    grounded: np.ndarray  # (frames, points) bool: touches the ground, held or sliding
    heights: np.ndarray  # (frames, points): the world height of the point when on the ground
    belt: np.ndarray  # (frames, 3): how far the ground has moved
    give: float  # a point that is further off its height pulls no harder

    @property
    def ends(self) -> list[str]:
        """The role at the end of each leg."""
        return list({point.foot: point.role for point in reversed(self.points)}.values())

    def goals(self, example: World, rows: np.ndarray, within: float = np.inf) -> list[Goal]:
        """A plant does not move from frame to frame, at its resting height; where is left open.

        example: on every frame. The goals are on `rows`.
        within: a point that the example has further from its height is left there.
        """
        goals: list[Goal] = []
        paths = foot_paths(self.points, example)
        moves = np.diff(paths - self.belt[:, None], axis=0)
        for column, point in enumerate(self.points):
            stays = self.held[1:, column] & self.held[:-1, column]
            # A plant may begin or end between two rows. The point then moves as far as the example
            # does for the rest of that time.
            travel = np.cumsum(np.vstack([np.zeros(3), moves[:, column] * ~stays[:, None]]), axis=0)
            share = np.diff(np.append(0, np.cumsum(stays))[rows]) / np.diff(rows)
            steadiness = STEADY * np.append(np.where(share == 1, 1, share / 100), 0)
            spot, steady = (travel + self.belt)[rows], steadiness[:, None] * (1 - UP)
            goals.append(Position(point.bone, spot, point.offset, weight=0.0, steadiness=steady))
        offsets = [np.zeros(3) if point.offset is None else point.offset for point in self.points]
        joints = Patches(np.array([p.bone for p in self.points]), np.array(offsets)[None, :, None])
        heights, grounded = self.heights[rows], self.grounded[rows]
        grounded = grounded & (np.abs(paths[rows, :, 2] - heights) < within)
        for own in np.arange(len(joints))[:, None]:
            weight = HEIGHT * grounded[:, own]
            goals.append(
                OnGround(joints.chosen(own), heights[:, own], weight=weight, outlier=self.give)
            )
        return [*goals, AboveGround(joints, heights, weight=HEIGHT)]


def footing_for(contacts: FootContacts, body: Body) -> Footing:
    points = [p for p in foot_points(body) if any(p.foot == q.foot for q in contacts.points)]
    shape = (len(contacts.planted), len(points))
    held, grounded, heights = np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape)
    ground = contacts.ground
    for column, point in enumerate(points):
        foot = [i for i, other in enumerate(contacts.points) if other.foot == point.foot]
        own = [i for i in foot if contacts.points[i].name == point.name] or foot
        held[:, column] = contacts.bearing[:, own].any(axis=1)
        grounded[:, column] = contacts.grounded[:, own].any(axis=1)
        if any(other.foot == point.foot and other.offset is not None for other in points):
            # A foot with no toe bone is a block, which stays down for as long as the heel is still.
            heel = contacts.planted[:, foot[0]]
            if point.offset is None:
                held[:, column] = heel
                grounded[:, column] |= heel
            else:
                held[:, column] &= contacts.bearing[:, foot[0]] | ~heel
        heights[:, column] = point.height + ground.levels[:, ground.feet.index(point.foot)]
    belt = contacts.belt * np.arange(shape[0])[:, None]
    return Footing(points, held, grounded, heights, belt, GIVE * body.leg_length)
