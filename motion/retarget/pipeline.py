"""A whole retarget, from a source's arrays to the target's."""

from dataclasses import dataclass, replace

import numpy as np

from ...body.roles import SIDES
from ...body.surface import Surface
from ...solvers.clip.periodic import Cycle
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, part
from .. import signals
from ..contacts.feet import own_floor
from ..ground import Ground, SteppedGround
from ..whole_body.freedoms import within_own_limits
from .audit import Audit
from .example import example_pose
from .footing import footing_for
from .ik_bones import follow_limbs
from .job import RetargetJob
from .looping import analyse_job, repeat_example
from .measures import Measures, measure
from .performance import Performance, Staging, in_world, stage
from .report import RetargetReport
from .root_motion import extract_root_motion
from .seating import find_seats, sit_on
from .solve import EXACT_PATH, WholeBody, solved_rows
from .source import Source, source_floor
from .terrain import over_terrain
from .touching import Figure, SourceTouches

SAME_GIRTH = 0.02
OVERHANG = 0.1  # leg lengths; a source's wrist that is further below the floor is over an edge


@dataclass(frozen=True, eq=False)
class Retargeted:
    pose: Pose
    report: RetargetReport  # without what the audit measures
    audit: Audit  # for once the pose is keyed


@dataclass(eq=False)
class Draft:
    """A retarget whose example and goals are made, and which is not yet solved."""

    source: Source
    given: Measures  # of the source
    pose: Pose  # the example, with the lead
    problem: WholeBody
    ground: Ground  # as it is, where the problem has it simplified
    group_lead: int = 0  # the longest lead of those that have to stay in time with it


def retarget_clip(job: RetargetJob) -> Task[Retargeted]:
    """It uses up the job's clip, to free its memory."""
    source, cycle = analyse_job(job)
    job.clip.pose = source.pose  # a cycle has been laid out anew
    draft = yield from part(draft_clip(job, source, cycle), 0, 0.2)
    return (yield from part(solve_draft(draft), 0.2, 1))


def draft_clip(
    job: RetargetJob, source: Source, cycle: Cycle | None = None, shared: Staging | None = None
) -> Task[Draft]:
    options = job.options
    source_surface, source_ground = Surface(source.body, job.source_skin), _ground(source, job)
    surface = Surface(job.target, job.skin).standing()
    if job.is_own:
        floor = own_floor(surface.body, source_floor(source, job.exact))
        surface = replace(surface, body=replace(surface.body, floor=floor))
    body = surface.body
    yield 0.5
    performance = stage(source, body, options, job.exact, shared)
    edges = {performance.named(part): past for part, past in source_ground.edges.items()}
    ground = replace(performance.contacts.ground, edges=edges)
    footing = footing_for(performance.contacts, body)
    touches = None
    if _keeps_touch(job, source_surface, surface):
        touches = _touches(job, source, source_surface, source_ground, performance)
    given = _measured(source, source_surface, source_ground)
    motion, seats = slice(source.lead, None), []
    if in_world(options):
        seats = find_seats(
            Figure(source_surface, source.world.of_frames(motion)), source_ground, source.rate
        )
    source.world = source.body.rest  # each of these is a hundred megabytes of a long clip
    pose = example_pose(job, body, source, performance, footing, touches)
    pose = within_own_limits(body, pose, job.limits, source.rate)
    source.pose = job.clip.pose = pose.of_frames(slice(0))
    performance = performance.paths_after_lead([*footing.ends, "hand.L", "hand.R"])
    if cycle:
        repeat_example(body, pose, cycle)
    problem = WholeBody(surface, ground, touches, performance, footing, options, job.limits, cycle)
    if seating := sit_on(seats, surface, pose.of_frames(motion)):
        problem = replace(problem, seating=seating, footing=seating.released(footing))
        if seating.dangling.any():
            source.notes.append("The target's legs are too short for the seat, so its feet hang")
            given = given.lifted(
                seating.dangling[solved_rows(len(seating.dangling), source.rate)[0]] > 0
            )
    if job.ground:
        problem, mesh = over_terrain(problem, pose.of_frames(motion), job.ground)
        return Draft(source, given, pose, problem, mesh)
    return Draft(source, given, pose, problem, ground)


