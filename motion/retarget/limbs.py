"""What the solves of arms and of legs share: a limb's joints, bounds, weights and path goals."""

import numpy as np

from ...body.anatomy import Body
from ...body.roles import ARM, LEG, part_of, side_of
from ...solvers import rotations as rot
from ...solvers.egik import Imitation
from ...solvers.goals.base import Goal
from ...solvers.goals.position import Position
from ...solvers.joints import Joints
from ...solvers.kinematics import World
from .options import RetargetOptions
from .performance import Performance

SOLVE_RATE = 30.0  # corrections are smooth, so more frames a second would add time and no detail
NEARLY_STRAIGHT, FOLDED = np.radians(6), np.radians(160)
HALFWAY = 20.0  # the alpha over beta that takes a limb about halfway to its path
SMALLEST_BETA = 1e-5  # Tak and Ko: exact paths, and still smooth


def limb_joints(body: Body, end: str, end_mobility: float = 1.0) -> Joints:
    """The joints that carry the part `end`, from where its limb leaves the trunk."""
    part, side = part_of(end), side_of(end)
    if part in (*LEG, "toe", *ARM):
        limb = LEG if part in (*LEG, "toe") else ARM
        roles = [role for name in limb if (role := f"{name}.{side}") in body]
        roles = roles[: roles.index(end) + 1] if end in roles else roles
    else:
        roles = body.map.chain(part, side) if end.count(".") > bool(side) else [end]
    joints = []
    for role in roles:
        if part_of(role) in ("shin", "forearm"):
            joints.append(Joints.turning(body.bone(role), body.hinge(role)))
        else:
            joints.append(
                Joints.turning(body.bone(role), mobility=end_mobility if role == end else 1)
            )
    return Joints.joined(joints)


def bend_bounds(body: Body, joints: Joints, example: World) -> tuple[np.ndarray, np.ndarray]:
    """Corrections may not lock a knee or elbow straight, bend it backwards or fold it flat."""
    low = np.full((len(example), len(joints)), -np.inf)
    high = -low
    for first, second, end in ([f"{p}.{s}" for p in limb] for limb in (ARM, LEG) for s in "LR"):
        if not all(role in body for role in (first, second, end)):
            continue
        own = np.flatnonzero(joints.bones == body.bone(second))
        if len(own) != 1:
            continue
        upper, lower = np.diff([body.joint(example, r) for r in (first, second, end)], axis=0)
        bend = rot.angle_between(upper, lower)
        low[:, own[0]] = np.minimum(NEARLY_STRAIGHT - bend, 0)
        high[:, own[0]] = np.maximum(FOLDED - bend, 0)
    return low, high


def imitation_for(options: RetargetOptions) -> Imitation:
    """With beta at 1, so that a goal's weight is alpha over beta."""
    return Imitation(
        angles=1.0,
        angle_velocity=options.smoothing,
        angle_acceleration=0.4 * options.smoothing,
        goal_velocity=0.002,
        goal_acceleration=0.001,
        stiffness=0.1 * options.stiffness,
    )


def path_goals(
    body: Body, performance: Performance, ends: list[str], rows: np.ndarray, amount: float
) -> list[Goal]:
    """Goals for hands or feet to follow the source's, from not at all (0) to exactly (1)."""
    weight = min(HALFWAY * amount / max(1 - amount, rot.TINY), 1 / SMALLEST_BETA)
    return [
        Position(body.bone(role), performance.joints[role][rows], weight=weight)
        for role in ends
        if role in performance.joints and amount > 0
    ]
