"""The floor of a source: where its feet stand, or else the one that it was animated over."""

from dataclasses import replace

import numpy as np

from ...body.anatomy import Body
from ...solvers.kinematics import World
from ..contacts.feet import LOW, FootContacts
from ..contacts.grips import with_footholds
from ..contacts.support import find_support

# Leg lengths
CLEAR = 0.12  # a body that stays this far over a floor does not lie on it
FLESH = 0.05  # under a joint other than a foot's


def on_its_floor(
    body: Body, motion: World, contacts: FootContacts, rate: float, stage: float
) -> FootContacts:
    """stage: the height of the floor that the clip was made over, if it is to be believed."""
    contacts = with_footholds(contacts, body, motion, rate, stage)
    size, found = body.leg_length, contacts.floor
    if found is not None:
        bottom = found + contacts.ground.levels.min(initial=0)
        if abs(bottom - body.floor) < LOW * size:
            # However briefly it stands there, the ground under its rest pose is the floor.
            return _over(contacts, bottom)
        if bottom < stage + CLEAR * size:
            return contacts
    if not (body.humanoid and body.soles):
        return contacts
    soles = min((body.joint(motion, role)[:, 2] - h).min() for role, h in body.soles.items())
    joints = min(body.joint(motion, role)[:, 2].min() for role in body.map.bones if role != "root")
    if soles < stage + CLEAR * size or joints - FLESH * size < stage - CLEAR * size:
        return contacts
    support = find_support(body, motion, rate)
    if support.stands():
        return contacts  # a capture whose floor is just not at zero
    if found is not None and support.bears():
        return _over(contacts, stage)
    never, even = np.zeros_like(contacts.planted), np.zeros_like(contacts.ground.levels)
    ground = replace(contacts.ground, levels=even)
    return FootContacts(
        contacts.points, never, never, never, ground, even[:, 0], stage, np.zeros(3), 0.0 * never
    )


def stage_height(body: Body, trust_rest: bool) -> float:
    """The floor that the rest pose stands on. A BVH rests with its hips there instead."""
    stands_on_it = min(abs(body.floor - body.origin[2]), abs(body.floor)) < CLEAR * body.leg_length
    return body.floor if trust_rest and stands_on_it else float(body.origin[2])


def _over(contacts: FootContacts, floor: float) -> FootContacts:
    assert contacts.floor is not None
    ground = replace(contacts.ground, levels=contacts.ground.levels + contacts.floor - floor)
    return replace(contacts, floor=floor, ground=ground)
