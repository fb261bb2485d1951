"""What a motion tells of a body when its rest pose or its axes cannot be trusted."""

from dataclasses import replace

import numpy as np

from ..solvers import rotations as rot
from ..solvers.kinematics import World, forward
from ..solvers.skeleton import Pose
from .anatomy import LEFT, UP, Body, hinge_axis, reference_direction
from .reference import describe, twist_onto
from .roles import ARM, LEG, SIDES

AXES = np.vstack([rot.IDENTITY, -rot.IDENTITY])


def _mean_joint(body: Body, world: World, *parts: str) -> np.ndarray:
    """(frames, 3): midway between both sides of the first of these parts that the body has."""
    part = next(p for p in parts if all(f"{p}.{side}" in body for side in SIDES))
    return (body.joint(world, f"{part}.L") + body.joint(world, f"{part}.R")) / 2


def _stature(body: Body, world: World) -> np.ndarray:
    """(frames, 3): from the feet up to the shoulders, or for an animal to its back."""
    top = _mean_joint(body, world, "upper_arm")
    feet = _mean_joint(body, world, "foot", "shin", "thigh")
    if body.map.quadruped:
        paws = _mean_joint(body, world, "hand", "forearm", "upper_arm")
        return (top + body.pelvis(world) - feet - paws) / 2
    return top - feet


def hip_line(body: Body, world: World) -> np.ndarray:
    """(frames, 3): from the right hip joint towards the left."""
    return rot.unit(body.joint(world, "thigh.L") - body.joint(world, "thigh.R"))


def find_up(body: Body, world: World, origin: np.ndarray) -> np.ndarray:
    """The world axis that is up in this motion. `origin` is where the capture's own origin is."""
    if body.map.missing():
        return UP
    stature = rot.unit(_stature(body, world))
    along = np.mean(stature @ AXES.T > 0.85, axis=0)
    axis = AXES[along.argmax()]
    if along.max() < 0.5 or np.mean(stature @ UP > 0.7) > 0.05:
        return UP
    # Standing along another axis, or lying down? A floor lies near the origin, under the body.
    joints = world.heads[:, [body.bone(role) for role in body.map.bones if role != "root"]] - origin
    under, beside = (np.median((joints @ way).min(axis=1)) / body.leg_length for way in (axis, UP))
    if body.humanoid and body.neutral[2, 2] > 0.85:  # it rests upright, so only its feet can tell
        return axis if _stands_along(body, world, axis, under, beside) else UP
    if abs(under) < 0.25:
        return axis
    if -0.05 < beside < 0.25:
        return UP
    feet = _mean_joint(body, world, "foot", "shin", "thigh")
    keeps_level = np.std(feet @ axis) < 0.15 * body.leg_length
    return axis if keeps_level else UP


def _stands_along(body: Body, world: World, axis: np.ndarray, under: float, beside: float) -> bool:
    """Whether its soles face a floor that lies that way, unlike a swimmer's or a crawler's.

    under, beside: how far the body stays from the origin along the axis and along Z, in legs.
    """
    feet = [role for side in SIDES if (role := f"foot.{side}") in body]
    if not feet:
        return abs(under) < 0.25
    facing = np.max([body.frame(world, foot)[..., 2] @ axis for foot in feet], axis=0)
    if np.mean(facing > 0.85) < 0.5:
        return False
    # A push-up has its soles that way too, but its body slopes, and its hands are on the floor.
    sloping = np.median(rot.unit(_stature(body, world)) @ UP) > 0.15
    if -0.05 < beside < 0.25 and (sloping or abs(under) > 0.25):
        return False
    moves = [rot.norm(np.diff(body.joint(world, foot), axis=0)) for foot in feet]
    carried = rot.norm(np.diff(body.pelvis(world), axis=0)).sum() > 1.5 * np.min(moves, 0).sum()
    return bool(abs(under) < 0.25 or carried)


def rest_is_usable(body: Body, motion: World | None = None) -> bool:
    """Whether the rest pose is a way of standing, and the one that the motion departs from."""
    if body.map.missing():
        return True
    joints = {role: body.joint(body.rest, role)[0] @ body.neutral for role in body.map.bones}
    for side, sign in zip(SIDES, (1, -1), strict=True):
        leg = [joints[role] for part in LEG if (role := f"{part}.{side}") in joints]
        arm = [joints[role] for part in ARM if (role := f"{part}.{side}") in joints]
        if len(leg) > 1 and rot.unit(leg[-1] - leg[0]) @ UP > -0.6:
            return False
        if len(arm) > 1 and sign * rot.unit(arm[-1] - arm[0]) @ LEFT < -0.6:
            return False
    trunk = _mean_joint(body, body.rest, "upper_arm") - body.pelvis(body.rest)
    if body.humanoid and rot.unit(trunk)[0] @ body.neutral[:, 2] < 0.8:
        return False
    if motion is None or not body.humanoid:
        return True
    # A body that is wrung at the waist or the hips on every frame is not: its rest is.
    shoulders = body.joint(motion, "upper_arm.L") - body.joint(motion, "upper_arm.R")
    hips_left = body.frame(motion, "hips")[..., 0]
    lines = (hip_line(body, motion), shoulders)
    return all(np.median(rot.angle_between(hips_left, line)) < np.radians(75) for line in lines)


