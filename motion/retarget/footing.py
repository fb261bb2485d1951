"""The source's foot contacts, as goals on the target's feet."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.anatomy import UP, Body
from ...body.feet import FootPoint, foot_paths, foot_points
from ...solvers import rotations as rot
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ...solvers.goals.support import AboveGround, OnGround
from ...solvers.kinematics import World
from ...solvers.patches import Patches
from .. import signals
from ..contacts.feet import FootContacts
from ..ground import Footholds

# Against a weight of 1 for a radian of correction, with lengths in legs.
STEADY, GLIDE, HEIGHT, GUIDE = 3e5, 3e4, 5e3, 400.0
# A foot in the air keeps this share of the source's height, up to so many legs, or a foot of
# another shape would scuff along the ground.
SWING, CLEAR_OF_THE_GROUND = 0.75, 0.05
GIVE = 0.006  # so that a joint does not wring its foot to get lower than the skin lets it


@dataclass(eq=False)
class Footing:
    points: list[FootPoint]
    held: np.ndarray  # (frames, points) bool: keeps its place on the ground
    grounded: np.ndarray  # (frames, points) bool: touches the ground, held or sliding
    heights: np.ndarray  # (frames, points): the world height of the point when on the ground
    belt: np.ndarray  # (frames, 3): how far the ground has moved
    give: float  # a point that is further off its height pulls no harder
    normals: np.ndarray | None = None  # (frames, points, 3) on a mesh; heights are along them
    # (frames, points, 3) for the feet to keep near, where their steps are not the example's.
    guides: np.ndarray | None = None
    clearances: np.ndarray | None = None  # (frames, points): the least to be over `heights`

    @property
    def ends(self) -> list[str]:
        """The role at the end of each leg."""
        return list({point.foot: point.role for point in reversed(self.points)}.values())

    def steadied(self, example: World) -> np.ndarray:
        """(frames, points, 3): the example's feet, each plant on the mean of where it slides.

        A swing makes up the difference as fast as it moves, so a foot still lands at rest.
        """
        paths, rows = foot_paths(self.points, example), np.arange(len(self.held))
        moves = np.diff(paths - self.belt[:, None], axis=0) * (1 - UP)
        staying, feet = self.held[1:] & self.held[:-1], np.array([p.foot for p in self.points])
        for own in (feet == foot for foot in dict.fromkeys(feet.tolist())):
            counts = staying[:, own].sum(axis=1)
            if not counts.any():
                continue
            slips = (moves[:, own] * staying[:, own, None]).sum(axis=1) / counts.clip(1)[:, None]
            plants = signals.spans(counts > 0)
            usual, means = slips.copy(), np.zeros((len(rows), 3))
            for start, stop in plants:
                usual[start:stop] = slips[start:stop].mean(axis=0)
            usual = np.column_stack([signals.bridged(each, counts > 0) for each in usual.T])
            slips = np.where(counts[:, None] > 0, slips, usual)
            slid = np.vstack([np.zeros(3), np.cumsum(slips, axis=0)])
            for start, stop in plants:
                means[start : stop + 1] = slid[start : stop + 1].mean(axis=0)
            way = np.append(0, np.cumsum(rot.norm(moves[:, own].mean(axis=1) - slips) + rot.TINY))
            known = signals.span_mask(plants + np.array([0, 1]), len(rows))
            means = np.column_stack([np.interp(way, way[known], each[known]) for each in means.T])
            paths[:, own] += (means - slid)[:, None]
        return paths

    def on(self, holds: Footholds, guides: np.ndarray) -> "Footing":
        feet = [holds.feet.index(point.foot) for point in self.points]
        normals = holds.ups[:, feet]
        heights = rot.dot(holds.origins[:, feet], normals) + [p.height for p in self.points]
        return replace(self, heights=heights, normals=normals, guides=guides)

    def goals(self, example: World, rows: np.ndarray, within: float = np.inf) -> list[Goal]:
        """A plant does not move from frame to frame, at its resting height; where is left open.

        example: on every frame. The goals are on `rows`.
        within: a point that the example has further from its height is left there. It is
        for a refinement.
        """
        goals: list[Goal] = []
        paths = foot_paths(self.points, example)
        # Feet that have yet to be led to their footholds move as their guides do.
        guides = self.guides if within == np.inf else None
        paths = paths if guides is None else guides
        moves = np.diff(paths - self.belt[:, None], axis=0)
        staying, gliding = self.held[1:] & self.held[:-1], self._gliding()
        for column, point in enumerate(self.points):
            stays = staying[:, column]
            # A plant may begin or end between two rows. The point then moves as far as the example
            # does for the rest of that time.
            travel = np.cumsum(np.vstack([np.zeros(3), moves[:, column] * ~stays[:, None]]), axis=0)
            share, glide = (
                np.diff(np.append(0, np.cumsum(each))[rows]) / np.diff(rows)
                for each in (stays, stays | gliding[:, column])
            )
            steadiness = np.select([share == 1, glide == 1], [STEADY, GLIDE], STEADY * share / 100)
            steadiness = np.append(steadiness, 0)
            spot, steady = (travel + self.belt)[rows], steadiness[:, None] * (1 - UP)
            goals.append(Position(point.bone, spot, point.offset, weight=0.0, steadiness=steady))
            if guides is not None:
                goals.append(Position(point.bone, guides[rows, column], point.offset, weight=GUIDE))
        offsets = [np.zeros(3) if point.offset is None else point.offset for point in self.points]
        joints = Patches(np.array([p.bone for p in self.points]), np.array(offsets)[None, :, None])
        heights, grounded = self.heights[rows], self.grounded[rows]
        normals = None if self.normals is None else self.normals[rows]
        found = paths[rows, :, 2] if normals is None else rot.dot(paths[rows], normals)
        grounded = grounded & (np.abs(found - heights) < within)
        for own in np.arange(len(joints))[:, None]:
            weight = HEIGHT * grounded[:, own]
            plane = heights[:, own], None if normals is None else normals[:, own]
            goals.append(OnGround(joints.chosen(own), *plane, weight=weight, outlier=self.give))
        clearances = np.zeros(heights.shape) if self.clearances is None else self.clearances[rows]
        weight = np.where(clearances > 0, GUIDE, HEIGHT)
        return [*goals, AboveGround(joints, heights + clearances, normals, weight=weight)]

    def _gliding(self) -> np.ndarray:
        """(frames - 1, points): it is what its foot slides on until the next frame.

        It then moves as the example's does, so what a plant held back is made up in the air alone.
        """
        feet = np.array([point.foot for point in self.points])
        same = feet[:, None] == feet
        down, stays = self.grounded @ same, (self.held[1:] & self.held[:-1]) @ same
        return (self.grounded[1:] | self.grounded[:-1]) & down[1:] & down[:-1] & ~stays


def footing_for(contacts: FootContacts, body: Body) -> Footing:
    points = [p for p in foot_points(body) if any(p.foot == q.foot for q in contacts.points)]
    shape = (len(contacts.planted), len(points))
    held, grounded, heights = np.zeros(shape, bool), np.zeros(shape, bool), np.zeros(shape)
    ground, lifts = contacts.ground, np.zeros(shape)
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
        lifts[:, column] = contacts.lift[:, foot[0]]
        heights[:, column] = point.height + ground.levels[:, ground.feet.index(point.foot)]
    belt = contacts.belt * np.arange(shape[0])[:, None]
    clearances = SWING * lifts.clip(max=CLEAR_OF_THE_GROUND * body.leg_length)
    give = GIVE * body.leg_length
    return Footing(points, held, grounded, heights, belt, give, clearances=clearances)
