"""Share the twist of wrists, shoulders and hips along the limb, so as not to wring the skin."""

import re

import numpy as np

from ...body.anatomy import Body, reference_direction
from ...body.roles import ARM, LEG, SIDES
from ...solvers import rotations as rot
from .carry_over import Frames

TWIST_NAME = re.compile("twist|roll|捩", re.IGNORECASE)
FOREARM_SHARE = 0.6  # of the wrist's twist, on a forearm that has no twist bones


def twist_bones(body: Body) -> dict[str, list[tuple[int, float]]]:
    """For each limb segment, its twist bones and how far along it each one's skin lies."""
    found: dict[str, list[tuple[int, float]]] = {}
    skeleton, heads = body.skeleton, body.rest.heads[0]
    limbs = [[f"{part}.{side}" for part in limb] for limb in (ARM, LEG) for side in SIDES]
    for role, following in (pair for limb in limbs for pair in (limb[:2], limb[1:])):
        if not (body.humanoid and role in body and following in body):
            continue
        start, end = body.bone(role), body.bone(following)
        segment = heads[end] - heads[start]
        beyond, in_line = {end, *skeleton.descendants(end)}, skeleton.lineage(end)
        for bone in skeleton.descendants(start):
            if bone in beyond or not (bone in in_line or TWIST_NAME.search(skeleton.names[bone])):
                continue
            offset = (heads[bone] - heads[start]) / max(float(rot.norm(segment)), rot.TINY)
            place = float(offset @ rot.unit(segment))
            # Off the axis, a turn of a bone in the line would swing the rest of the limb.
            if rot.norm(rot.reject(offset, rot.unit(segment))) < (
                0.02 if bone in in_line else 0.15
            ):
                found.setdefault(role, []).append((bone, min(max(place, 0.0), 1.0)))
    return found


def share_twist(frames: Frames, body: Body) -> dict[int, np.ndarray]:
    """World rotations for the twist bones. A forearm without any takes a share in `frames`."""
    rotations, helpers = {}, twist_bones(body)
    for side in SIDES:
        for upper, lower, end in ([f"{part}.{side}" for part in limb] for limb in (ARM, LEG)):
            if not all(role in frames for role in (upper, lower, end)):
                continue
            axis = reference_direction(upper)
            above = next(frames[r] for r in _towards_hips(body, upper) if r in frames)
            if upper in helpers:  # its skin lags behind the bone, the more the nearer the body
                twist = _twist(above, frames[upper], axis)
                for bone, place in helpers[upper]:
                    lag = rot.about(axis, -0.8 * (1 - place) * twist)
                    rotations[bone] = frames[upper] @ lag @ body.axes[bone].T
            if lower in helpers or lower.startswith("forearm"):
                twist = _twist(frames[lower], frames[end], axis)
            for bone, place in helpers.get(lower, ()):
                lead = rot.about(axis, max(place, 0.25) * twist)
                rotations[bone] = frames[lower] @ lead @ body.axes[bone].T
            if lower not in helpers and lower.startswith("forearm"):
                frames[lower] = rot.product(frames[lower], rot.about(axis, FOREARM_SHARE * twist))
    return rotations


def _towards_hips(body: Body, role: str) -> list[str]:
    parent = body.parent(role)
    return [parent, *_towards_hips(body, parent)] if parent else []


def _twist(above: np.ndarray, below: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The twist between two frames, fading out where it would flip: near any half turn."""
    quaternions = rot.to_quaternion(rot.product(rot.transposed(above), below))
    twist = 2 * np.arctan2(quaternions[:, 1:] @ axis, quaternions[:, 0])
    return twist * np.minimum(1, quaternions[:, 0] / 0.5)