def heading(body: Body, world: World) -> np.ndarray:
    """(frames, 3, 3): the turn about the vertical that the hip joints show."""
    left = hip_line(body, world)
    return rot.about(UP, np.arctan2(left[:, 1], left[:, 0]))


def inferred_body(body: Body, pose: Pose) -> Body:
    """The body as its upright motion shows it: the mean of its tallest frames is its rest."""
    pose = pose.of_frames(slice(None, None, 1 + len(pose) // 1000))
    world = forward(body.skeleton, pose)
    height = _stature(body, world) @ UP
    tall = np.flatnonzero(height >= np.percentile(height, 0 if body.map.quadruped else 70))
    chosen = pose.of_frames(tall)
    mean = Pose(
        np.median(chosen.location, axis=0)[None],
        rot.average(chosen.rotation)[None],
        np.median(chosen.scale, axis=0)[None],
        chosen.placement[:1],
    )
    standing, hips = forward(body.skeleton, mean), body.bone("hips")
    wanted = rot.average(rot.transposed(heading(body, world)[tall]) @ world.rotation(hips)[tall])
    turn = np.eye(4)
    turn[:3, :3] = wanted @ standing.rotation(hips)[0].T
    rest = World(turn @ standing.matrix)
    feet = [body.bone(role) for role in body.soles] or [hips]
    rest.heads[..., :2] += body.origin[:2] - body.pelvis(rest)[0, :2]
    rest.heads[..., 2] += (
        np.median(world.heads[tall][:, feet, 2].min(axis=1)) - rest.heads[0, feet, 2].min()
    )
    upright = np.eye(4)
    upright[:3, 3] = body.origin
    return describe(body.skeleton, body.map, rest, upright, trust_bends=True)


def with_true_hinges(body: Body, world: World) -> Body:
    """Twist each limb's axes until its knee or elbow bends about the anatomical hinge.

    Capture skeletons often bend 30 degrees off what their rest pose suggests.
    """
    axes = body.axes.copy()
    for roles in ([f"{part}.{side}" for part in limb] for limb in (ARM, LEG) for side in SIDES):
        if not all(role in body for role in roles):
            continue
        upper, lower = rot.unit(np.diff([body.joint(world, role) for role in roles], axis=0))
        bends = rot.cross(upper, lower)
        bent = rot.norm(bends) > np.sin(np.radians(20))
        if bent.sum() < min(5, len(bent)):
            continue
        seen = rot.rotate(rot.transposed(body.frame(world, roles[0])[bent]), bends[bent])
        along, mean = reference_direction(roles[0]), seen.mean(axis=0)
        twist = twist_onto(along, hinge_axis(roles[0]), mean)
        twist += np.median(twist_onto(along, rot.reject(mean, along), seen))
        for role in roles[:2]:
            axes[body.bone(role)] = axes[body.bone(role)] @ rot.about(along, twist)
    return replace(body, axes=axes)


def with_flat_soles(body: Body, world: World, still: dict[str, np.ndarray], limit: float) -> Body:
    """Tilt each foot's axes until its sole is level when it stands.

    still: for each foot role, the frames on which its ankle does not move.
    limit: the largest tilt to believe; beyond it, the performer is taken to be on tiptoe.
    """
    axes, soles = body.axes.copy(), dict(body.soles)
    for foot, frames in still.items():
        height = body.joint(world, foot)[:, 2]
        flat = frames & (height < np.percentile(height, 10) + 0.025 * body.leg_length)
        if flat.sum() < 3:
            continue
        toe = foot.replace("foot", "toe")
        for role in (role for role in (foot, toe) if role in body):
            up = rot.unit(np.median(body.frame(world, role)[flat, 2], axis=0))
            if role == toe or rot.angle_between(up, UP) < limit:
                axes[body.bone(role)] = axes[body.bone(role)] @ rot.between(UP, up)
            else:
                break
            if role == toe:
                drop = np.median((height - body.joint(world, toe)[:, 2])[flat])
                soles[foot] = soles[toe] + float(drop)
    return replace(body, axes=axes, soles=soles)
