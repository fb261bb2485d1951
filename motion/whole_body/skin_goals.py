"""The goals that keep a body's skin out of the ground and out of itself.

What can be seen depends on the figure's height, so lengths here are in `Surface.size`. Weights are
against 1 for a radian of correction.
"""

from collections.abc import Sequence

import numpy as np

from ...body.surface import Surface, limb_obstacles
from ...solvers import rotations as rot
from ...solvers.goals.clearance import Clearance
from ...solvers.goals.support import AboveGround
from ...solvers.kinematics import World
from ...solvers.patches import Patches
from ..ground import Ground

CLEAR, FLOOR = 4e3, 1.2e4
HOPELESS = 0.016  # a limb that is deeper is pushed no harder, so it takes a smooth way round
SOFTNESS = 0.004  # see `Clearance`; it also leaves room for the bumps that a hull smooths over
WITHIN_REACH = 0.3  # no correction brings a part that is higher down to the ground
FEET = ("foot.L", "foot.R")


def by_size(surface: Surface, weight: float) -> float:
    """A weight on lengths in `Surface.size`, for a solver that measures in legs."""
    return weight * (surface.body.leg_length / surface.size) ** 2


def out_of_itself(surface: Surface, world: World) -> Clearance | None:
    goal = surface.clearance(limb_obstacles(), world, SOFTNESS * surface.size)
    if goal:
        goal.weight, goal.outlier = by_size(surface, CLEAR), HOPELESS * surface.size
    return goal


def out_of_the_ground(
    surface: Surface, world: World, ground: Ground, parts: Sequence[str]
) -> AboveGround | None:
    """For those patches of these parts that come near it. `world` is the example's."""
    patches, levels, normals, reach = [], [], [], WITHIN_REACH * surface.size
    for flesh in surface.parts(parts):
        if not flesh.may_reach(world, ground.heights, reach):
            continue
        own = flesh.outline_in(world)
        lowest = own.lowest(world)
        level, normal = ground.planes(lowest, flesh.name)
        height = lowest[..., 2] if normal is None else rot.dot(lowest, normal)
        if (near := (height - level < reach).any(axis=0)).any():
            patches.append(own.chosen(near))
            levels.append(np.where(np.isnan(level), height - surface.size, level)[:, near])
            normals += [] if normal is None else [normal[:, near]]
    if not patches:
        return None
    normal, weight = np.hstack(normals) if normals else None, by_size(surface, FLOOR)
    return AboveGround(Patches.joined(patches), np.hstack(levels), normal, weight=weight)
