"""Where a humanoid's parts end, by its joints alone: importers make up bones' tails."""

import numpy as np

from ..solvers.kinematics import World
from .anatomy import FORWARD, UP, Body, reference_direction
from .roles import part_of, side_of

# In leg lengths: how long a part is that no further joint ends.
END_LENGTHS = {"head": 0.22, "hand": 0.12, "foot": 0.15, "toe": 0.06, "forearm": 0.3, "shin": 0.5}
FINGERTIP = 0.03


def part_end(body: Body, world: World, role: str) -> np.ndarray:
    """(3,), in a one-frame world."""
    part = part_of(role)
    below = [each for each in body.map.bones if body.parent(each) == role]
    if part in ("hips", "spine", "neck"):
        below = [each for each in below if part_of(each) in ("spine", "neck", "head")] or below
    if below:
        return np.mean([body.joint(world, each)[0] for each in below], axis=0)
    way = reference_direction(role) if side_of(role) else -FORWARD if part == "tail" else UP
    length = END_LENGTHS.get(part, FINGERTIP) * body.leg_length
    return body.joint(world, role)[0] + body.frame(world, role)[0] @ way * length
