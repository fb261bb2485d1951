"""Retarget one armature's motion onto another: read both, solve, write a new action."""

from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import bpy
import numpy as np

from ..body.anatomy import Body
from ..body.reference import describe
from ..motion.loop.solve import make_loop
from ..motion.repair.options import NO_REPAIRS
from ..motion.retarget import namesakes, pairing
from ..motion.retarget.body_part import BodyPart
from ..motion.retarget.job import RetargetJob
from ..motion.retarget.left_out_note import left_out_note
from ..motion.retarget.options import RetargetOptions, RetargetReport
from ..motion.retarget.pipeline import Retargeted, retarget_clip
from ..motion.retarget.root_motion import check_root
from ..motion.retarget.source import SourceClip, analyse_source, same_build
from ..solvers.errors import LimbwiseError
from ..solvers.kinematics import forward
from ..solvers.memory import reuse_freed_memory
from ..solvers.skeleton import Pose
from ..solvers.tasks import Task, finish, part
from . import part_keys, retarget_keys, sampling
from .ground import named_ground
from .keys import check_replaceable
from .lead_frames import mark_lead
from .posing.joint_settings import read_ik_limits
from .rig import Rig, glimpse_frames, open_rig
from .rollback import all_or_nothing
from .skin import read_skin
from .timeline.clips import keyed_range
from .timeline.reducing import check_tolerance, reduce_keys
from .units import length_text
from .versions import assigned_action

MOST_FRAMES = 500_000


@dataclass(frozen=True, eq=False)
class Pair:
    """A source and a target, as they were read."""

    job: RetargetJob
    rig: Rig  # the target, narrowed to the bones that will move
    whole: Body  # its body with every role
    first_frame: float
    name: str  # for the new action
    notes: list[str]
    part: BodyPart | None  # None for the whole body


def retarget(
    source: bpy.types.Object, target: bpy.types.Object, options: RetargetOptions | None = None
) -> RetargetReport:
    """Give the target a new action. Raises LimbwiseError, with nothing changed, on bad input."""
    return finish(retarget_task(source, target, options or RetargetOptions()))


def retarget_task(
    source: bpy.types.Object, target: bpy.types.Object, options: RetargetOptions
) -> Task[RetargetReport]:
    read, solved = (0.05, 0.15) if options.reduce_keys else (0.3, 0.95)  # shares of the time
    pair = yield from part(read_pair(source, target, options), 0, read)
    if options.make_loop:
        pair = yield from part(_looped(pair), read, read)
    result = yield from part(retarget_clip(pair.job), read, solved)
    with all_or_nothing([target]) if options.reduce_keys else nullcontext():
        return (yield from part(write_result(pair, result), solved, 1))


def read_pair(
    source: bpy.types.Object,
    target: bpy.types.Object,
    options: RetargetOptions,
    frames: np.ndarray | None = None,
) -> Task[Pair]:
    """frames: those to read, if not the source's own."""
    if source == target:
        raise LimbwiseError(f"'{source.name}' is both source and target. Pick two armatures")
    check_replaceable(target)
    reuse_freed_memory()
    if options.reduce_keys:
        check_tolerance(options.key_tolerance)
    frames = clip_frames(source, options) if frames is None else frames
    ground = named_ground(options.ground) if options.ground else None
    placement = retarget_keys.home_placement(target)
    given, rig = open_rig(source), open_rig(target, placement)
    source_body, body = pairing.check_pair(given.body, rig.body, (source.name, target.name))
    check_root(body, options.root_motion)
    is_whole = options.body_part == "WHOLE"
    if not is_whole:
        part_keys.check_layerable(target)
    selected = part_keys.selected_bones(rig) if options.body_part == "SELECTED" else set()
    exact = options.target_reference == "AUTO" and same_build(source_body, body)
    if exact or options.target_reference == "CURRENT":
        standing = body.rest if exact else forward(rig.skeleton, rig.read_pose())
        body = describe(rig.skeleton, body.map, standing, placement, trust_bends=exact)

    glimpse = yield from part(given.sample(glimpse_frames(frames[0], frames[-1])), 0, 0.07)
    turning, sliding = namesakes.off_rest(source_body, glimpse)
    pairs = {} if options.mirror else namesakes.find_namesakes(source_body, body, exact)
    pairs = {name: other for name, other in pairs.items() if other in turning | sliding}
    rig = replace(rig, body=pairing.without_idle_fingers(body, source_body))
    rig = rig.narrowed([*pairs, *pairing.helper_bones(body)])
    assert rig.body
    given = given.narrowed([*pairs.values(), *pairing.hand_bones(source_body)])
    clip = yield from part(_read_clip(given, frames, options), 0.07, 1)

    job = RetargetJob(clip, rig.body, placement, options, exact, pairs, ground=ground)
    job.limits = read_ik_limits(rig)
    job.skin, job.source_skin = read_skin(target, body), read_skin(source, source_body)
    dropped = namesakes.left_out(
        source_body, glimpse, pairing.carried_bones(source_body, body, pairs)
    )
    notes = left_out_note(source_body, body, dropped)
    name = action_name(source, target, options)
    return Pair(
        job, rig, body, frames[0], name, notes, None if is_whole else BodyPart.of(job, selected)
    )


