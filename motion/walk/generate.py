"""From what the animator asks for to a solved walk."""

from dataclasses import dataclass, field

import numpy as np

from ...body.anatomy import Body
from ...body.surface import Surface
from ...solvers.errors import LimbwiseError
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from ..ground import Ground
from ..signals import frame_list
from ..whole_body.freedoms import OwnLimits
from .feet import FootPath
from .footprints import SETTLING, SPARE, STIRRING, Footprints, Pacer
from .gait import Gait
from .legs import measure_legs, usual_width
from .profile import Profile
from .route import Route
from .solve import solve_gait
from .stride import Stride, check_rate, choose_stride, looped

MOST_FRAMES = 100_000
LONGEST_STEP = 2.5  # leg lengths; past this there is no point in trying
SHARPEST_TURN = np.radians(120)  # in one step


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
    stride: Stride
    warnings: list[str] = field(default_factory=list)


def generate_walk(
    surface: Surface, rest: Pose, options: WalkOptions, limits: OwnLimits | None = None
) -> Task[Walk]:
    """`rest` is the one-frame rest pose, placed as the body is."""
    body = surface.body
    legs = measure_legs(surface)
    stride, span = _timing(body, options)
    stands = options.start_and_stop and not options.in_place
    times = np.arange(span + 1) / stride.frames_a_step(options.rate) - STIRRING * stands
    duration = float(times[-1])
    profile = _profile(body, options, stride.step, duration)
    adapts = not (options.step or options.speed)
    pacer = Pacer(profile, legs, stride.step, options.width or usual_width(legs), adapts)
    prints = yield from part((pacer.between_stands if stands else pacer.steady)(duration), 0, 0.2)

    times = _until_the_end(times, prints, profile.route, stands)
    frames = options.frame_start + np.arange(len(times))
    _check_turns(profile.route, prints, times, frames)
    feet = [FootPath(leg, prints, profile) for leg in legs]
    yield 0.3
    gait = Gait(profile.route, prints, feet, body.leg_length)
    progress = prints.progress(times)
    # In place, the ground runs back under the figure like a treadmill's belt.
    belt = (gait.route.point(progress) - gait.route.point(progress[:1])) * options.in_place
    solving = solve_gait(surface, rest, gait, times, belt, options.arm_swing, limits or {})
    pose, misses = yield from part(solving, 0.3, 1)
    if misses.any():
        raise LimbwiseError(
            f"The legs cannot make this stride: a foot misses its place by {misses.max():.3g} on "
            f"{frame_list(frames, misses > 0)}. Shorten the step"
            + (", or narrow it" if options.width else "")
            + (", or make the ground less steep there" if options.ground else "")
            + (", or widen the legs' IK limits" if limits else "")
        )
    if options.in_place:
        pose = pose.of_frames(np.append(np.arange(span), 0))
    walk = Walk(frames, pose, stride)
    if (missing := profile.is_missing(progress)).any():
        walk.warnings.append(f"There is no ground under {frame_list(frames, missing)}")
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
    shortest = int(np.ceil((STIRRING + 1 + SETTLING) * stride.frames_a_step(options.rate)))
    if options.start_and_stop and span < shortest:
        raise LimbwiseError(
            f"Starting and stopping takes {shortest} frames, and the range has {span}. Lengthen it"
        )
    return stride, span


def _profile(body: Body, options: WalkOptions, step: float, duration: float) -> Profile:
    size, length = body.leg_length, step * (duration + SPARE)
    if options.curve and not options.in_place:
        return Profile(Route.along(*options.curve, size), options.ground, length, size)
    leans = body.neutral[2, 2] < 1 - 1e-6
    start = (body.origin if leans else body.pelvis(body.rest)[0]).copy()
    start[2] = body.floor
    route = Route.straight(start, body.facing)
    if options.in_place and options.ground:
        start[2] = Profile(route, options.ground, 0.0, size).level(np.array(0.0))
        return Profile(Route.straight(start, body.facing), None, length, size)
    return Profile(route, options.ground, length, size)


def _until_the_end(times: np.ndarray, prints: Footprints, route: Route, stands: bool) -> np.ndarray:
    """The times before the route runs out; for a walk that stops, before it has settled there."""
    if stands and prints.distances[-1] >= route.length * (1 - 1e-9):
        return times[times <= prints.distances.argmax() - SPARE + SETTLING + 0.2]
    beyond = np.flatnonzero(prints.progress(times) > route.length)
    return times[: max(beyond[0], 2)] if len(beyond) else times


def _check_turns(route: Route, prints: Footprints, times: np.ndarray, frames: np.ndarray) -> None:
    turns = np.abs(np.diff(route.heading(prints.distances)))[times.astype(int) + SPARE]
    if turns.max() > SHARPEST_TURN:
        raise LimbwiseError(
            f"The curve turns {np.degrees(turns.max()):.0f} degrees within one step on "
            f"{frame_list(frames, turns > SHARPEST_TURN)}. Widen the bend, or shorten the step"
        )
