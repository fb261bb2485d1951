"""From what the animator asks for to a solved walk."""

from dataclasses import dataclass, field

import numpy as np

from ...body.anatomy import Body
from ...solvers import rotations as rot
from ...solvers.egik import Imitation, corrected, solve_clip
from ...solvers.errors import LimbwiseError
from ...solvers.goals.base import Goal
from ...solvers.goals.orientation import Orientation
from ...solvers.goals.position import Position
from ...solvers.joints import Joints
from ...solvers.kinematics import forward, place
from ...solvers.linkage import Linkage
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from .feet import FootPath
from .footprints import SPARE, Footprints, Pacer
from .gait import Gait
from .legs import Leg, measure_legs, usual_width
from .route import Route
from .stride import Stride, check_rate, choose_stride, looped
from .terrain import Ground, Terrain

MOST_FRAMES = 100_000
LONGEST_STEP = 2.5  # leg lengths; past this there is no point in trying
TOLERANCE = 0.002  # leg lengths by which a foot may miss
SHARPEST_TURN = np.radians(120)  # in one step
DEEPEST_KNEE = np.radians(150)
ARM_SPREAD = np.radians(8)
IMITATION = Imitation(angles=1e-7, angle_velocity=0.0, angle_acceleration=0.0)


@dataclass(frozen=True, eq=False)
class WalkOptions:
    """Lengths are in world units. Step, cadence, speed and width are automatic at 0."""

    frame_start: int = 1
    frame_end: int = 100
    rate: float = 24.0  # frames a second
    step: float = 0.0
    cadence: float = 0.0  # steps a minute
    speed: float = 0.0
    width: float = 0.0
    arm_swing: float = 1.0
    in_place: bool = False
    start_and_stop: bool = False
    curve: tuple[np.ndarray, bool] | None = None  # (n, 3) points, and whether they close
    ground: Ground | None = None
    metres: float = 1.0  # in a world unit


@dataclass(eq=False)
class Walk:
    frames: np.ndarray
    pose: Pose
    turned: list[int]
    slid: list[int]
    stride: Stride
    distance: float
    warnings: list[str] = field(default_factory=list)


def generate_walk(body: Body, rest: Pose, options: WalkOptions) -> Task[Walk]:
    """`rest` is the one-frame rest pose, placed as the body is."""
    legs = measure_legs(body)
    stride, span = _timing(body, options)
    frames_a_step = stride.frames_a_step(options.rate)
    duration = span / frames_a_step
    terrain = _terrain(body, options, stride.step, duration)
    adapts = not (options.step or options.speed)
    pacer = Pacer(terrain, legs, stride.step, options.width or usual_width(legs), adapts)
    stands = options.start_and_stop and not options.in_place
    prints = yield from part((pacer.between_stands if stands else pacer.steady)(duration), 0, 0.2)

    times = _until_the_end(np.arange(span + 1) / frames_a_step, prints, terrain.route, stands)
    frames = options.frame_start + np.arange(len(times))
    _check_turns(terrain.route, prints, times, frames)
    feet = [FootPath(leg, prints, terrain) for leg in legs]
    yield 0.3
    gait = Gait(terrain.route, prints, feet, body.leg_length)
    pose, turned, carrier = yield from part(
        _solved(body, rest, gait, times, frames, options), 0.3, 1
    )
    progress = prints.progress(times)
    walk = Walk(frames, pose, turned, [carrier], stride, float(progress[-1] - progress[0]))
    if (missing := terrain.is_missing(progress)).any():
        walk.warnings.append(f"There is no ground under {_spans(frames[missing])}")
    return walk


def _timing(body: Body, options: WalkOptions) -> tuple[Stride, int]:
    """The stride, and the most frames after the first that the walk can take."""
    span = options.frame_end - options.frame_start
    if not 0 < span <= MOST_FRAMES:
        fault = "is empty or reversed" if span <= 0 else f"is over {MOST_FRAMES:,} frames long"
        raise LimbwiseError(
            f"The range from frame {options.frame_start} to {options.frame_end} {fault}. "
            "Change its end"
        )
    size = body.leg_length
    stride = choose_stride(options.step, options.cadence, options.speed, size, options.metres)
    check_rate(stride, options.rate)
    if stride.step > LONGEST_STEP * size:
        raise LimbwiseError(
            f"Steps of {stride.step:.3g} are at least {stride.step - 2 * size:.3g} too long for "
            f"legs of {size:.3g}, on frames {options.frame_start}-{options.frame_end}. "
            "Shorten the step, or raise the cadence"
        )
    if options.in_place:
        return looped(stride, span, options.rate, flexible=not (options.step or options.cadence))
    shortest = int(np.ceil(2.6 * stride.frames_a_step(options.rate)))
    if options.start_and_stop and span < shortest:
        raise LimbwiseError(
            f"Starting and stopping takes {shortest} frames, and the range has {span}. Lengthen it"
        )
    return stride, span


