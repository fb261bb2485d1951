"""Carry a performance's rotations over to the target, whatever bones each has."""

import numpy as np

from ...body.anatomy import FORWARD, LEFT, Body, reference_direction
from ...body.roles import ARM, FINGERS, FREE_CHAIN, LEG, SIDES, part_of, side_of
from ...solvers import rotations as rot
from .performance import Performance

Frames = dict[str, np.ndarray]  # role: (frames, 3, 3)
WIDEST_SPREAD = np.radians(3)
USUAL_LEAN = np.radians(3)  # of the shoulders behind the hips, at rest


def target_frames(performance: Performance, source: Body, target: Body) -> Frames:
    """The anatomical frame of each target part that the performance has something to say about."""
    given = performance.frames
    frames = {r: given[r] for r in target.map.bones if r in given and part_of(r) != "root"}
    chains = {(part_of(r), side_of(r)) for r in target.map.bones if r.count(".") > bool(side_of(r))}
    for part, side in chains:
        if part in ("spine", "tail") or part.startswith(FREE_CHAIN):
            frames |= _spread_chain(performance, target, part, side)
    frames |= _spread_neck(performance, source, target)
    if source.humanoid and target.humanoid:
        frames |= _whole_limbs(performance, target)
        _straighten_back(frames, source, target)
        _keep_feet_apart(frames, source, target)
    return frames


def _numbered(performance: Performance, part: str, side: str = "") -> list[str]:
    roles = [r for r in performance.frames if part_of(r) == part and side_of(r) == side]
    return sorted(roles, key=lambda role: int(role.split(".")[1]))


def _along(frames: list[np.ndarray], place: float) -> np.ndarray:
    """The frame at a fractional place in a list of them."""
    index = min(int(place), len(frames) - 1)
    if place - index < 1e-6:
        return frames[index]
    return rot.blend(frames[index], frames[index + 1], place - index)


def _spread_chain(performance: Performance, target: Body, part: str, side: str) -> Frames:
    """Share a chain's bend among however many bones the target has. The last ones match."""
    given = [performance.frames[role] for role in _numbered(performance, part, side)]
    roles = target.map.chain(part, side)
    if not given:
        return {}
    line = [performance.frames["hips"] if part in ("spine", "tail") else given[0], *given]
    return {
        role: _along(line, len(given) * number / len(roles))
        for number, role in enumerate(roles, start=1)
    }


def _spread_neck(performance: Performance, source: Body, target: Body) -> Frames:
    """A neck runs between the chest and the head, which both match."""
    given, roles = performance.frames, target.map.chain("neck")
    necks = _numbered(performance, "neck")
    if not necks and "head" not in given:
        return {}
    line = [given[role] for role in [["hips", *_numbered(performance, "spine")][-1], *necks]]
    line.append(given.get("head", line[-1]))
    frames = {
        role: _along(line, (len(line) - 1) * number / (len(roles) + 1))
        for number, role in enumerate(roles, start=1)
    }
    if "head" in target and "head" not in source:
        frames["head"] = line[-1]
    return frames


def _straighten_back(frames: Frames, source: Body, target: Body) -> None:
    """A skeleton whose shoulders lie behind its hips stands upright by bending its lower back.

    On a figure that is built straight, the same bend would be a stoop.
    """

    def lean(body: Body) -> float:
        shoulders = sum(body.joint(body.rest, f"upper_arm.{side}") for side in SIDES) / 2
        _, back, up = (shoulders - body.pelvis(body.rest))[0] @ body.neutral
        return float(np.clip(np.arctan2(back, up), USUAL_LEAN, 6 * USUAL_LEAN))

    spine = [role for role in target.map.chain("spine") if role in frames]
    stoop = lean(source) - lean(target)
    shares = np.linspace(0.9, 0.35, 2 * len(spine) + 1)[1::2]
    for role, share in zip(spine, shares, strict=True):
        frames[role] = rot.product(frames[role], rot.about(LEFT, -share * stoop))


def _keep_feet_apart(frames: Frames, source: Body, target: Body) -> None:
    """Legs that slant in from wide hips would cross if they hung from narrower ones."""

    def width(body: Body) -> float:
        gap = body.joint(body.rest, "thigh.L") - body.joint(body.rest, "thigh.R")
        return float(rot.norm(gap)[0]) / body.leg_length

    spread = min((width(source) - width(target)) / 2, WIDEST_SPREAD)
    for side, sign in zip(SIDES, (1, -1), strict=True) if spread > 1e-3 else ():
        outward = rot.about(rot.rotate(frames["hips"], FORWARD), sign * spread)
        for role in (role for part in LEG[:2] if (role := f"{part}.{side}") in frames):
            frames[role] = rot.product(outward, frames[role])


def _whole_limbs(performance: Performance, target: Body) -> Frames:
    """A limb of one bone points where the source's whole limb does."""
    frames, joints = {}, performance.joints
    for first, second, end in ([f"{p}.{s}" for p in limb] for limb in (ARM, LEG) for s in SIDES):
        if second not in target and end in joints:
            frame = performance.frames[first]
            aim = rot.between(frame @ reference_direction(first), joints[end] - joints[first])
            frames[first] = aim @ frame
    return frames


def relax_fingers(frames: Frames, target: Body) -> Frames:
    """Drop a finger that is the only one captured: it stands for the whole hand, and is noise."""
    for side in SIDES:
        captured = {part_of(r) for r in frames if part_of(r) in FINGERS[1:] and side_of(r) == side}
        if len(captured) == 1 and sum(f"{f}.1.{side}" in target for f in FINGERS[1:]) > 1:
            frames = {
                r: f for r, f in frames.items() if part_of(r) not in FINGERS or side_of(r) != side
            }
    return frames
