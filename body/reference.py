"""Read a body's anatomical axes from the joints of its rest pose. Tails and rolls play no part."""

import numpy as np

from ..solvers import rotations as rot
from ..solvers.kinematics import World
from ..solvers.skeleton import Skeleton
from .anatomy import FORWARD, LEFT, UP, Body, hinge_axis, outward, reference_direction
from .roles import ARM, FINGERS, LEG, SIDES, BodyMap, part_of

UPRIGHT = np.radians(15)  # a trunk that leans less is taken to stand straight
CLEAR_BEND = np.radians(15)  # a smaller bend at rest is styling, and says nothing of the hinge
PLAUSIBLE_HINGE = np.radians(50)
WIDE_STANCE = np.radians(15)  # legs spread further were swung out with their feet
TOE_HEIGHT, ANKLE_HEIGHT = 0.02, 0.09  # typical, in leg lengths; for rigs that do not show theirs

Joints = dict[str, np.ndarray]  # role: (3,) head


def describe(
    skeleton: Skeleton,
    body_map: BodyMap,
    rest: World,
    placement: np.ndarray,
    trust_bends: bool = False,
) -> Body:
    """The body whose one-frame pose `rest` stands about neutrally, with its limbs anywhere.

    trust_bends: take any bend of a knee or elbow, however slight or odd, to show its hinge.
    """
    joints = {role: rest.point(skeleton.indices[name])[0] for role, name in body_map.bones.items()}
    humanoid = not (body_map.quadruped or body_map.missing())
    neutral = _neutral_frame(joints, placement, humanoid)
    leg_length = _leg_length(joints, rest, body_map.quadruped)
    parts = {}
    if humanoid:
        ends = _ends_of_short_limbs(skeleton, body_map, rest, neutral)
        found = _humanoid_frames(body_map, joints | ends, neutral, trust_bends)
        parts = {skeleton.indices[body_map.bones[r]]: f for r, f in found.items() if r in joints}

    frames = np.tile(neutral, (len(skeleton), 1, 1))
    for bone in np.concatenate(skeleton.levels).tolist():
        parent = skeleton.parents[bone]
        frames[bone] = parts.get(bone, frames[parent] if parent >= 0 else neutral)
    floor, soles = _soles(body_map, joints, neutral, placement, leg_length)
    return Body(
        skeleton=skeleton,
        map=body_map,
        rest=rest,
        axes=rot.transposed(rest.rotations[0]) @ frames,
        neutral=neutral,
        facing=_facing(neutral, placement),
        origin=placement[:3, 3],
        floor=floor,
        soles=soles,
        leg_length=leg_length,
    )


def upright(frames: np.ndarray) -> np.ndarray:
    """The turn about the vertical that is nearest to each anatomical frame."""
    across = frames[..., 1, 0] - frames[..., 0, 1]
    return rot.about(UP, np.arctan2(across, frames[..., 0, 0] + frames[..., 1, 1]))


def _facing(neutral: np.ndarray, placement: np.ndarray) -> np.ndarray:
    """A rest pose that leans is askew too, so it is squared up with the object's nearest axis."""
    facing = upright(neutral)
    if rot.angle_between(neutral[:, 2], UP) < UPRIGHT:
        return facing
    own_axes = rot.orthonormal(placement[:3, :3]).T
    own_axes = np.vstack([own_axes, -own_axes])
    askew = twist_onto(UP, facing[:, 0], own_axes[(own_axes @ facing[:, 0]).argmax()])
    return rot.about(UP, askew) @ facing if abs(askew) < 2 * UPRIGHT else facing


def _middle(joints: Joints, *parts: str) -> np.ndarray | None:
    """Midway between the two sides of the first of these parts that the body has."""
    for part in parts:
        if all(f"{part}.{side}" in joints for side in SIDES):
            return (joints[f"{part}.L"] + joints[f"{part}.R"]) / 2
    return None


