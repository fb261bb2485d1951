import numpy as np
import pytest
from limbwise.motion.walk.generate import WalkOptions, generate_walk
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from limbwise.solvers.skeleton import Pose
from limbwise.solvers.tasks import finish
from support.surfaces import surface_of


@pytest.mark.parametrize("build", ["AVERAGE", "LONG_LIMBS", "SHORT_LIMBS", "STOUT"])
def test_the_knee_folds_steadily_into_toe_off(build):
    surface = surface_of(build)
    body, rest = surface.body, Pose.at_rest(len(surface.body.skeleton))
    walk = finish(generate_walk(surface, rest, WalkOptions(frame_end=100, rate=60.0)))
    world = forward(body.skeleton, walk.pose)
    leg = np.diff([body.joint(world, role) for role in ("thigh.L", "shin.L", "foot.L")], axis=0)
    step = walk.stride.frames_a_step(60.0)
    bend = np.degrees(rot.angle_between(*leg))[round(0.6 * step) : round(1.4 * step)]
    folding = bend[bend.argmin() :]
    assert (np.maximum.accumulate(folding) - folding).max() < 2 and folding[-1] > 40
