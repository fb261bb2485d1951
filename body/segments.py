"""Where each part of a humanoid lies at rest, and the skin that an adult would have there.

The parts are `torso`, `head`, and each side's `upper_arm`, `forearm`, `hand`, `thigh`, `shin` and
`foot`. Proportions are in leg lengths.
"""

from dataclasses import dataclass

import numpy as np

from ..solvers import rotations as rot
from .anatomy import FORWARD, UP, Body, reference_direction
from .roles import FINGERS, part_of, side_of

NEXT_JOINT = {"thigh": "shin", "shin": "foot", "upper_arm": "forearm", "forearm": "hand"}
# A limb's radius at its near end, a third of the way along, and at its far end.
LIMB_RADII = {
    "thigh": (0.095, 0.09, 0.06),
    "shin": (0.058, 0.06, 0.038),
    "upper_arm": (0.053, 0.051, 0.043),
    "forearm": (0.043, 0.043, 0.029),
}
# Half the torso's depth and width, from the hip joints up to the shoulders.
TORSO = ((0.125, 0.195), (0.115, 0.165), (0.125, 0.17), (0.115, 0.18))
ADULT_SHOULDERS = 0.42
HEAD, HEAD_CENTRE = np.array([0.115, 0.09, 0.13]), np.array([0.02, 0, 0.08])  # forward, across, up
PALM = np.array([0.05, 0.02, 0.058])  # half its width, thickness and length
HAND_LENGTH = 0.2


@dataclass(frozen=True, eq=False)
class Segment:
    """Its frame has Z along the part and X forward; on a foot, which points forward, X is up.

    So a left part's frame and the right one's are mirror images but for the sign of Y.
    """

    origin: np.ndarray  # (3,) in the world
    frame: np.ndarray  # (3, 3)
    edges: np.ndarray  # (slabs + 1,) along Z. Each slab has a hull of its own
    carriers: tuple[str, ...]  # the role that moves each slab
    lean: np.ndarray  # (2,): how far its middle goes across for a unit of Z


def part_for(role: str) -> str:
    """The part that a role's skin belongs to; empty for a tail or a free chain."""
    name, side = part_of(role), side_of(role)
    if name in ("hips", "spine", "clavicle", "neck"):
        return "torso"
    if name in (*FINGERS, "toe"):
        return f"{'foot' if name == 'toe' else 'hand'}.{side}"
    return role if name in (*NEXT_JOINT, "head", "hand", "foot") else ""


def segment_of(body: Body, part: str) -> Segment | None:
    """None if the body has nothing to carry the part."""
    if not body.humanoid:
        return None
    if part == "torso":
        return _torso(body)
    name, carrier = part_of(part), part
    if name == "hand" and part not in body:
        carrier = f"forearm.{side_of(part)}"
    if carrier not in body:
        return None
    anatomical = body.frame(body.rest, carrier)[0]
    if name in NEXT_JOINT:
        start, end = _ends(body, part)
        way, length = (end - start if (end != start).any() else UP), float(rot.norm(end - start))
    else:
        start = _joint(body, part) if part == carrier else _ends(body, carrier)[1]
        way, length = anatomical @ (UP if name == "head" else reference_direction(part)), 0.0
    frame = rot.frame_from(way, anatomical @ (UP if name == "foot" else FORWARD))[:, [1, 2, 0]]
    edges = np.array([0, max(length, 0.01 * body.leg_length)])
    return Segment(start, frame, edges, (carrier,), np.zeros(2))


def _joint(body: Body, role: str) -> np.ndarray:
    return body.joint(body.rest, role)[0]


def _ends(body: Body, role: str) -> tuple[np.ndarray, np.ndarray]:
    """A limb segment's joints. With no bone beyond it, it is as long as the one before."""
    start, following = _joint(body, role), f"{NEXT_JOINT[part_of(role)]}.{side_of(role)}"
    if following in body:
        return start, _joint(body, following)
    before = body.parent(role)
    inner = part_of(role) in ("thigh", "upper_arm") or before is None
    length = body.leg_length / 2 if inner else rot.norm(start - _joint(body, str(before)))
    return start, start + body.frame(body.rest, role)[0] @ reference_direction(role) * length


def _torso(body: Body) -> Segment:
    origin = body.pelvis(body.rest)[0]
    frame = body.neutral @ np.column_stack([FORWARD, rot.cross(UP, FORWARD), UP])
    shoulders = ((_joint(body, "upper_arm.L") + _joint(body, "upper_arm.R")) / 2 - origin) @ frame
    height = max(float(shoulders[2]), 0.1 * body.leg_length)
    edges = np.linspace(0, 0.92 * height, len(TORSO) + 1)
    trunk = ["hips", *body.map.chain("spine")]
    levels = np.array([(_joint(body, role) - origin) @ frame[:, 2] for role in trunk])
    carriers = ["hips"]
    for level in (edges[1:-1] + edges[2:]) / 2:
        carriers.append(trunk[np.flatnonzero(levels <= level).max(initial=0)])
    return Segment(origin, frame, edges, tuple(carriers), shoulders[:2] / height)


def adult_skin(body: Body, part: str, segment: Segment) -> np.ndarray:
    """(points, 3) in the segment's frame, for any part but a foot."""
    name, size, length = part_of(part), body.leg_length, segment.edges[-1]
    if name == "head":
        return _tube(np.zeros(1), HEAD[None, :2] * size, HEAD[2] * size) + HEAD_CENTRE * size
    if name == "hand":
        stations = np.array([PALM[1], HAND_LENGTH - PALM[1]]) * size
        return _tube(stations, np.outer([1, 0.8], PALM[:2]) * size, PALM[1] * size)
    if name == "torso":
        span = rot.norm(_joint(body, "upper_arm.L") - _joint(body, "upper_arm.R"))
        halves = np.array(TORSO) * size * np.clip(span / (ADULT_SHOULDERS * size), 0.8, 1.1)
        points = _tube(np.linspace(0, length, len(TORSO)), halves, 0.9 * halves.min())
        points[:, :2] += points[:, 2:] * segment.lean
        return points
    radii = np.array(LIMB_RADII[name]) * size
    return _tube(np.array([0, 1 / 3, 1]) * length, np.column_stack([radii, radii]), radii.min())


def _tube(stations: np.ndarray, halves: np.ndarray, dome: float) -> np.ndarray:
    """Ellipses with these (stations, 2) half axes along Z, closed at each end by a dome."""
    along = np.linspace(stations[0], stations[-1], 8 * len(stations) - 7)
    polar = np.linspace(0, np.pi / 2, 7)[1:]
    rise = dome * np.sin(polar)
    levels = np.concatenate([stations[0] - rise, along, stations[-1] + rise])
    shrink = np.concatenate([np.cos(polar), np.ones(len(along)), np.cos(polar)])
    x, y = (np.interp(levels, stations, half) * shrink for half in halves.T)
    angles = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    across = [np.outer(x, np.cos(angles)).ravel(), np.outer(y, np.sin(angles)).ravel()]
    return np.column_stack([*across, levels.repeat(len(angles))])
