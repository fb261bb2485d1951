"""An elbow or knee that is dragged swings round the line from shoulder to wrist, as by a pole."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import FORWARD, Body
from ...body.roles import ARM, LEG, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.chain import Chain
from ...solvers.goals.aim import Direction
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.kinematics import World
from ..character import Character
from ..pose_solve.results import TURN_WEIGHT, Lock

NEAR_THE_JOINT = 0.2  # of the limb's length: a point further from the elbow is pulled as any other
LEAST_LEVER = 0.15  # of the limb's length, so that a straight limb does not spin under the pointer


@dataclass(frozen=True, eq=False)
class Swivel:
    upper: int
    line: np.ndarray  # (3,) unit, from shoulder to wrist
    pole: np.ndarray  # (3,) from that line to the elbow, or the way that it would bend
    own_pole: np.ndarray  # the same, unit, in the upper bone's frame
    chain: Chain
    end: Lock  # holds the hand or foot

    @classmethod
    def at(
        cls, character: Character, world: World, bone: int, point: np.ndarray
    ) -> "Swivel | None":
        """The swivel that a press on this world point of a bone means, if any."""
        body = character.humanoid
        roles = _limb_of(body, bone) if body else None
        if not (body and roles):
            return None
        bones = [body.bone(role) for role in roles]
        root, joint, end = world.heads[0, bones]
        length, line = rot.norm(joint - root) + rot.norm(end - joint), rot.unit(end - root)
        if rot.norm(point - joint) > NEAR_THE_JOINT * length:
            return None
        is_leg = part_of(roles[0]) == "thigh"
        bends = body.frame(world, roles[0])[0] @ (FORWARD if is_leg else -FORWARD)
        bulge = rot.reject(joint - root, line)
        way = rot.unit(bulge + 0.01 * length * rot.reject(bends, line))
        chain = character.chains.of(bones[2], "BASE", bones[0])
        goals: list[Goal] = [Position(bones[2], end)]
        if is_leg:
            goals.append(Orientation(bones[2], world.rotation(bones[2])[0], weight=TURN_WEIGHT))
        lock = Lock(character.name(bones[2]), goals, chain, bone=bones[2])
        pole = way * max(rot.norm(bulge), LEAST_LEVER * length)
        return cls(bones[0], line, pole, world.rotation(bones[0])[0].T @ way, chain, lock)

    def goal(self, shift: np.ndarray) -> Goal:
        """For an elbow that is pulled this far."""
        way, lever = rot.unit(self.pole), rot.norm(self.pole)
        # A pole that is pulled in towards the line would spin the limb, so it stops half way.
        outward = max(lever + shift @ way, lever / 2)
        pole = outward * way + rot.reject(rot.reject(shift, self.line), way)
        return Direction(self.upper, self.own_pole, rot.unit(pole))


def _limb_of(body: Body, bone: int) -> list[str] | None:
    """The three roles of the limb in which this is the upper or lower bone."""
    role = body.role(bone) or ""
    for parts in (ARM, LEG):
        roles = [f"{part}.{side_of(role)}" for part in parts]
        if role in roles[:2] and all(each in body for each in roles):
            return roles
    return None
