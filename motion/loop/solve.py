"""A loop as one periodic clip problem: the closed clip is the example, and its plants the goals.

It is solved on the spot, as on a treadmill. Its travel is then a steady drift, added or left out.
"""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import Body
from ...solvers import rotations as rot
from ...solvers.clip.periodic import solve_periodic
from ...solvers.clip.problem import Imitation
from ...solvers.errors import LimbwiseError
from ...solvers.goals.orientation import Orientation
from ...solvers.joints import Joints
from ...solvers.kinematics import World, channel_frames, forward
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from .. import cycles
from ..contacts.feet import FootContacts
from ..whole_body.freedoms import Freedoms, OwnLimits, limb_joints
from ..whole_body.travel import mover
from . import search
from .closing import closed_in_place, straightened_path
from .supports import Supports, find_supports

IMITATION = Imitation(angles=1.0, angle_velocity=0.08, angle_acceleration=0.03)
SOLE = 3.0  # keeps its turn in the world, against a weight of 1 for a radian of correction
END_MOBILITY, HIPS_MOBILITY = 4.0, 1.5
ITERATIONS, TOLERANCE = 30, 1e-3
SWAY = 0.1  # leg lengths; a loop that gets less far, along the ground or up, stays where it is


@dataclass(frozen=True, eq=False)
class Loop:
    pose: Pose  # its last frame is its first, but for the travel
    rows: slice  # of the clip that it was made from
    stride: np.ndarray  # (3,): the ground that it covers in a lap, whether or not it travels
    is_forced: bool  # its ends were far from alike


def make_loop(
    body: Body,
    pose: Pose,
    rate: float,
    find: bool,
    mode: str,
    limits: OwnLimits,
    where: str,
    contacts: FootContacts | None = None,
) -> Task[Loop]:
    """find: take the best cycle, not the whole clip. where: names the clip in an error.

    mode: the loop is to stay IN_PLACE, or to TRAVEL as far as it steps, or to do AS_CLIP.
    contacts: of the whole clip, if they have been found already.
    """
    if len(pose) <= search.FEWEST:
        raise LimbwiseError(
            f"There is no room for a cycle in {where}. Give it {search.FEWEST + 1} frames or more"
        )
    world = forward(body.skeleton, pose)
    state = search.states(body, world, rate)
    ends = search.best_cycle(state, rate) if find else (0, len(pose) - 1)
    if ends is None:
        raise LimbwiseError(
            f"There is no cycle in {where}: no pose comes round again. "
            "Take a range that holds a whole one"
        )
    yield 0.1
    rows = slice(ends[0], ends[1] + 1)
    supports = find_supports(body, world, rate, contacts).of_frames(rows)
    world, pose = world.of_frames(rows), pose.of_frames(rows)
    path = straightened_path(body, world)
    travel = _travel(body, path, supports)
    stride = travel - supports.belt * (len(pose) - 1) * (not supports.never_steps)
    example = closed_in_place(body, pose, path, rate)
    solving = _planted(body, example, supports, stride, rate, limits)
    result = yield from part(solving, 0.2, 1)
    shown = {"AS_CLIP": travel, "IN_PLACE": 0 * travel, "TRAVEL": stride}[mode]
    if shown.any():
        _add_travel(body, result, pose, world, shown)
    return Loop(result, rows, stride, search.gap_share(state[rows]) > search.WORST)


def _travel(body: Body, path: np.ndarray, supports: Supports) -> np.ndarray:
    travel, least = path[-1] - path[0], SWAY * body.leg_length
    lowest = supports.heights.min(axis=1, initial=np.inf) if supports.points else path[:, 2]
    moves = rot.norm(travel[:2]) > least
    climbs = min(abs(travel[2]), abs(lowest[-1] - lowest[0])) > least
    return travel * [moves, moves, climbs] * (not supports.never_steps)


def _planted(
    body: Body, example: Pose, supports: Supports, stride: np.ndarray, rate: float, own: OwnLimits
) -> Task[Pose]:
    if not supports.held.any():
        return example
    cycle = cycles.cycle_of(len(example) - 1, rate)
    pose = example.of_frames(np.arange(cycle.frames) % cycle.period)
    world = forward(body.skeleton, pose)
    ends = list({point.foot: point.role for point in reversed(supports.points)}.values())
    limbs = [limb_joints(body, end, END_MOBILITY) for end in ends]
    joints = Joints.joined([*limbs, Joints.sliding(mover(body), mobility=HIPS_MOBILITY)])
    goals = supports.goals(cycle, -stride / cycle.period, rate)
    goals += [Orientation(bone, world.rotation(bone), weight=SOLE) for bone in map(body.bone, ends)]
    freedoms = Freedoms(body, joints, own)
    problem = freedoms.problem(pose, world, goals, IMITATION, rate)
    solution = yield from solve_periodic(problem, cycle, None, ITERATIONS, TOLERANCE)
    freedoms.correct(pose, solution.corrections)
    # The middle lap is the one whose hinges and weights had all their neighbours.
    return pose.of_frames(cycle.twins(cycle.period + 1)[0])


def _add_travel(body: Body, pose: Pose, given: Pose, world: World, travel: np.ndarray) -> None:
    """On whatever carried it in the given clip: the object, a root bone or the hips. In place."""
    skeleton, hips = body.skeleton, mover(body)
    gains = np.vstack(
        [world.heads[-1] - world.heads[0], (given.placement[-1] - given.placement[0])[:3, 3]]
    )
    travels = gains @ travel > travel @ travel / 2  # the last is the object, as parent -1
    slides = np.ptp(given.location, axis=0).any(axis=1) & ~skeleton.connected
    line = skeleton.lineage(hips)
    carriers = [bone for bone in reversed(line) if travels[bone] and slides[bone]]
    drift = np.linspace(0, 1, len(pose))[:, None] * travel
    if travels[-1]:
        pose.placement[:, :3, 3] += drift
        return
    carrier = (carriers or [hips])[0]
    # A prop's bone, or an IK foot, that travels on its own does so still.
    riding = {*skeleton.lineage(carrier), *skeleton.descendants(carrier)}
    loose = np.flatnonzero(travels[:-1] & slides & ~travels[skeleton.parents]).tolist()
    matrices = forward(skeleton, pose).matrix
    for bone in [carrier, *(bone for bone in loose if bone not in riding)]:
        slide = channel_frames(skeleton, bone, matrices, pose.placement)[1]
        pose.location[:, bone] += rot.rotate(rot.inverse(slide[:, :3, :3]), drift)
