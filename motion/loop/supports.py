"""What bears the body in a clip, as goals that keep it planted all round a loop."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import UP, Body
from ...body.feet import FootPoint, foot_paths, foot_points
from ...body.roles import SIDES
from ...solvers.clip.periodic import Cycle
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ...solvers.kinematics import World
from ..contacts.detector import detect, speeds
from ..contacts.feet import PLANT, FootContacts, find_foot_contacts
from .closing import closed_values

# Against a weight of 1 for a radian of correction, with lengths in legs.
STEADY, HEIGHT, CLEARANCE = 3e5, 5e3, 50.0
HAND_DOWN = 0.15  # leg lengths over the lowest foot, within which a still hand bears weight


@dataclass(frozen=True, eq=False)
class Supports:
    points: list[FootPoint]
    held: np.ndarray  # (frames, points) bool
    heights: np.ndarray  # (frames, points) in the world
    belt: np.ndarray  # (3,) a frame: how the ground moves under a clip that runs in place

    def of_frames(self, rows: slice) -> "Supports":
        return Supports(self.points, self.held[rows], self.heights[rows], self.belt)

    @property
    def never_steps(self) -> bool:
        return bool(self.held.all(axis=0).any())

    def goals(self, cycle: Cycle, belt: np.ndarray, rate: float) -> list[Goal]:
        """A plant keeps pace with the belt, wherever that leaves it. Each point keeps its height.

        belt: (3,) a frame, of which the rise does not count.
        """
        goals: list[Goal] = []
        time = np.arange(cycle.frames)
        rows = time % cycle.period
        stays = (self.held[:-1] & self.held[1:])[rows]
        for column, point in enumerate(self.points):
            spot = time[:, None] * belt
            spot[:, 2] = closed_values(self.heights[:, column], rate)[rows]
            weight = np.where(self.held[rows, column], HEIGHT, CLEARANCE)[:, None] * UP
            steady = STEADY * stays[:, column, None] * (1 - UP)
            goals.append(Position(point.bone, spot, point.offset, weight=weight, steadiness=steady))
        return goals


def find_supports(body: Body, world: World, rate: float, known: FootContacts | None) -> Supports:
    points = foot_points(body)
    paths = foot_paths(points, world)
    if not points:
        return Supports([], np.zeros((len(world), 0), bool), paths[..., 2], np.zeros(3))
    contacts = known or find_foot_contacts(points, paths, body.pelvis(world), body.leg_length, rate)
    held, lowest = contacts.bearing, paths[..., 2].min(axis=1)
    for role in (f"hand.{side}" for side in SIDES if body.humanoid and f"hand.{side}" in body):
        path = body.joint(world, role) - np.arange(len(world))[:, None] * contacts.belt
        down = detect(0.0, speeds(path / body.leg_length, rate), PLANT, rate)
        down &= path[:, 2] < lowest + HAND_DOWN * body.leg_length
        if down.any():
            points = [*points, FootPoint(role, role, role, body.bone(role), None, 0.0)]
            held = np.column_stack([held, down])
    return Supports(points, held, foot_paths(points, world)[..., 2], contacts.belt)
