"""Retarget a cycle as a cycle: analysed and solved with its other laps either side of it."""

from dataclasses import replace

import numpy as np

from ...body.anatomy import Body
from ...solvers.clip.periodic import Cycle
from ...solvers.kinematics import forward
from ...solvers.skeleton import Pose
from .. import cycles
from ..repair.options import NO_REPAIRS
from ..whole_body.travel import move_body
from .job import RetargetJob
from .source import Source, analyse_source

DRIFT = 0.02  # leg lengths a lap; a cycle that gains less along an axis is meant to gain nothing


def analyse_job(job: RetargetJob) -> tuple[Source, Cycle | None]:
    """The source; and if it is a cycle, how it was laid out."""
    clip, options = job.clip, job.options
    # Over a mesh each lap meets other ground.
    if job.ground or not cycles.is_closed(clip.body, clip.pose):
        return analyse_source(clip, options, job.exact), None
    source = analyse_source(replace(clip, pose=clip.pose.copy()), options, job.exact)
    if source.lead:
        return source, None
    rate, cycle = source.rate, cycles.cycle_of(len(clip.pose) - 1, source.rate)
    # Repeating a move makes it no more likely to be damage.
    options = options if source.repairs else replace(options, **NO_REPAIRS)
    del source  # it is hundreds of megabytes of a long clip
    laid_out = replace(clip, pose=cycles.unrolled(clip.pose, cycle))
    lapped = analyse_source(laid_out, replace(options, capture_rate=rate), job.exact)
    if lapped.lead:
        return analyse_source(clip, options, job.exact), None
    return lapped, cycle


def repeat_example(body: Body, pose: Pose, cycle: Cycle) -> None:
    """Give every lap the middle one's example, in place: only that one had all its neighbours."""
    ends = pose.of_frames([cycle.margin, cycle.margin + cycle.period])
    travel = np.diff(body.pelvis(forward(body.skeleton, ends)), axis=0)[0]
    level, rise = np.abs([np.hypot(*travel[:2]), travel[2]]) < DRIFT * body.leg_length
    laps = np.arange(len(pose))[:, None] / cycle.period - cycle.margin / cycle.period
    move_body(body, pose, -laps * travel * [level, level, rise])
    cycles.fold(pose, cycle)
