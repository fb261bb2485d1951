"""Tak and Ko's Table 1: a throw on three figures, as the weight moves from angles to the path.

The average figure throws. As in the paper, each figure's hand has to follow that same path,
unscaled, by its spine and arm. The arm is dead straight at the release. A last table takes the
spine away, so that the short arm is pulled straight and out of reach.
"""

import numpy as np
from harness import enable, print_table, run

RATE, FRAMES = 60, 90
BETAS = (1.0, 0.5, 1e-2, 1e-5, 0.0)
ARM = ("upper_arm.R", "forearm.R", "hand.R")
CHAIN = ("spine.1", "spine.2", "spine.3", "clavicle.R", *ARM)
# Seconds, then degrees: the arm's swing forward, its lift, its outward twist and the elbow's bend.
THROW = np.array(
    [
        (0.0, 10, -60, 0, 50),
        (0.5, -35, 5, 85, 105),
        (0.75, 10, 20, 110, 95),
        (0.95, 70, 25, 70, 2),
        (1.2, 105, -35, -20, 45),
        (1.5, 30, -65, -10, 70),
    ]
)


def throw(build):
    """The figure's body, and the throw's angles on it."""
    from limbwise.body.figure import figure_map, figure_skeleton
    from limbwise.body.reference import describe
    from limbwise.motion.signals import smoothed
    from limbwise.solvers import rotations as rot
    from limbwise.solvers.kinematics import forward, place
    from limbwise.solvers.skeleton import Pose

    skeleton = figure_skeleton(build)
    body = describe(
        skeleton, figure_map(), forward(skeleton, Pose.at_rest(len(skeleton))), np.eye(4)
    )
    time = np.arange(FRAMES) / RATE
    angles = np.column_stack([np.interp(time, THROW[:, 0], column) for column in THROW.T[1:]])
    swing, lift, twist, bend = np.radians(smoothed(angles, 2.5)).T
    bend -= bend.min()  # dead straight at the release
    upper = rot.about(rot.Z, swing) @ rot.about(rot.Y, lift) @ rot.about(-rot.X, twist)
    frames = {ARM[0]: upper, ARM[1]: upper @ rot.about(rot.Z, bend)}
    rotations = {body.bone(role): body.rotation_for(role, f) for role, f in frames.items()}
    return body, *place(skeleton, Pose.at_rest(len(skeleton), FRAMES), rotations)


def measure(build, beta, base):
    """Errors over the chain's length, mean angle change, and the sharpest change of speed."""
    from limbwise.motion.whole_body.freedoms import NEARLY_STRAIGHT, limb_joints
    from limbwise.solvers import rotations as rot
    from limbwise.solvers.egik import Imitation, corrected, solve_clip
    from limbwise.solvers.goals.position import Position
    from limbwise.solvers.joints import Joints
    from limbwise.solvers.kinematics import forward
    from limbwise.solvers.linkage import Linkage
    from limbwise.solvers.tasks import finish

    thrower, _, thrown = throw("AVERAGE")
    roles = CHAIN[CHAIN.index(base) :]
    reach = thrower.joint(thrown, ARM[2]) - thrower.joint(thrown, base)
    body, example, world = throw(build)
    path = body.joint(world, base) + reach
    length = rot.norm(np.diff([body.joint(world, role)[0] for role in roles], axis=0)).sum()

    trunk = [Joints.turning(body.bone(role)) for role in roles if role not in ARM]
    joints = Joints.joined([*trunk, limb_joints(body, ARM[1])])
    goal = Position(body.bone(ARM[2]), path, weight=1 - beta)
    linkage = Linkage(body.skeleton, joints, [goal], length)
    imitation = Imitation(beta, 0.08, 0.03, 0.002, 0.001, stiffness=1e-4 * beta)
    bend = rot.angle_between(*np.diff([body.joint(world, role) for role in ARM], axis=0))
    # A straight elbow needs a nudge towards its natural side.
    start = 0.1 * np.outer(bend < NEARLY_STRAIGHT, joints.bones == body.bone(ARM[1])) * (beta < 1)
    task = solve_clip(
        linkage, example, imitation, RATE, start=start, iterations=300, tolerance=1e-8
    )
    corrections = finish(task)
    solved = forward(body.skeleton, corrected(linkage, example, corrections))

    errors = rot.norm(body.joint(solved, ARM[2]) - path) / length
    reachable = rot.norm(reach) <= length + 1e-9
    segments = rot.unit(np.diff([body.joint(solved, role) for role in ARM], axis=0))
    jolt = np.degrees(rot.norm(np.diff(segments, n=2, axis=1)).max())
    change = np.degrees(np.abs(corrections).mean())
    return errors.mean(), errors[reachable].mean(), errors[reachable].max(), change, jolt


def main():
    enable()
    met = True
    cases = [(build, CHAIN[0]) for build in ("AVERAGE", "LONG_LIMBS", "SHORT_LIMBS")]
    for build, base in [*cases, ("SHORT_LIMBS", ARM[0])]:
        rows = [[f"{beta:g}", *measure(build, beta, base)] for beta in BETAS]
        print_table(
            f"{build}, from {base}: hand error over the chain's length; angles in degrees",
            ["Beta", "Mean", "Reachable, mean", "Reachable, worst", "Angle change", "Jolt a frame"],
            rows,
        )
        met &= base != CHAIN[0] or rows[BETAS.index(1e-5)][2] < 1e-4
    if not met:
        raise SystemExit("The error at beta = 1e-5 is over 1e-4")


if __name__ == "__main__":
    run(main)
