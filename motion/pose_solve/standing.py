"""The area that locked feet can balance a person over."""

from collections.abc import Sequence

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP
from ...body.masses import masses_of, supports_of
from ...body.roles import part_of
from ...solvers import rotations as rot
from ...solvers.goals.balance import Balance
from ...solvers.kinematics import World
from ..character import Character
from .results import Lock

TOE_PADS = 0.05  # leg lengths ahead of the ball that still bear weight
SOLE_EDGE = 0.06  # leg lengths beyond the feet's joints, past which a figure tips


def standing_balance(character: Character, world: World, locks: Sequence[Lock]) -> Balance | None:
    """With no margin. None unless it is a humanoid that locked feet bear, and nothing else does."""
    body = character.humanoid
    bearing = [lock.bone for lock in locks if lock.supports]
    if not (body and bearing):
        return None
    if any(part_of(body.role(bone) or "") not in ("foot", "toe") for bone in bearing):
        return None
    supports = supports_of(body, bearing)
    for bone, _ in list(supports):
        if part_of(role := body.role(bone) or "") == "toe":
            pads = (
                world.point(bone) + body.frame(world, role) @ FORWARD * TOE_PADS * body.leg_length
            )
            supports.append((bone, world.offset_of(bone, pads)[0]))
    across = rot.unit(rot.reject(body.frame(world, "hips")[0] @ LEFT, UP))
    return Balance(masses_of(body.skeleton, body), supports, across if across.any() else LEFT)


def tips_over(character: Character, world: World, locks: Sequence[Lock]) -> bool:
    balance = standing_balance(character, world, locks)
    return bool(balance and np.min(balance.signed(world)[0]) < -SOLE_EDGE * character.length)
