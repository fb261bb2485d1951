"""Put a gait on a body, and let the clip solver bring its feet to the prints."""

import numpy as np

from ...body.anatomy import Body
from ...body.roles import SIDES
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.clip.problem import Imitation
from ...solvers.clip.solver import solve
from ...solvers.egik import corrected
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.joints import Joints
from ...solvers.kinematics import World, forward, place
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from ..whole_body.freedoms import Freedoms, OwnLimits, limb_joints, within_own_limits
from ..whole_body.travel import move_body
from .cycle import TOE_OFF
from .gait import Gait

PLANT_TOLERANCE, SWING_TOLERANCE = 0.002, 0.02  # leg lengths
SPREADS = np.radians(np.arange(8, 53, 2))  # of the arms from the body
SPREAD_PHASES = 8
GRAZE = 0.005  # leg lengths by which an arm may sink into the body
# The feet's paths are smooth and within reach, so they are met exactly and need no time terms.
ANKLE, SOLE = 1e4, 1e3
IMITATION = Imitation(angles=1e-3, angle_velocity=0.0, angle_acceleration=0.0)
ANKLE_MOBILITY = 100.0  # so that the knee, not the ankle, settles where the knee points
STRAIGHTEST = np.radians(1)  # the gait plans straighter knees than a retarget allows


def solve_gait(
    surface: Surface,
    rest: Pose,
    gait: Gait,
    times: np.ndarray,
    belt: np.ndarray,
    arm_swing: float,
    limits: OwnLimits,
) -> Task[tuple[Pose, np.ndarray]]:
    """The pose, and on each frame how far a foot misses its place, if by enough to matter.

    belt: (frames, 3) how far the ground has moved back.
    """
    body = surface.body
    spread = _arm_spread(surface, rest, gait, times[len(times) // 2], arm_swing)
    example, world = _posed(body, rest, gait.frames(body, times, arm_swing, spread))
    move_body(body, example, gait.pelvis(times) - belt - body.pelvis(world))
    yield 0.2

    ends = [f"foot.{foot.leg.side}" for foot in gait.feet]
    goals: list[Goal] = [
        Position(body.bone(end), foot.at(times).ankle - belt, weight=ANKLE)
        for end, foot in zip(ends, gait.feet, strict=True)
    ]
    goals += [Orientation(bone, world.rotation(bone), weight=SOLE) for bone in map(body.bone, ends)]
    joints = Joints.joined(limb_joints(body, end, ANKLE_MOBILITY) for end in ends)
    example = within_own_limits(body, example, limits)
    world = forward(body.skeleton, example)
    freedoms = Freedoms(body, joints, limits, STRAIGHTEST)
    problem = freedoms.problem(example, world, goals, IMITATION, 1.0)
    solution, linkage = (yield from part(solve(problem), 0.2, 1)), problem.linkage
    pose = corrected(linkage, example, solution.corrections)
    misses = linkage.residuals(linkage.world(linkage.compact(pose)))[: len(ends)]
    swinging = np.array([foot.cycle(times)[1] > TOE_OFF for foot in gait.feet])
    distances = rot.norm(np.array(misses))
    faults = distances * (distances > np.where(swinging, SWING_TOLERANCE, PLANT_TOLERANCE))
    return pose, faults.max(axis=0) * body.leg_length


def _posed(body: Body, rest: Pose, frames: dict[str, np.ndarray]) -> tuple[Pose, World]:
    rotations = {body.bone(role): body.rotation_for(role, frame) for role, frame in frames.items()}
    return place(body.skeleton, rest.of_frames(np.zeros(len(frames["hips"]), int)), rotations)


def _arm_spread(surface: Surface, rest: Pose, gait: Gait, time: float, swing: float) -> np.ndarray:
    """The least angle from the body at which the arms swing clear of the hips and thighs."""
    body = surface.body
    times = np.tile(time + np.linspace(-1, 1, SPREAD_PHASES, endpoint=False), len(SPREADS))
    world = _posed(body, rest, gait.frames(body, times, swing, SPREADS.repeat(SPREAD_PHASES)))[1]
    depths = np.zeros(len(SPREADS))
    for side in SIDES:
        if goal := surface.keep_out(side, ("torso", f"thigh.{side}")):
            depths = np.maximum(depths, goal.depths(world).reshape(len(SPREADS), -1).max(axis=1))
    return SPREADS[np.argmax(depths <= depths.min() + GRAZE * body.leg_length)]
