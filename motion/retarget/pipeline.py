"""A whole retarget, from a source's arrays to the target's."""

from dataclasses import dataclass, field

import numpy as np

from ...body.anatomy import UP, Body
from ...body.feet import foot_paths
from ...body.shapes import Shapes, Skin
from ...solvers import rotations as rot
from ...solvers.kinematics import World, place
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from .. import signals
from . import arms, legs
from .example import mover, relax_fingers, shift_bone, target_frames
from .ik_bones import follow_limbs
from .limbs import SOLVE_RATE, imitation_for, path_goals
from .namesakes import carry_channels
from .options import RetargetOptions, RetargetReport
from .performance import Performance, stage
from .root_motion import extract_root_motion
from .source import Clip, Source, understand
from .touch import Touch
from .twist import share_twist


@dataclass(eq=False)
class Job:
    clip: Clip
    target: Body
    placement: np.ndarray  # (4, 4): where the target stands
    options: RetargetOptions
    exact: bool  # the two have the same build, so every joint is copied as it is
    namesakes: dict[str, str]  # target bone: source bone
    skin: Skin = field(default_factory=dict)  # the target's
    source_skin: Skin = field(default_factory=dict)


def retarget_clip(job: Job) -> Task[tuple[Pose, RetargetReport]]:
    body, options = job.target, job.options
    source = understand(job.clip, options, job.exact)
    yield 0.1
    performance = stage(source, body, options, job.exact)
    pose, world = _example(job, source, performance)
    yield 0.2
    footing = legs.footing_for(performance, body)
    _stand(job, pose, world, footing, performance)

    motion = slice(source.lead, None)
    example, example_world = pose.of_frames(motion), World(world.matrix[motion])
    performance = performance.without_lead()
    touch = None
    if options.use_touch and body.humanoid and source.body.humanoid and not job.exact:
        touch = Touch(
            Shapes(source.body, job.source_skin), Shapes(body, job.skin), performance, options
        )
        touch.lower_onto_the_floor(example, example_world, footing)
    solved = example
    if footing.points and (options.use_contacts or options.foot_paths > 0):
        task = legs.solve_legs(
            body,
            example,
            example_world,
            footing,
            performance,
            options,
            touch.knee_goals() if touch else [],
        )
        solved = yield from part(task, 0.2, 0.8)
    if options.hand_paths > 0 and arms.hands_of(body):
        solved = yield from part(_follow_hands(body, solved, performance, options), 0.8, 0.85)
    if touch:
        solved = yield from part(touch.solve_hands(solved), 0.85, 0.95)
    feet = legs.feet_in(body, solved, footing)
    if options.use_contacts:
        legs.lay_toes(body, example_world, solved, feet, footing)

    report = _measure(example, solved, feet, footing)
    report.capture_rate = report.rate = source.rate
    report.notes += source.notes
    pose.location[motion], pose.rotation[motion] = solved.location, solved.rotation
    pose = follow_limbs(body, extract_root_motion(body, pose, options, source.rate, source.lead))
    if options.output_rate and options.output_rate != source.rate:
        step = source.rate / options.output_rate
        pose = signals.resampled(pose, np.arange(source.lead, len(pose) - 1 + 1e-6, step))
        report.rate = options.output_rate
    return pose, report


def _example(job: Job, source: Source, performance: Performance) -> tuple[Pose, World]:
    body = job.target
    frames = target_frames(performance, source.body, body)
    rotations = {}
    if body.humanoid and not job.exact:
        frames = relax_fingers(frames, body)
        rotations = share_twist(frames, body)
    rotations |= {body.bone(role): body.rotation_for(role, f) for role, f in frames.items()}
    pose = Pose.at_rest(len(body.skeleton), len(performance), job.placement)
    carry_channels(source.body, source.pose, body, pose, job.namesakes)
    pose, world = place(body.skeleton, pose, rotations)
    shift_bone(body, pose, world, mover(body), performance.pelvis - body.pelvis(world))
    return pose, world


def _stand(
    job: Job, pose: Pose, world: World, footing: legs.Footing, performance: Performance
) -> None:
    """Raise or lower the example, in place, until its feet are about on the ground."""
    if (job.exact and not job.options.use_contacts) or not footing.points:
        return
    lead, steady = performance.lead, not job.options.use_contacts
    lift = legs.standing_lift(footing, World(world.matrix[lead:]), performance.rate, steady)
    heights = foot_paths(footing.points, World(world.matrix[:lead]))[..., 2]
    lift = np.append((footing.heights[0] - heights).max(axis=1), lift)
    shift_bone(job.target, pose, world, mover(job.target), lift[:, None] * UP)


def _follow_hands(
    body: Body, pose: Pose, performance: Performance, options: RetargetOptions
) -> Task[Pose]:
    # A path that is to be met exactly has detail on every frame.
    wanted_rate = performance.rate if options.hand_paths > 0.9 else SOLVE_RATE
    rows, step = signals.coarse_rows(len(pose), performance.rate, wanted_rate)
    goals = path_goals(body, performance, arms.hands_of(body), rows, options.hand_paths)
    if not goals:
        return pose
    rate = performance.rate / step
    return (yield from arms.solve_arms(body, pose, goals, imitation_for(options), rows, rate))


def _measure(example: Pose, solved: Pose, world: World, footing: legs.Footing) -> RetargetReport:
    paths = foot_paths(footing.points, world) - footing.belt[:, None]
    drifts = [
        float(rot.norm(np.ptp(paths[start:stop, column, :2], axis=0)))
        for column in range(len(footing.points))
        for start, stop in signals.spans(footing.held[:, column])
    ]
    cosines = (np.einsum("fbij,fbij->fb", example.rotation, solved.rotation) - 1) / 2
    changes = np.arccos(cosines.clip(-1, 1))
    changed = changes.max(axis=0) > 1e-3
    return RetargetReport(
        plants=len(drifts),
        mean_drift=float(np.mean(drifts)) if drifts else 0.0,
        worst_drift=max(drifts, default=0.0),
        depth=float((footing.heights - paths[..., 2]).max(initial=0)),
        angle_change=float(changes[:, changed].mean()) if changed.any() else 0.0,
    )
