"""How far and how fast touch may change the arms before the performance is no longer itself."""

import numpy as np

from ...body.anatomy import Body
from ...body.roles import ARM
from ...body.shapes import Shapes
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from .. import signals
from .arms import arm_length

MEAN_STRAY = np.radians(13)  # of the arms' segments from the source's, over a whole clip
BULKY = 0.14  # a forearm's radius in arm lengths; thicker arms cannot fold as a person's do
SOFTENING = 0.04  # seconds
FASTEST = np.radians(85)  # a second, for the change to any one joint


def is_bulky(shapes: Shapes) -> bool:
    thickness = max(solid.half[:2].mean() for solid in shapes.of("forearm.L", "forearm.R"))
    return thickness > BULKY * arm_length(shapes.body)


def strays(body: Body, sides: list[str], before: World, after: World) -> np.ndarray:
    """(frames, sides): the mean angle by which each arm's two segments were turned."""
    segments = [
        np.diff([[body.joint(world, f"{part}.{s}") for s in sides] for part in ARM], axis=0)
        for world in (before, after)
    ]
    return rot.angle_between(*segments).mean(axis=0).T


def shares(
    shapes: Shapes, strays: np.ndarray, held: np.ndarray, arms: int, rate: float
) -> np.ndarray:
    """(frames, sides): how much of its change each arm keeps. Touches are served first.

    On a body of human bulk it is nearly always all of it. A very stout one would have its arms
    held out stiffly from start to end, so its largest changes are cut down.
    """
    budget = MEAN_STRAY * len(strays) * arms
    if strays.sum() <= budget:
        return np.ones(strays.shape)
    held = held.clip(0, 1)
    touching = strays
    if is_bulky(shapes):
        # Half of the allowance is kept back, so that the arms do not drop into the body between.
        reserve = (np.minimum(strays, MEAN_STRAY / 2) * (1 - held)).sum()
        touching = _capped(strays, held, budget - reserve)
    rest = _capped(strays, 1 - held, max(budget - (touching * held).sum(), 0))
    if touching is strays:
        rest = np.maximum(rest, np.minimum(strays, MEAN_STRAY))
    kept = (touching * held + rest * (1 - held)) / np.maximum(strays, rot.TINY)
    return signals.smoothed(np.where(strays > 0, kept, 1), 0.04 * rate)


def _capped(strays: np.ndarray, weights: np.ndarray, total: float) -> np.ndarray:
    """The angles, cut off at the highest level that keeps their weighted sum within `total`."""
    low, high = 0.0, float(strays.max())
    for _ in range(16):
        level = (low + high) / 2
        fits = (np.minimum(strays, level) * weights).sum() <= total
        low, high = (level, high) if fits else (low, level)
    return np.minimum(strays, low)


def unhurried(turns: np.ndarray, rate: float) -> np.ndarray:
    """(frames, bones, 3) turns, with every sudden change spread over the frames around it."""
    turns = turns.copy()
    for _ in range(100):
        change = np.diff(turns, axis=0)
        excess = np.maximum(rot.norm(change) - FASTEST / rate, 0)
        if excess.max(initial=0) < 0.05 * FASTEST / rate:
            break
        shift = rot.unit(change) * excess[..., None] / 2
        turns[1:] -= shift
        turns[:-1] += shift
    return signals.smoothed(turns, SOFTENING * rate)
