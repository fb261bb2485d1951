"""Tell a tilted camera from a real slope: under the first, the body leans with the floor.

Both the footprints and the body's balance over its feet measure which way is up, each surely in
some directions only. With those two leans x and their inverse covariances W, the tilt is

    t = (W_floor + W_body)^-1 (W_floor x_floor + W_body x_body).

Leans are level vectors, in radians.
"""

import numpy as np

from ...body import inference
from ...body.anatomy import UP, Body
from ...body.feet import foot_paths, foot_points
from ...body.masses import masses_of
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ..capture_rate import GRAVITY
from ..contacts.feet import CREEP_SPEED
from ..contacts.support import Support, find_support

# Over public studio captures: a body's mean lean and its spread, to its left and its back.
USUAL_LEAN, LEAN_SPREAD = np.radians([0.0, -1.5]), np.radians([1.6, 3.5])
FLOOR_SPREAD, FOOTPRINT_ERROR = np.radians(1.0), 0.004
SMALLEST, USUAL_TILT, LARGEST = np.radians([3, 7, 13])
SURE = 2.7  # standard deviations
STANDING = 0.85  # leg lengths from foot to hips; a body that is lower may be sitting on something
ON_FLOOR = 0.03
STEP = 0.3  # leg lengths
SAMPLES = 300


def find_tilt(body: Body, world: World, support: Support) -> np.ndarray | None:
    """(3, 3): the turn that levels the clip, if it needs one."""
    slip = np.median(rot.norm(support.velocity[support.down]))
    if not (support.stands() and (support.travels() or (support.lasts() and slip < CREEP_SPEED))):
        return None
    if (
        not support.travels()
        and np.median(np.abs(support.lowest - body.floor / body.leg_length)) < ON_FLOOR
    ):
        return None  # it was animated on the floor of its rest pose
    floor, floor_weight = _floor_lean(support)
    # Which foot bears the body can be told only on a level floor, so the lean is measured on one.
    seeming = np.linalg.solve(floor_weight + np.eye(2) / USUAL_TILT**2, floor_weight @ floor)
    if rot.norm(seeming) > SMALLEST / 2:
        level = np.eye(4)
        level[:3, :3] = rot.between(np.append(seeming, 1), UP)
        world = World(rot.product(level, world.matrix))
        support = find_support(body, world, support.rate)
    else:
        seeming[:] = 0
    if (balance := _body_lean(body, world, support)) is None:
        return None
    lean, lean_weight = seeming + balance[0], balance[1]
    weight = floor_weight + lean_weight
    tilt = np.linalg.solve(weight, floor_weight @ floor + lean_weight @ lean)
    clear = SMALLEST < rot.norm(tilt) < LARGEST and tilt @ weight @ tilt > SURE**2
    # On a real slope the body is nearer to upright than to the floor's lean.
    leans_along = (lean - tilt) @ lean_weight @ (lean - tilt) < lean @ lean_weight @ lean
    return rot.between(np.append(tilt, 1), UP) if clear and leans_along else None


def _floor_lean(support: Support) -> tuple[np.ndarray, np.ndarray]:
    """Of the plane through the footprints."""
    speed = rot.norm(support.velocity)
    prints = support.place[support.down & (speed <= np.percentile(speed[support.down], 70))]
    prints = prints - prints.mean(axis=0)
    spread = prints[:, :2].T @ prints[:, :2] / len(prints) + 1e-6 * np.eye(2)
    slope = np.linalg.solve(spread, prints[:, :2].T @ prints[:, 2] / len(prints))
    error = max(np.std(prints[:, 2] - prints[:, :2] @ slope), FOOTPRINT_ERROR)
    steps = np.sum(rot.norm(np.diff(prints, axis=0)) > STEP)
    error /= np.sqrt(max(1, steps / 4))  # the steps near each other share their error
    return -slope, np.linalg.inv(FLOOR_SPREAD**2 * np.eye(2) + error**2 * np.linalg.inv(spread))


def _body_lean(body: Body, world: World, support: Support) -> tuple[np.ndarray, np.ndarray] | None:
    """Of the centre of mass over the feet that bear it, less what speeding up accounts for."""
    tall = rot.norm(support.pelvis - support.place) > STANDING
    rows = np.flatnonzero(support.down & support.upright & tall)
    if len(rows) < max(3, 0.2 * len(world)):
        return None
    rows = rows[:: 1 + len(rows) // SAMPLES]
    world, bearing = world.of_frames(rows), support.bearing[rows, :, None]
    feet = (foot_paths(foot_points(body), world) * bearing).sum(axis=1) / bearing.sum(axis=1)
    line = (masses_of(body.skeleton, body).centre(world) - feet).mean(axis=0)
    gained = (support.pelvis_velocity[-1] - support.pelvis_velocity[0])[:2]
    pushed = gained * support.rate / len(support.down) / GRAVITY
    facing = inference.heading(body, world)[:, :2, :2].mean(axis=0)
    spreads = LEAN_SPREAD / support.down.mean()  # a runner or a leaper leans by much more
    spread = facing * spreads**2 @ facing.T + LEAN_SPREAD[0] ** 2 / 4 * np.eye(2)
    return line[:2] / line[2] - pushed - facing @ USUAL_LEAN, np.linalg.inv(spread)