def _neutral_frame(joints: Joints, placement: np.ndarray, humanoid: bool) -> np.ndarray:
    pairs = [p for p in ("thigh", "upper_arm") if _middle(joints, p) is not None]
    left = sum((joints[f"{part}.L"] - joints[f"{part}.R"] for part in pairs), np.zeros(3))
    own_axes = rot.orthonormal(placement[:3, :3]).T
    own_axes = np.vstack([own_axes, -own_axes])
    if rot.norm(left) == 0:
        left = rot.reject(own_axes[0], UP)
    up = UP
    if humanoid:
        top, bottom = _middle(joints, "upper_arm"), _middle(joints, "foot", "shin", "thigh")
        assert top is not None and bottom is not None
        up = rot.unit(rot.reject(top - bottom, rot.unit(left)))
        nearest = own_axes[(own_axes @ up).argmax()]
        # The object's own axis wins only if the object is clearly tilted and the figure with it.
        tilted = rot.angle_between(nearest, UP) > UPRIGHT / 3 and nearest @ up > UP @ up
        axis = nearest if tilted else UP
        up = axis if rot.angle_between(axis, up) < UPRIGHT else up
    up, left, back = rot.frame_from(up if rot.norm(up) else UP, left).T
    return np.column_stack([left, back, up])


def _leg_length(joints: Joints, rest: World, on_toes: bool) -> float:
    """Hip to ankle, or to the paw of an animal; failing that, a like share of the body."""
    whole = (*LEG, "toe") if on_toes else LEG
    for parts, gain in ((whole, 1.0), (LEG, 1.0), (LEG[::2], 1.0), (LEG[:2], 2.0)):
        legs = [[f"{part}.{side}" for part in parts] for side in SIDES]
        lengths = [
            rot.norm(np.diff([joints[role] for role in leg], axis=0)).sum()
            for leg in legs
            if all(role in joints for role in leg)
        ]
        if lengths and min(lengths) > 0:
            return gain * float(np.mean(lengths))
    shoulders, hips = _middle(joints, "upper_arm"), _middle(joints, "thigh")
    if shoulders is not None and hips is not None and rot.norm(shoulders - hips) > 0:
        return 1.7 * float(rot.norm(shoulders - hips))
    return float(np.ptp(rest.heads[0], axis=0).max()) / 2 or 1.0


def _ends_of_short_limbs(
    skeleton: Skeleton, body_map: BodyMap, rest: World, neutral: np.ndarray
) -> Joints:
    """Where a limb stops short of its wrist or ankle, the last bone's tail has to stand in."""
    ends = {}
    for roles in ([f"{part}.{side}" for part in limb] for limb in (ARM, LEG) for side in SIDES):
        last = max(i for i, role in enumerate(roles) if role in body_map.bones)
        if last == 2:
            continue
        bone = skeleton.indices[body_map.bones[roles[last]]]
        tail = rest.point(bone, rot.Y * skeleton.lengths[bone])[0]
        along = rot.unit(tail - rest.point(bone)[0]) @ neutral
        if max(along @ reference_direction(roles[last]), -along @ UP) > 0.7:
            ends[roles[last + 1]] = tail
    return ends


def _humanoid_frames(
    body_map: BodyMap, joints: Joints, neutral: np.ndarray, trust_bends: bool
) -> dict[str, np.ndarray]:
    """The anatomical frames, in the rest pose, of the parts that it may hold any way."""
    local = {role: point @ neutral for role, point in joints.items()}
    frames: dict[str, np.ndarray] = {}
    for side in SIDES:
        for parts in (ARM, LEG):
            frames |= _limb_frames(local, [f"{part}.{side}" for part in parts], trust_bends)
        hand = frames[f"hand.{side}"] = _hand_frame(local, side, frames[f"forearm.{side}"])
        for finger in FINGERS:
            frames |= _finger_frames(local, body_map.chain(finger, side), hand)
        frames[f"foot.{side}"] = frames[f"toe.{side}"] = _foot_frame(local, side)
    return {role: neutral @ frame for role, frame in frames.items() if role in joints}


def _segment(joints: Joints, start: str, end: str) -> np.ndarray | None:
    if start in joints and end in joints and rot.norm(joints[end] - joints[start]) > 0:
        return rot.unit(joints[end] - joints[start])
    return None


