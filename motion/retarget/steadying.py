"""The fewest joints that take a capture's jitter out of planted feet.

They are solved on every frame, at a cost that grows with the cube of their number.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...body.anatomy import UP, Body
from ...body.feet import FootPoint
from ...solvers import rotations as rot
from ...solvers.joints import Joints
from ...solvers.kinematics import slide_axes
from ...solvers.skeleton import Pose
from ..whole_body.freedoms import OwnLimits


def steadying_joints(
    body: Body, legs: Joints, points: Sequence[FootPoint], limits: OwnLimits, pose: Pose
) -> Joints:
    """Of the legs' joints. A foot's roll moves neither its heel nor its toe, and all that the hips
    can add to a leg's own reach is height.
    """
    skeleton, pitch_and_yaw, parts = body.skeleton, {}, []
    for heel, toe in combinations(points, 2):
        # The artist's limits may allow a turn only together with some roll.
        if heel.foot == toe.foot and skeleton.names[heel.bone] not in limits:
            ahead = body.rest.offset_of(heel.bone, body.rest.point(toe.bone, toe.offset))[0]
            pitch_and_yaw[heel.bone] = rot.frame_from(ahead, rot.X).T[1:]
    for bone, slides in dict.fromkeys(zip(legs.bones.tolist(), legs.slides, strict=True)):
        own = np.flatnonzero((legs.bones == bone) & (legs.slides == slides))
        mobility = legs.mobility[own[0]]
        if slides:
            up = rot.inverse(slide_axes(skeleton, pose.of_frames(slice(1)), bone)) @ UP
            parts.append(Joints.sliding(bone, rot.unit(up), mobility))
        else:
            parts.append(Joints.turning(bone, pitch_and_yaw.get(bone, legs.axes[own]), mobility))
    return Joints.joined(parts)