def _terrain(body: Body, options: WalkOptions, step: float, duration: float) -> Terrain:
    size, length = body.leg_length, step * (duration + SPARE)
    if options.curve and not options.in_place:
        return Terrain(Route.along(*options.curve, size), options.ground, length, size)
    start = np.append(body.pelvis(body.rest)[0, :2], body.floor)
    route = Route.straight(start, body.facing)
    if options.in_place and options.ground:
        start[2] = Terrain(route, options.ground, 0.0, size).level(np.array(0.0))
        return Terrain(Route.straight(start, body.facing), None, length, size)
    return Terrain(route, options.ground, length, size)


def _until_the_end(times: np.ndarray, prints: Footprints, route: Route, stands: bool) -> np.ndarray:
    """The times before the route runs out; for a walk that stops, before it has settled there."""
    if stands and prints.distances[-1] >= route.length * (1 - 1e-9):
        return times[times <= prints.distances.argmax() - SPARE + 1.7]
    beyond = np.flatnonzero(prints.progress(times) > route.length)
    return times[: max(beyond[0], 2)] if len(beyond) else times


def _check_turns(route: Route, prints: Footprints, times: np.ndarray, frames: np.ndarray) -> None:
    turns = np.abs(np.diff(route.heading(prints.distances)))[times.astype(int) + SPARE]
    if turns.max() > SHARPEST_TURN:
        raise LimbwiseError(
            f"The curve turns {np.degrees(turns.max()):.0f} degrees within one step on "
            f"{_spans(frames[turns > SHARPEST_TURN])}. Widen the bend, or shorten the step"
        )


def _solved(
    body: Body, rest: Pose, gait: Gait, times: np.ndarray, frames: np.ndarray, options: WalkOptions
) -> Task[tuple[Pose, list[int], int]]:
    """The pose, the bones that it turns, and the one that it moves."""
    # In place, the ground runs back under the figure like a treadmill's belt.
    belt = gait.route.point(gait.prints.progress(times)) - gait.route.point(np.zeros(1))
    belt *= options.in_place
    parts = gait.frames(body, times, options.arm_swing, ARM_SPREAD)
    rotations = {body.bone(role): body.rotation_for(role, frame) for role, frame in parts.items()}
    skeleton = body.skeleton
    example, world = place(skeleton, rest.of_frames(np.zeros(len(times), int)), rotations)
    carrier = next(b for b in skeleton.lineage(body.bone("hips")) if not skeleton.connected[b])
    head = world.point(carrier) + gait.pelvis(times) - belt - body.pelvis(world)
    example = place(skeleton, example, {}, {carrier: head})[0]
    yield 0.2

    goals: list[Goal] = []
    ankles = []
    for foot in gait.feet:
        bone = body.bone(f"foot.{foot.leg.side}")
        ankles.append(Position(bone, foot.at(times).ankle - belt))
        goals += [ankles[-1], Orientation(bone, rotations[bone], weight=0.1)]
    joints = Joints.joined(_leg_joints(body, foot.leg) for foot in gait.feet)
    lowest, highest = np.multiply.outer([-np.inf, np.inf], np.ones((len(times), len(joints))))
    for foot in gait.feet:
        knee = joints.bones == body.bone(f"shin.{foot.leg.side}")
        bend = gait.knee(foot, times)[:, None]
        lowest[:, knee], highest[:, knee] = -bend, DEEPEST_KNEE - bend
    linkage = Linkage(skeleton, joints, goals, body.leg_length)
    solving = solve_clip(linkage, example, IMITATION, options.rate, bounds=(lowest, highest))
    pose = corrected(linkage, example, (yield from part(solving, 0.2, 1)))

    reached = forward(skeleton, pose)
    misses = np.max([rot.norm(goal.linearise(reached)[0]) for goal in ankles], axis=0)
    if misses.max() > TOLERANCE * body.leg_length:
        raise LimbwiseError(
            f"The legs cannot make this stride: a foot misses its place by {misses.max():.3g} on "
            f"{_spans(frames[misses > TOLERANCE * body.leg_length])}. Shorten the step"
            + (", or make the ground less steep there" if options.ground else "")
        )
    if options.in_place:
        pose = pose.of_frames(np.append(np.arange(len(times) - 1), 0))
    return pose, list(rotations), carrier


def _leg_joints(body: Body, leg: Leg) -> Joints:
    thigh, shin, foot = (f"{name}.{leg.side}" for name in ("thigh", "shin", "foot"))
    return Joints.joined(
        [
            Joints.turning(body.bone(thigh)),
            Joints.turning(body.bone(shin), body.hinge(shin)),
            Joints.turning(body.bone(foot), mobility=100.0),
        ]
    )


def _spans(frames: np.ndarray) -> str:
    """Such as "frames 3-7, 20-24 and 5 more stretches"."""
    runs = np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1)
    named = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:3])
    more = f" and {len(runs) - 3} more" if len(runs) > 3 else ""
    return f"frame{'s' * (len(frames) > 1)} {named}{more}"