def solve_draft(draft: Draft) -> Task[Retargeted]:
    source, pose, problem = draft.source, draft.pose, draft.problem
    body, options, motion = problem.body, problem.options, slice(source.lead, None)
    report = RetargetReport(notes=list(source.notes), capture_rate=source.rate, rate=source.rate)
    solving = problem.solve(pose.of_frames(motion))
    report.angle_change, report.converged = yield from part(solving, 0, 0.95)

    cycle = problem.cycle
    keyed = extract_root_motion(body, pose, options, source.rate, source.lead, cycle)
    keyed = follow_limbs(body, keyed)
    in_place = keyed.of_frames(motion) if options.root_motion == "IN_PLACE" else None
    keyed = keyed.of_frames(slice(cycle.period + 1)) if cycle else keyed
    rows = np.arange(len(keyed), dtype=float)
    if options.output_rate and options.output_rate != source.rate:
        start = max(source.lead, draft.group_lead)
        rows = np.arange(start, len(keyed) - 1 + 1e-6, source.rate / options.output_rate)
        if cycle:  # it has to end on its first pose, so it takes a whole number of frames
            steps = max(round(cycle.period * options.output_rate / source.rate), 1)
            rows = np.linspace(0, cycle.period, steps + 1)
        keyed, report.rate = signals.resampled(keyed, rows), options.output_rate
    audit = Audit(
        draft.given,
        problem.surface,
        draft.ground,
        problem.performance,
        problem.footing,
        pose.of_frames(motion),
        source.body.leg_length,
        in_place,
        rows - source.lead,
        options,
        bool(problem.limits),
        problem.touches,
    )
    return Retargeted(keyed, report, audit)


def _ground(source: Source, job: RetargetJob) -> SteppedGround:
    """In the source's own world, as it was captured."""
    body, contacts = source.body, source.contacts
    levels = source_floor(source, job.exact) + contacts.ground.levels + contacts.drift[:, None]
    edges: dict[str, np.ndarray] = {}
    for side in (side for side in SIDES if f"hand.{side}" in body and body.humanoid):
        wrist = body.joint(source.world, f"hand.{side}")[source.lead :, 2]
        if (past := wrist < levels.min(axis=1) - OVERHANG * body.leg_length).any():
            past = signals.hysteresis(past, wrist < levels.min(axis=1) + OVERHANG * body.leg_length)
            edges |= {f"hand.{side}": past, f"forearm.{side}": past}
    return replace(contacts.ground, levels=levels, edges=edges)


def _touches(
    job: RetargetJob, source: Source, surface: Surface, ground: SteppedGround, staged: Performance
) -> SourceTouches:
    options = job.options
    rows, rate = solved_rows(len(source.world) - source.lead, source.rate)
    on_stage = options.path_space != "WORLD" or not (options.hand_paths or options.foot_paths)
    return SourceTouches.find(
        Figure(surface, source.world.of_frames(source.lead + rows)),
        staged,
        ground.of_frames(rows) if on_stage else None,
        options.hand_paths <= EXACT_PATH,
        rate,
    )


def _keeps_touch(job: RetargetJob, source: Surface, target: Surface) -> bool:
    """Not onto the source's own double on its own ground: its animator has placed every touch."""
    if not (job.options.use_touch and source.body.humanoid and target.body.humanoid):
        return False
    if job.is_own or job.ground or not job.exact:
        return True
    girths = [
        np.hstack([flesh.hulls.girths for flesh in each.parts(("torso", "head", "thigh.L"))])
        / each.body.leg_length
        for each in (source, target)
    ]
    alike = girths[0].shape == girths[1].shape and np.allclose(
        girths[0], girths[1], rtol=SAME_GIRTH, atol=0
    )
    return bool(len(target.skin)) and not alike


def _measured(source: Source, surface: Surface, ground: SteppedGround) -> Measures:
    rows = solved_rows(len(source.world) - source.lead, source.rate)[0]
    world, belt = source.world.of_frames(source.lead + rows), rows[:, None] * source.contacts.belt
    # No frames are named from the source's skin, so a sample will do.
    return measure(surface, world, ground.of_frames(rows), rows / source.rate, belt, stride=3)
