"""Choose what carries the body over the ground: the hips, a root bone, the object, or nothing."""

import numpy as np

from ...body.anatomy import Body
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import forward
from ...solvers.skeleton import Pose
from .. import signals
from .example import mover, shift_bone

SWAY_TIME = 0.35  # seconds; quicker motion is sway, and stays on the hips


def check_root(body: Body, mode: str) -> None:
    if mode == "ROOT" and (
        "root" not in body
        or body.bone("root") not in body.skeleton.lineage(mover(body))[1:]
        or body.skeleton.connected[body.bone("root")]
    ):
        raise LimbwiseError(
            "The target has no root bone that carries its hips. "
            "Map one in Bone Map, or put the root motion on the hips or the object"
        )


def move_travel(body: Body, pose: Pose, mode: str, rate: float, lead: int) -> None:
    """Take the travel off the hips, in place. It starts from zero, where the target stands."""
    if mode == "HIPS":
        return
    world = forward(body.skeleton, pose)
    travel = np.zeros((len(pose), 3))
    path = body.pelvis(world)[lead:, :2]
    travel[lead:, :2] = signals.smoothed(path, SWAY_TIME * rate, keep_slope=True) - path[0]
    shift_bone(body, pose, world, mover(body), -travel)
    if mode == "ROOT":
        shift_bone(body, pose, world, body.bone("root"), travel)
    elif mode == "OBJECT":
        pose.placement = pose.placement.copy()
        pose.placement[:, :3, 3] += travel