def _swung(start: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Swing a limb as rest poses are made: raised or lowered sideways, then out of that plane."""
    sideways = rot.reject(direction, FORWARD)
    if rot.norm(sideways) < 0.3:
        return rot.between(start, direction)
    angle = np.arctan2(rot.cross(start, sideways) @ FORWARD, start @ sideways)
    return rot.between(sideways, direction) @ rot.about(FORWARD, angle)


def twist_onto(axis: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The signed angle about a unit axis from one direction to another."""
    return np.arctan2(rot.dot(rot.cross(start, end), axis), rot.dot(rot.reject(start, axis), end))


def _limb_frames(joints: Joints, roles: list[str], trust_bends: bool) -> dict[str, np.ndarray]:
    first, second, end = roles
    upper, lower = _segment(joints, first, second), _segment(joints, second, end)
    upper = _segment(joints, first, end) if upper is None else upper
    if upper is None:
        return dict.fromkeys((first, second), rot.IDENTITY)
    frame = _swung(reference_direction(first), upper)
    if lower is None:
        return dict.fromkeys((first, second), frame)
    bend = rot.angle_between(upper, lower)
    twist = twist_onto(upper, frame @ hinge_axis(first), rot.cross(upper, lower))
    if bend > (0.005 if trust_bends else CLEAR_BEND) and (
        trust_bends or abs(twist) < PLAUSIBLE_HINGE
    ):
        frame = rot.about(upper, twist) @ frame
    return {first: frame, second: rot.between(upper, lower) @ frame}


def _hand_frame(joints: Joints, side: str, forearm: np.ndarray) -> np.ndarray:
    knuckles = [joints[r] for finger in FINGERS[1:] if (r := f"{finger}.1.{side}") in joints]
    if not knuckles or f"hand.{side}" not in joints:
        return forearm
    along = np.mean(knuckles, axis=0) - joints[f"hand.{side}"]
    if rot.angle_between(along, forearm @ outward(side)) > np.radians(60) or not along.any():
        return forearm
    thumbward = rot.reject(knuckles[0] - knuckles[-1], rot.unit(along))
    if rot.norm(thumbward) < 0.1 * rot.norm(along):
        return rot.between(forearm @ outward(side), along) @ forearm
    return rot.frame_from(along, thumbward) @ rot.frame_from(outward(side), FORWARD).T


def _finger_frames(joints: Joints, roles: list[str], hand: np.ndarray) -> dict[str, np.ndarray]:
    frames, frame = {}, hand
    for role, following in zip(roles, [*roles[1:], ""], strict=False):
        direction = _segment(joints, role, following)
        if direction is not None:
            frame = rot.between(frame @ reference_direction(role), direction) @ frame
        frames[role] = frame
    return frames


def _foot_frame(joints: Joints, side: str) -> np.ndarray:
    """A foot at rest is flat on the floor, and may be turned out."""
    frame = rot.IDENTITY
    leg = _segment(joints, f"thigh.{side}", f"foot.{side}")
    if leg is not None and np.arcsin(abs(leg @ LEFT)) > WIDE_STANCE:
        frame = _swung(-UP, rot.reject(leg, FORWARD))
    along = _segment(joints, f"foot.{side}", f"toe.{side}")
    if along is not None and along @ FORWARD > 0.3:
        frame = frame @ rot.about(UP, twist_onto(UP, FORWARD, along @ frame))
    return frame


def foot_roles(body_map: BodyMap) -> list[str]:
    """The roles that bear weight, each foot's from the body outward."""
    roles = []
    for side in SIDES:
        foot = [role for role in (f"foot.{side}", f"toe.{side}") if role in body_map.bones]
        # A quadruped's hock never touches the ground.
        roles += [*foot[-1:], f"hand.{side}"] if body_map.quadruped else foot
    return [r for r in dict.fromkeys([*roles, *body_map.extra_feet]) if r in body_map.bones]


def _soles(
    body_map: BodyMap, joints: Joints, neutral: np.ndarray, placement: np.ndarray, leg: float
) -> tuple[float, dict[str, float]]:
    """The floor's height, and each weight-bearing joint's over it."""
    origin, up = placement[:3, 3], neutral[:, 2]
    heights = {role: float((joints[role] - origin) @ up) for role in foot_roles(body_map)}
    if not heights:
        return float(origin[2]), {}
    lowest = min(heights, key=heights.__getitem__)
    clearance = leg * (ANKLE_HEIGHT if part_of(lowest) == "foot" else TOE_HEIGHT)
    # Most rigs stand on their own origin. Some stand on the world's floor, with the origin at
    # their hips; for the rest, the floor is a typical way below the lowest joint.
    level = bool(up[2] > 1 - 1e-6)
    candidates = [0.0, -float(origin[2])] if level else [0.0]
    underfoot = (z for z in candidates if -0.02 * leg <= heights[lowest] - z <= 0.2 * leg)
    ground = next(underfoot, heights[lowest] - clearance)
    floor = float(origin[2]) + (ground if level else 0.0)
    return floor, {role: height - ground for role, height in heights.items()}
