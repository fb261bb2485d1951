"""Errors in a capture's height. On real ground a planted foot keeps its height; here it does not.

Each function gives (frames,) leg lengths by which to lift the body, or None without evidence.
"""

import numpy as np

from ...body.anatomy import Body
from ...body.roles import part_of
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from .. import signals
from ..contacts.feet import LOW, STILL_SPEED
from ..contacts.support import LEVEL, Support

FIXED, VARIES = 0.002, 0.02  # ranges: of hips that never move, and of the feet under them
ALOFT = 0.2  # over the floor, on every frame
FLESH = 0.06  # between a joint and the floor that its limb lies on
LEAST_DRIFT, DRIFT_TIME = 0.12, 0.5  # the range of a floor that drifts; seconds in which it may
FASTEST_DRIFT = 0.3  # a second
DIP, DIP_TIME = 0.16, 2.0  # depth, and seconds at most
RUNNING, ON_THE_SPOT = 1.5, 0.3  # a second; a distance


def under_fixed_hips(body: Body, world: World, support: Support) -> np.ndarray | None:
    """Video capture often pins the hips, so that a crouch lifts the feet instead."""
    paths = [body.joint(world, "hips") / body.leg_length, support.pelvis]
    ranges = np.ptp(paths, axis=1).min(axis=0)
    fixed = ranges[2] < FIXED and (support.lasts() or ranges.max() < FIXED)
    if not fixed or np.ptp(support.lowest) < VARIES:
        return None
    aloft = support.lowest.min() > max(body.floor, body.origin[2]) / body.leg_length + ALOFT
    if aloft or np.mean(support.flat) < 0.3 or np.mean(support.hanging) > 0.7:
        return None  # it flies, swims or hangs
    parts = [r for r in body.map.bones if part_of(r) in ("thigh", "shin", "hand", "upper_arm")]
    joints = np.min([body.joint(world, role)[:, 2] for role in parts], axis=0) / body.leg_length
    lowest = np.minimum(support.lowest, joints - FLESH)
    return signals.smoothed(lowest.min() - lowest, support.rate / 40)


def against_drift(support: Support) -> np.ndarray | None:
    """The feet trace a floor that rises or sinks, and they rise or sink with it as they stand."""
    if np.ptp(support.lowest[support.down]) < LEAST_DRIFT or not support.stands(LEVEL):
        return None
    trace = signals.bridged(support.lowest, support.down)
    floor = signals.smoothed(trace, DRIFT_TIME * support.rate, keep_slope=True)
    slope = signals.velocities(floor) * support.rate
    quiet = support.down & support.upright & (np.abs(slope) > np.abs(slope).max() / 3)
    if np.ptp(floor) < LEAST_DRIFT or quiet.sum() < support.rate / 2:
        return None
    if np.median(np.abs(slope[quiet])) > FASTEST_DRIFT:
        return None  # it rides on something
    speed = rot.norm(support.velocity[:, :2])
    quiet &= speed <= np.median(speed[quiet])
    followed = np.median(support.velocity[quiet, 2] / slope[quiet])
    return floor[0] - floor if 0.6 < followed < 1.6 else None


def out_of_dips(support: Support, rest_floor: float) -> np.ndarray | None:
    """Brief spells under the clip's floor that no step leads into.

    rest_floor: where its rest pose stands, which is no dip.
    """
    rate = support.rate
    trace = signals.smoothed(signals.underside(support.lowest, round(rate / 4)), rate / 30)
    floor, still = np.median(trace), support.speeds < 2 * STILL_SPEED
    depth, lift, found = floor - trace, np.zeros(len(trace)), False
    if np.mean(np.abs(depth) < DIP / 2) < 0.5 or np.mean(support.hanging) > 0.5:
        return None
    on_the_floor = (still & (np.abs(support.heights - floor) < DIP / 2)).any(axis=1)
    for start, stop in signals.spans(signals.hysteresis(depth > DIP, depth > 0.02)):
        sides = start + np.flatnonzero(depth[start:stop] < 0.8 * depth[start:stop].max())
        stepped = len(sides) > 0 and np.mean(still[sides].any(axis=1)) > 0.5
        pace = rot.norm(support.pelvis_velocity[start:stop, :2].mean(axis=0))
        # A runner may jump off a ledge, but is not back on it a few steps later.
        runs_through = pace > RUNNING and start > 0 and stop < len(trace)
        sinks = pace * (stop - start) / rate < ON_THE_SPOT and not stepped
        brief = stop - start < DIP_TIME * rate
        if brief and abs(trace[start:stop].min() - rest_floor) > LOW and (runs_through or sinks):
            found = True
            # With the other foot on the floor, it is a leg that has to give.
            astride = on_the_floor[start:stop][depth[start:stop] > DIP].mean() > 0.5
            lift[start:stop] = 0 if astride else depth[start:stop]
    return signals.smoothed(lift, rate / 30) if found else None
