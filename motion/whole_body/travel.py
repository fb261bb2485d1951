"""Move a whole body about."""

import numpy as np

from ...body.anatomy import Body
from ...solvers import rotations as rot
from ...solvers.kinematics import channel_frames, forward
from ...solvers.skeleton import Pose


def mover(body: Body) -> int:
    """The bone whose location carries the body: the hips, unless they are connected."""
    return body.skeleton.mover(body.bone("hips"))


def move_body(body: Body, pose: Pose, shift: np.ndarray) -> None:
    """Move the whole body by (frames, 3) in world space. Changes `pose`."""
    line = body.skeleton.with_ancestors([mover(body)])
    skeleton, bone = body.skeleton.subset(line), int(np.searchsorted(line, mover(body)))
    matrices = forward(skeleton, pose.of_bones(line)).matrix
    slide = channel_frames(skeleton, bone, matrices, pose.placement)[1]
    pose.location[:, mover(body)] += rot.rotate(rot.inverse(slide[:, :3, :3]), shift)
