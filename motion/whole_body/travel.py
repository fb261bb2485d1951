"""Move a whole body about."""

import numpy as np

from ...body.anatomy import Body
from ...solvers import rotations as rot
from ...solvers.kinematics import World, channel_frames
from ...solvers.skeleton import Pose


def mover(body: Body) -> int:
    """The bone whose location carries the body: the hips, unless they are connected."""
    return body.skeleton.mover(body.bone("hips"))


def shift_bone(body: Body, pose: Pose, world: World, bone: int, shift: np.ndarray) -> None:
    """Move a bone and all below it by (frames, 3) in world space. Changes `pose` and `world`."""
    slide = channel_frames(body.skeleton, bone, world.matrix, pose.placement)[1]
    pose.location[:, bone] += rot.rotate(rot.inverse(slide[:, :3, :3]), shift)
    for moved in (bone, *body.skeleton.descendants(bone)):
        world.heads[:, moved] += shift