def _looped(pair: Pair) -> Task[Pair]:
    """With the source's best cycle for its clip. A cycle is then retargeted as one.

    The whole clip shows its rate, its damage and its plants better than one lap does.
    """
    job, first = pair.job, pair.first_frame
    where = f"frames {first:g} to {first + len(job.clip.pose) - 1:g}"
    source = analyse_source(job.clip, job.options, job.exact)
    motion = source.pose.of_frames(slice(source.lead, None))
    loop = yield from make_loop(
        source.body, motion, source.rate, True, "AS_CLIP", {}, where, source.contacts
    )
    as_read = replace(loop.pose, placement=np.linalg.inv(source.stand_up) @ loop.pose.placement)
    job.clip = replace(job.clip, pose=as_read, doubt=source.doubt)
    job.options = replace(job.options, capture_rate=source.rate, **NO_REPAIRS)
    first += source.lead + loop.rows.start
    return replace(pair, first_frame=first, notes=[*source.repairs, *pair.notes])


def write_result(pair: Pair, result: Retargeted) -> Task[RetargetReport]:
    """It writes after its last yield, unless it goes on to reduce the keys."""
    rig, target, options = pair.rig, pair.rig.armature, pair.job.options
    pose, report = result.pose, result.report
    report.notes += pair.notes
    frames = pair.first_frame + np.arange(len(pose))
    report.frame_start, report.frame_end = int(frames[0]), int(frames[-1])
    written = 0.2 if options.reduce_keys else 1.0
    if pair.part:
        present = yield from part(rig.sample(frames), 0, 0.3 * written)
        layered = pair.part.over(present, pose)
        report.warnings += part_keys.rate_warnings(target, report.rate)
        if not layered.has_legs:
            result = replace(result, audit=result.audit.of_the_arms())
        writing = part_keys.write_task(rig, layered, frames, pair.name, options.root_motion)
    else:
        writing = retarget_keys.write_task(
            rig, pair.whole, pose, frames, pair.name, options.root_motion
        )
    action, warnings = yield from part(writing, 0.3 * written, written)
    report.warnings += warnings
    action.use_frame_range = action.use_cyclic = False  # as the action under a part may have been
    if target.data.pose_position == "REST":
        report.warnings.append(
            f"'{target.name}' is shown in Rest Position, which hides the clip. "
            "Switch to Pose Position"
        )
    rows = result.audit.rows(slow=not sampling.follows_its_curves(target))
    at_rest = target.data.pose_position == "REST"  # it shows nothing, so the keys stand in
    action[sampling.RATE_PROPERTY] = report.rate
    if options.reduce_keys and len(frames) > 2:
        yield from part(_reduce(target, report, options.key_tolerance), written, 1)
    played = pose.of_frames(rows) if at_rest else finish(rig.sample(frames[rows].astype(float)))
    result.audit.fill(report, played, rows, partial(length_text, precision=2))
    report.lead_frames = int((result.audit.source_rows < 0).sum())
    mark_lead(action, report.frame_start, report.lead_frames)
    report.action = action.name
    return report


def _reduce(target: bpy.types.Object, report: RetargetReport, tolerance: float) -> Task[None]:
    """The action is written by now, so it is too late to refuse."""
    try:
        if keyed_range(target)[1] > report.frame_start:  # a held pose has one key a curve
            reduced = yield from reduce_keys(
                target, report.frame_start, report.frame_end, tolerance
            )
            report.notes.append(reduced.summary)
            report.warnings += reduced.warnings
    except LimbwiseError as error:
        report.warnings.append(f"The keys were not reduced. {error}")


def clip_frames(source: bpy.types.Object, options: RetargetOptions) -> np.ndarray:
    span = sampling.animated_range(source)
    if span is None:
        raise LimbwiseError(
            f"'{source.name}' has no animation. Assign it an action, or swap the two"
        )
    first, last = span
    if options.use_frame_range:
        first, last = max(first, options.frame_start), min(last, options.frame_end)
        if first > last:
            raise LimbwiseError(
                f"Frames {options.frame_start} to {options.frame_end} hold none of the clip, "
                f"which runs from {span[0]} to {span[1]}. Change the frame range"
            )
    if last - first >= MOST_FRAMES:
        raise LimbwiseError(
            f"'{source.name}' spans frames {first} to {last}, over the limit of {MOST_FRAMES:,}. "
            "Set a frame range"
        )
    return np.arange(first, last + 1, dtype=float)


def _read_clip(rig: Rig, frames: np.ndarray, options: RetargetOptions) -> Task[SourceClip]:
    assert rig.body
    pose = yield from rig.sample(frames)
    reference: Pose | None = None
    if options.source_reference == "FRAME":
        reference = finish(rig.sample(np.array([float(options.reference_frame)])))
    elif options.source_reference == "CURRENT":
        reference = rig.read_pose()
    return SourceClip(rig.body, pose, *sampling.presumed_rate(rig.armature), reference)


def action_name(
    source: bpy.types.Object, target: bpy.types.Object, options: RetargetOptions
) -> str:
    action = assigned_action(source)
    taken = "" if options.body_part == "WHOLE" else f" ({options.body_part.title()})"
    return options.action_name or f"{(action or source).name} on {target.name}{taken}"
