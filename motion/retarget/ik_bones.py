"""Unreal's IK bones. They hang from the root, and tell the engine where hands and feet belong."""

import numpy as np

from ...body.anatomy import Body
from ...solvers import rotations as rot
from ...solvers.kinematics import forward, place
from ...solvers.skeleton import Pose

FOLLOWED = {
    "ik_foot_l": "foot.L",
    "ik_foot_r": "foot.R",
    "ik_hand_gun": "hand.R",
    "ik_hand_l": "hand.L",
    "ik_hand_r": "hand.R",
}
ON_THE_JOINT = 0.02  # leg lengths


def followed_role(name: str) -> str | None:
    return FOLLOWED.get(name.rpartition(":")[2].casefold().replace(".", "_"))


def ik_bones(body: Body) -> dict[str, str]:
    """Bone name: the role that it follows."""
    mapped = set(body.map.bones.values())
    roles = {name: followed_role(name) for name in body.skeleton.names if name not in mapped}
    return {name: role for name, role in roles.items() if role and role in body}


def follow_limbs(body: Body, pose: Pose) -> Pose:
    """The pose with each IK bone on its hand or foot."""
    if not (followers := ik_bones(body)):
        return pose
    world, rest = forward(body.skeleton, pose), body.rest
    turns: dict[int, np.ndarray] = {}
    heads: dict[int, np.ndarray] = {}
    for name, role in followers.items():
        bone, limb = body.skeleton.index(name), body.bone(role)
        turns[bone], heads[bone] = world.rotation(limb), world.point(limb)
        # One that rests on its joint has axes that were meant. One that rests elsewhere has not.
        if rot.norm(rest.point(bone) - rest.point(limb))[0] < ON_THE_JOINT * body.leg_length:
            turns[bone] = turns[bone] @ rest.rotation(limb)[0].T @ rest.rotation(bone)[0]
    return place(body.skeleton, pose, turns, heads)[0]
