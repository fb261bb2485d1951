"""The preferences that keep a posed body's skin out of itself and out of the floor."""

from collections.abc import Collection

import numpy as np

from ...body.surface import Surface, limb_obstacles
from ...solvers.goals.clearance import WATCHED
from ...solvers.goals.support import AboveGround
from ...solvers.kinematics import World
from ...solvers.patches import Patches
from ...solvers.pose.preferring import Preference

# Against 1 for a radian of a limb. With more force, a trunk flees from a hand pulled through it.
STIFFNESS, FORCE = 2e4, 50.0
ROUGHNESS = 8.0  # lower, and a limb chatters from one point of its skin to the next
MARGIN = 0.003  # of `Surface.size`, for the bumps that a hull smooths over


def out_of_itself(
    surface: Surface, start: World, parts: Collection[str], strict: Collection[str]
) -> list[Preference]:
    """These parts may stay as deep as they start, but for the `strict` ones."""
    obstacles = {part: groups for part, groups in limb_obstacles().items() if part in parts}
    goal = surface.clearance(obstacles, start, MARGIN * surface.size)
    if goal is None:
        return []
    rows = [
        f.name for f in surface.parts(list(obstacles)) for _ in f.cover for _ in obstacles[f.name]
    ]
    gap = 0.8 * WATCHED * goal.hulls.girths.max()  # as wide as the goal can see
    goal.allowance = np.where(np.isin(rows, list(strict)), 0, -goal.room(start, gap))
    goal.weight = STIFFNESS
    return [Preference(goal, FORCE, ROUGHNESS)]


def out_of_the_floor(
    surface: Surface, start: World, parts: Collection[str], strict: Collection[str], floor: float
) -> list[Preference]:
    """Likewise."""
    patches, levels = [], []
    for flesh in surface.parts(sorted(parts)):
        patches.append(flesh.patches(flesh.outline, start))
        heights = patches[-1].lowest(start)[..., 2]
        levels.append(np.minimum(np.inf if flesh.name in strict else heights, floor + 0 * heights))
    if not patches:
        return []
    goal = AboveGround(Patches.joined(patches), np.hstack(levels), weight=STIFFNESS)
    return [Preference(goal, FORCE, ROUGHNESS)]
