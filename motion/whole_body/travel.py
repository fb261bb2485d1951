"""Move a whole body about."""

import numpy as np

from ...body.anatomy import Body
from ...solvers import rotations as rot
from ...solvers.kinematics import forward_some, place, slide_axes
from ...solvers.skeleton import Pose


def mover(body: Body) -> int:
    """The bone whose location carries the body: the hips, unless they are connected."""
    return body.skeleton.mover(body.bone("hips"))


def move_body(body: Body, pose: Pose, shift: np.ndarray) -> None:
    """Move the whole body by (frames, 3) in world space. Changes `pose`."""
    axes = slide_axes(body.skeleton, pose, mover(body))
    pose.location[:, mover(body)] += rot.rotate(rot.inverse(axes), shift)


def turn_body(body: Body, pose: Pose, turn: np.ndarray, pivot: np.ndarray) -> None:
    """Turn the whole body by (..., 3, 3) about a point in the world. Changes `pose`."""
    bone = mover(body)
    world = forward_some(body.skeleton, pose, [bone])
    turned = place(body.skeleton, pose, {bone: rot.product(turn, world.rotation(bone))})[0]
    pose.rotation[:, bone] = turned.rotation[:, bone]
    move_body(body, pose, rot.rotate(turn - rot.IDENTITY, world.point(bone) - pivot))
