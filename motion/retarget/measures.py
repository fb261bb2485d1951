"""What a viewer would see of a motion: feet that slide, and skin in the floor or in the body."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.feet import foot_paths, foot_points
from ...body.surface import Surface, limb_obstacles
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ..ground import Ground

DOWN = 0.035  # leg lengths; a foot that is lower may be bearing the body


@dataclass(frozen=True, eq=False)
class Measures:
    """By foot or part, a value for each of some frames. Lengths are in world units."""

    slide: dict[str, np.ndarray]  # the speed of its stillest point, a second; NaN where unknown
    height: dict[str, np.ndarray]  # of its lowest joint, over where that is when standing
    under: dict[str, np.ndarray]  # how deep in the ground
    inside: dict[str, np.ndarray]  # how deep in another part
    bearing_slide: np.ndarray  # of the slowest foot that is down; NaN if none is

    def feet_on(self, rows: np.ndarray) -> "Measures":
        """With the feet's values on other frames."""
        slide, height = (
            {k: v[rows] for k, v in each.items()} for each in (self.slide, self.height)
        )
        return replace(self, slide=slide, height=height)

    def lifted(self, frames: np.ndarray) -> "Measures":
        """As if no foot were down on these (frames,) bool."""
        return replace(
            self, height={k: np.where(frames, np.inf, v) for k, v in self.height.items()}
        )

    def mean_slide(self) -> float:
        known = self.bearing_slide[np.isfinite(self.bearing_slide)]
        return float(known.mean()) if len(known) else 0.0


def deepest(depths: dict[str, np.ndarray]) -> float:
    return max((float(each.max(initial=0)) for each in depths.values()), default=0.0)


def measure(
    surface: Surface,
    world: World,
    ground: Ground,
    times: np.ndarray,
    belt: np.ndarray,
    stride: int = 1,
) -> Measures:
    """times: (frames,) seconds, which may skip stretches. belt: (frames, 3) the ground's travel.

    stride: the skin is measured on only one frame in so many.
    """
    body, points = surface.body, foot_points(surface.body)
    paths = foot_paths(points, world)
    speeds = _speeds((paths - belt[:, None])[..., :2], times)
    slide, height = {}, {}
    for foot in dict.fromkeys(point.foot for point in points):
        own = [column for column, point in enumerate(points) if point.foot == foot]
        over = paths[:, own, 2] - ground.heights(paths[:, own], foot)
        slide[foot] = speeds[:, own].min(axis=1)
        height[foot] = (over - [points[column].height for column in own]).min(axis=1)
    bearing = np.full(len(world), np.nan)
    for foot in slide:
        bearing = np.fmin(
            bearing, np.where(height[foot] < DOWN * body.leg_length, slide[foot], np.nan)
        )
    rows = np.arange(0, len(world), stride)
    under = {foot: -over[rows] for foot, over in height.items()}
    under |= _under(surface, world.of_frames(rows), ground.of_frames(rows))
    return Measures(slide, height, under, _inside(surface, world.of_frames(rows)), bearing)


def _speeds(paths: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(frames, points), from the frame before to the one after, unless frames are skipped there."""
    speeds = np.full(paths.shape[:2], np.nan)
    if len(times) > 2:
        spans = times[2:] - times[:-2]
        moves = rot.norm(paths[2:] - paths[:-2]) / spans[:, None]
        speeds[1:-1] = np.where(spans[:, None] < 2 * spans.min() + 1e-9, moves, np.nan)
    return speeds


def _under(surface: Surface, world: World, ground: Ground) -> dict[str, np.ndarray]:
    depths = {}
    for flesh in surface.parts():
        if flesh.may_reach(world, ground.heights, 0.0):
            lowest = flesh.outline_in(world).lowest(world)
            depths[flesh.name] = np.nan_to_num(
                ground.heights(lowest, flesh.name) - lowest[..., 2]
            ).max(1)
    return depths


def _inside(surface: Surface, world: World) -> dict[str, np.ndarray]:
    obstacles = limb_obstacles()
    goal = surface.clearance(obstacles, world)
    if goal is None:
        return {}
    owners = np.array([flesh.name for flesh in surface.parts(list(obstacles)) for _ in flesh.cover])
    depths, owners = goal.depths(world), owners[goal.patch_of]
    return {name: depths[:, owners == name].max(axis=1) for name in dict.fromkeys(owners.tolist())}
