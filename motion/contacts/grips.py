"""Hands that hold on to something fixed, and the footholds of a body that climbs by them.

Lengths are in leg lengths.
"""

from dataclasses import replace

import numpy as np

from ...body.anatomy import Body
from ...body.feet import foot_paths
from ...body.roles import SIDES
from ...solvers import rotations as rot
from ...solvers.kinematics import World
from .. import signals
from .detector import Tolerance, detect, speeds
from .feet import LIFTED, PLANT, FootContacts

GRIP = Tolerance(speed=(0.1, 0.2), briefest=0.25)
FOOTHOLD = replace(PLANT, briefest=0.25)
# A still hand shows that it holds on when its shoulder moves this far, and this many times as far.
PULLED, STEADIER = 0.08, 3.0
SWING, RAISED = 0.5, 0.35  # seconds; how far under its shoulder a raised hand is at most
CHANGE_OVER = 0.75  # seconds with no grip, that are still part of one climb
LEAST_CLIMB = 0.25


def find_grips(body: Body, world: World, rate: float) -> dict[str, np.ndarray]:
    """For each hand that ever holds on: (frames,) bool."""
    grips = {}
    for side in (side for side in SIDES if body.humanoid and f"hand.{side}" in body):
        wrist, shoulder = (
            body.joint(world, f"{part}.{side}") / body.leg_length for part in ("hand", "upper_arm")
        )
        holds = detect(0.0, speeds(wrist, rate), GRIP, rate)
        for start, stop in signals.spans(holds):
            slip, pull = (rot.norm(np.ptp(each[start:stop], axis=0)) for each in (wrist, shoulder))
            # An arm that swings back as its shoulder goes forward is still too, for a moment.
            meant = stop - start > SWING * rate or (shoulder - wrist)[start:stop, 2].mean() < RAISED
            holds[start:stop] = meant and pull > max(PULLED, STEADIER * slip)
        if holds.any():
            grips[f"hand.{side}"] = holds
    return grips


def find_climbs(body: Body, world: World, rate: float) -> np.ndarray:
    """(frames,) bool: raised hands hold on, while both feet go up or down."""
    climbs = np.zeros(len(world), bool)
    for hand, holds in find_grips(body, world, rate).items() if body.soles else ():
        climbs |= holds & (body.joint(world, hand)[:, 2] > body.pelvis(world)[:, 2])
    if not climbs.any():
        return climbs
    climbs = signals.widest(climbs, round(CHANGE_OVER * rate))
    feet = np.stack([body.joint(world, role) for role in body.soles], axis=1) / body.leg_length
    rests = np.any([detect(0.0, each, FOOTHOLD, rate) for each in speeds(feet, rate).T], axis=0)
    for start, stop in signals.spans(climbs):
        levels = feet[start:stop, :, 2].min(axis=1)[rests[start:stop]]  # a jump rests nowhere
        climbs[start:stop] = len(levels) > 0 and np.ptp(levels) > LEAST_CLIMB
    return climbs


def with_footholds(
    contacts: FootContacts, body: Body, world: World, rate: float, stage: float
) -> FootContacts:
    """On a wall, holds lie close over each other. Each has its own height, and none is drift.

    stage: the floor, if no foot ever stands on one.
    """
    climbs, size = find_climbs(body, world, rate), body.leg_length
    if not climbs.any():
        return contacts
    floor = stage if contacts.floor is None else contacts.floor
    climbed = np.append(0, np.cumsum(np.diff(contacts.drift) * climbs[1:]))
    drift, levels = contacts.drift - climbed, contacts.ground.levels + climbed[:, None]
    paths = foot_paths(contacts.points, world)
    heights = paths[..., 2] - [p.height for p in contacts.points] - floor - drift[:, None]
    bottom = min(levels[~climbs].min(initial=np.inf), heights[climbs].min())
    bottom = bottom if bottom < -LIFTED * size else 0.0
    levels[climbs] = bottom
    planted, bearing, grounded = (
        each & ~climbs[:, None] for each in (contacts.planted, contacts.bearing, contacts.grounded)
    )
    still = np.array([detect(0.0, each, PLANT, rate) for each in speeds(paths / size, rate).T]).T
    for index, foot in enumerate(contacts.ground.feet):
        own = [column for column, point in enumerate(contacts.points) if point.foot == foot]
        for start, stop in signals.spans(signals.hysteresis(climbs, still[:, own].any(axis=1))):
            span = slice(start, stop)
            rests = np.where(still[span, own], heights[span, own], np.inf)
            lowest = rests.min(axis=1, keepdims=True)
            level = float(np.median(lowest))
            levels[span, index] = bottom if level < bottom + LIFTED * size else level
            planted[span, own] = bearing[span, own] = still[span, own]
            grounded[span, own] = rests < lowest + LIFTED * size
    return replace(
        contacts,
        planted=planted,
        bearing=bearing,
        grounded=grounded,
        ground=replace(contacts.ground, levels=levels - bottom),
        drift=drift,
        lift=contacts.lift * ~(climbs[:, None] | grounded),
        floor=floor + bottom,
    )
