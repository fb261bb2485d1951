"""Bring the target's hands to goals, by its arms."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...body.anatomy import Body, reference_direction
from ...body.roles import SIDES
from ...solvers import rotations as rot
from ...solvers.egik import Imitation, corrected, solve_clip
from ...solvers.goals.base import Goal
from ...solvers.joints import Joints
from ...solvers.kinematics import World, forward, place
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


def arm_joints(body: Body, hand: str) -> Joints:
    """From the clavicle to the elbow."""
    clavicle, upper, lower = (hand.replace("hand", p) for p in ("clavicle", "upper_arm", "forearm"))
    parts = [Joints.turning(body.bone(upper)), Joints.turning(body.bone(lower), body.hinge(lower))]
    if clavicle in body:
        parts.append(Joints.turning(body.bone(clavicle), mobility=CLAVICLE_MOBILITY))
    return Joints.joined(parts)


def solve_arms(
    body: Body, pose: Pose, goals: list[Goal], imitation: Imitation, rows: np.ndarray, rate: float
) -> Task[Pose]:
    """Meet goals without turning the hands. They are given on `rows`, which are `rate` apart."""
    coarse = pose.of_frames(rows)
    world = forward(body.skeleton, coarse)
    joints = Joints.joined(arm_joints(body, hand) for hand in hands_of(body))
    solved = yield from turn_arms(body, coarse, world, joints, goals, imitation, rate)
    hands = [body.bone(hand) for hand in hands_of(body)]
    solved = place(body.skeleton, solved, {bone: world.rotation(bone) for bone in hands})[0]
    bones = np.unique([*joints.bones, *hands])
    return turned(pose, turns_between(coarse, solved, bones), rows, bones)


def turn_arms(
    body: Body,
    pose: Pose,
    world: World,
    joints: Joints,
    goals: list[Goal],
    imitation: Imitation,
    rate: float,
    free: np.ndarray | None = None,
    **effort: Any,
) -> Task[Pose]:
    """The clip solver, for joints that include elbows. `world` is the pose's own."""
    linkage = Linkage(body.skeleton, joints, goals, arm_length(body))
    untwisted, twists, hands = pose.copy(), {}, []
    for hand in hands_of(body):
        upper, lower = (hand.replace("hand", part) for part in ("upper_arm", "forearm"))
        bone = body.bone(lower)
        if bone not in joints.bones:
            continue
        # The hinge is fixed in the forearm, so the forearm's own twist is set aside for the solve.
        along, axes = reference_direction(lower), body.axes[bone]
        relative = rot.transposed(body.frame(world, upper)) @ body.frame(world, lower)
        twists[bone] = axes @ rot.about(along, rot.twist_angle(relative, along)) @ axes.T
        untwisted.rotation[:, bone] = pose.rotation[:, bone] @ rot.transposed(twists[bone])
        hands += [body.bone(hand)] if body.bone(hand) in linkage.kept else []
    _aim(linkage, untwisted, hands, world)
    low, high = bend_bounds(body, joints, world)
    start = FIRST_BEND * (low == 0) * (1 if free is None else free)
    corrections = yield from solve_clip(
        linkage, untwisted, imitation, rate, start=start, free=free, bounds=(low, high), **effort
    )
    solved = corrected(linkage, untwisted, corrections)
    reached = linkage.world(linkage.compact(solved))
    for bone, twist in twists.items():
        solved.rotation[:, bone] = solved.rotation[:, bone] @ twist
    _aim(linkage, solved, hands, reached)
    return solved


def _aim(linkage: Linkage, pose: Pose, bones: list[int], world: World) -> None:
    """Give these bones of `pose` the rotations that they have in `world`."""
    wanted = {linkage.slots[bone]: world.rotation(bone) for bone in bones}
    aimed = place(linkage.skeleton, linkage.compact(pose), wanted)[0]
    pose.rotation[:, bones] = aimed.rotation[:, linkage.slots[bones]]


def turns_between(before: Pose, after: Pose, bones: np.ndarray) -> np.ndarray:
    """(frames, bones, 3) rotation vectors, in each bone's parent's space."""
    return rot.to_vector(after.rotation[:, bones] @ rot.transposed(before.rotation[:, bones]))


def turned(pose: Pose, turns: np.ndarray, rows: np.ndarray, bones: np.ndarray) -> Pose:
    """The pose with turns that were found on its coarse rows spread over every frame."""
    turns = signals.refined(turns.reshape(len(rows), -1), rows).reshape(len(pose), -1, 3)
    rotation = pose.rotation.copy(order="K")
    for column, bone in enumerate(bones):
        moving = np.flatnonzero(turns[:, column].any(axis=1))
        rotation[moving, bone] = rot.from_vector(turns[moving, column]) @ rotation[moving, bone]
    return replace(pose, rotation=rotation)


def arm_length(body: Body) -> float:
    hand = hands_of(body)[0]
    roles = [hand.replace("hand", part) for part in ("upper_arm", "forearm", "hand")]
    length = rot.norm(np.diff([body.joint(body.rest, role)[0] for role in roles], axis=0)).sum()
    return float(length) or body.leg_length
