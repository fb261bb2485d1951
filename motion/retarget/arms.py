"""Bring the target's hands to goals, by its arms alone and without turning the hands."""

import numpy as np

from ...body.anatomy import Body, reference_direction
from ...body.roles import SIDES
from ...solvers import rotations as rot
from ...solvers.egik import Imitation, corrected, solve_clip
from ...solvers.goals.base import Goal
from ...solvers.joints import Joints
from ...solvers.kinematics import forward, place
from ...solvers.linkage import Linkage
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task
from .. import signals
from .limbs import bend_bounds

CLAVICLE_MOBILITY = 0.1
FIRST_BEND = 0.1  # radians: a straight elbow has no slope to follow


def hands_of(body: Body) -> list[str]:
    """The hands at the end of whole arms."""
    return [
        f"hand.{side}"
        for side in SIDES
        if body.humanoid and f"forearm.{side}" in body and f"hand.{side}" in body
    ]


def solve_arms(
    body: Body, pose: Pose, goals: list[Goal], imitation: Imitation, rows: np.ndarray, rate: float
) -> Task[Pose]:
    """`goals` are given on `rows`, which are `signals.coarse_rows` and `rate` apart."""
    world = forward(body.skeleton, pose)
    untwisted, parts, twists = pose.copy(), [], {}
    for hand in hands_of(body):
        clavicle, upper, lower = (
            hand.replace("hand", p) for p in ("clavicle", "upper_arm", "forearm")
        )
        if clavicle in body:
            parts.append(Joints.turning(body.bone(clavicle), mobility=CLAVICLE_MOBILITY))
        bone = body.bone(lower)
        parts += [Joints.turning(body.bone(upper)), Joints.turning(bone, body.hinge(lower))]
        # The hinge is fixed in the forearm, so the forearm's own twist is set aside for the solve.
        along, axes = reference_direction(lower), body.axes[bone]
        relative = rot.transposed(body.frame(world, upper)) @ body.frame(world, lower)
        twists[bone] = axes @ rot.about(along, rot.twist_angle(relative, along)) @ axes.T
        untwisted.rotation[:, bone] = pose.rotation[:, bone] @ rot.transposed(twists[bone])
    joints = Joints.joined(parts)
    linkage = Linkage(body.skeleton, joints, goals, _arm_length(body))
    coarse = untwisted.of_frames(rows)
    low, high = bend_bounds(body, joints, forward(body.skeleton, coarse))
    corrections = yield from solve_clip(
        linkage, coarse, imitation, rate, start=FIRST_BEND * (low == 0), bounds=(low, high)
    )
    solved = corrected(linkage, untwisted, signals.refined(corrections, rows))
    for bone, twist in twists.items():
        solved.rotation[:, bone] = solved.rotation[:, bone] @ twist
    hands = [body.bone(hand) for hand in hands_of(body)]
    return place(body.skeleton, solved, {bone: world.rotation(bone) for bone in hands})[0]


def _arm_length(body: Body) -> float:
    hand = hands_of(body)[0]
    roles = [hand.replace("hand", part) for part in ("upper_arm", "forearm", "hand")]
    length = rot.norm(np.diff([body.joint(body.rest, role)[0] for role in roles], axis=0)).sum()
    return float(length) or body.leg_length
