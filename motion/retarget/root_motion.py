"""Choose what carries the body over the ground: the hips, a root bone, the object, or nothing.

The root's motion M(t) is a shift and a turn about the vertical, and M(0) is the identity. The hips
keep the rest, inverse(M) @ hips, so that M played over them gives the same motion as before.
"""

import numpy as np

from ...body.anatomy import UP, Body
from ...solvers import rotations as rot
from ...solvers.clip.periodic import Cycle
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward, place
from ...solvers.skeleton import Pose
from .. import signals
from ..capture_rate import GRAVITY
from ..contacts.detector import velocities
from ..whole_body.travel import mover
from .options import RetargetOptions

SWAY_TIME = 0.35  # seconds; quicker motion is sway, and stays on the hips
UPSIDE_DOWN = -0.5  # cosine of the hips' tilt, past which their heading means nothing
LONGEST_JUMP = 1.2  # seconds; a rise that lasts longer is a climb
FALLING = 0.3  # of gravity, at which a body counts as in the air
UNSURE_TIME = 0.07  # seconds at either end of a flight, in which its fall does not show
LEAST_CLIMB = 0.12  # leg lengths; less is tiptoe or a drifting floor, and would bob the root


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


def extract_root_motion(
    body: Body,
    pose: Pose,
    options: RetargetOptions,
    rate: float,
    lead: int = 0,
    cycle: Cycle | None = None,
) -> Pose:
    """The pose with its travel, and its turning and climbing if asked, taken off the hips.

    lead: calibration frames at the start, during which the root stays where it is.
    """
    if options.root_motion == "HIPS":
        return pose
    world = forward(body.skeleton, pose)
    motion = np.tile(np.eye(4), (len(pose), 1, 1))
    motion[lead:] = root_path(body, world.of_frames(slice(lead, None)), options, rate, cycle)
    hips = mover(body)
    if options.root_motion == "ROOT":
        root = body.bone("root")
        wanted = {root: motion @ world.matrix[:, root], hips: world.matrix[:, hips]}
    else:
        wanted = {hips: np.linalg.inv(motion) @ world.matrix[:, hips]}
    turns = {bone: rot.orthonormal(matrix[:, :3, :3]) for bone, matrix in wanted.items()}
    heads = {bone: matrix[:, :3, 3] for bone, matrix in wanted.items()}
    pose = place(body.skeleton, pose, turns if options.root_turn else {}, heads)[0]
    if options.root_motion == "OBJECT":
        pose.placement = motion @ pose.placement
    return pose


def root_path(
    body: Body, world: World, options: RetargetOptions, rate: float, cycle: Cycle | None = None
) -> np.ndarray:
    """(frames, 4, 4): M(t). It turns about the pelvis, so that the hips stay on their spot."""

    def trend(values: np.ndarray) -> np.ndarray:
        smooth = signals.smoothed(values, SWAY_TIME * rate, keep_slope=True)
        if cycle:  # each lap gains exactly what the body does
            smooth = values + cycle.folded(smooth - values)
        return smooth - smooth[0]

    pelvis = body.pelvis(world)
    shift = trend(pelvis)
    shift[:, 2] = trend(_support_height(body, world, rate)) if options.root_climb else 0
    motion = np.tile(np.eye(4), (len(world), 1, 1))
    if options.root_turn:
        motion[:, :3, :3] = rot.about(UP, trend(_heading(body, world)))
    motion[:, :3, 3] = shift + pelvis[0] - motion[:, :3, :3] @ pelvis[0]
    return motion


def _heading(body: Body, world: World) -> np.ndarray:
    """(frames,): the hips' turn about the vertical, unwrapped. A flip or cartwheel is no turn."""
    turn = body.frame(world, "hips") @ body.facing.T
    known = turn[:, 2, 2] > UPSIDE_DOWN
    if not known.any():
        return np.zeros(len(world))
    angles = rot.twist_angle(turn, UP)
    angles[known] = np.unwrap(angles[known])
    return signals.bridged(angles, known)


def _support_height(body: Body, world: World, rate: float) -> np.ndarray:
    """(frames,): the level of what the body rests on. A jump or a crouch does not change it."""
    roles = [role for role in body.map.bones if role != "root"]
    heights = [body.joint(world, role)[:, 2] - body.soles.get(role, 0.0) for role in roles]
    lowest = _without_cut_jumps(np.min(heights, axis=0), body.pelvis(world) / body.leg_length, rate)
    # A morphological opening cuts off short peaks, and leaves steps and slopes as they are.
    reach = max(1, round(LONGEST_JUMP * rate / 2))
    held = np.pad(lowest, 2 * reach, mode="edge")
    level = signals.widest(-signals.widest(-held, reach), reach)[2 * reach : -2 * reach]
    return level if np.ptp(level) > LEAST_CLIMB * body.leg_length else np.zeros(len(world))


def _without_cut_jumps(lowest: np.ndarray, pelvis: np.ndarray, rate: float) -> np.ndarray:
    """A jump that the clip's start or end cuts short is no peak, so its fall has to show it."""
    flying = velocities(velocities(pelvis[:, 2], rate), rate) < -FALLING * GRAVITY
    lowest, last = lowest.copy(), len(lowest) - 1
    for start, stop in signals.spans(signals.widest(flying, round(UNSURE_TIME * rate))):
        if start == 0 and stop <= last:
            lowest[:stop] = lowest[:stop].clip(max=lowest[stop])
        elif start > 0 and stop > last:
            lowest[start:] = lowest[start:].clip(max=lowest[start - 1])
    return lowest
