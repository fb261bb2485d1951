"""Several sources that share a scene, onto as many targets that share one too."""

from dataclasses import replace

import numpy as np

from ...body.surface import Surface
from ...solvers.kinematics import forward, forward_some
from ...solvers.tasks import Task, part
from .job import RetargetJob
from .looping import analyse_job
from .meetings import Hand, find_meetings
from .performance import staging_of
from .pipeline import Draft, Retargeted, draft_clip, solve_draft
from .source import analyse_source
from .touching import Figure


def retarget_together(jobs: list[RetargetJob]) -> Task[list[Retargeted]]:
    """The clips cover the same frames. The group goes where the first target stands."""
    first = analyse_job(jobs[0])
    for job in jobs[1:]:  # they were captured by one clock
        job.options = replace(job.options, capture_rate=first[0].rate)
    sources, cycles = zip(first, *map(analyse_job, jobs[1:]), strict=True)
    cycle = cycles[0] if len(set(cycles)) == 1 else None
    sources = tuple(
        source if own == cycle else analyse_source(job.clip, job.options, job.exact)
        for job, source, own in zip(jobs, sources, cycles, strict=True)
    )
    pairs = list(zip(jobs, sources, strict=True))
    scale = float(np.mean([job.target.leg_length / s.body.leg_length for job, s in pairs]))
    shared = staging_of(sources[0], jobs[0].target, jobs[0].options, scale)
    given = [Hand.both(Figure(Surface(s.body, job.source_skin), s.world)) for job, s in pairs]

    drafts, share = [], 1 / len(jobs)
    for number, (job, source) in enumerate(pairs):
        drafting = draft_clip(job, source, cycle, shared)
        drafts.append((yield from part(drafting, 0.2 * share * number, 0.2 * share * (number + 1))))
    for draft in drafts:
        draft.group_lead = max(source.lead for source in sources)
        if not np.isclose(draft.problem.performance.scale, shared.scale, rtol=0.01):
            _fit_steps(draft)
    if jobs[0].options.use_touch:
        _join_hands(drafts, given, shared.turn)
    results = []
    for number, draft in enumerate(drafts):
        start = 0.2 + 0.8 * share * number
        results.append((yield from part(solve_draft(draft), start, start + 0.8 * share)))
    return results


def _fit_steps(draft: Draft) -> None:
    """At the group's pace, these legs take longer or shorter steps than their angles give."""
    footing, example = draft.problem.footing, draft.pose.of_frames(slice(draft.source.lead, None))
    if footing.points and footing.guides is None:
        bones = [point.bone for point in footing.points]
        guides = footing.steadied(forward_some(draft.problem.body.skeleton, example, bones))
        draft.problem = replace(draft.problem, footing=replace(footing, guides=guides))


def _join_hands(drafts: list[Draft], given: list[dict[str, Hand]], turn: np.ndarray) -> None:
    named = drafts[0].problem.performance.named
    given = [{named(role): hand for role, hand in hands.items()} for hands in given]
    own = [
        Hand.both(Figure(draft.problem.surface, forward(draft.problem.body.skeleton, draft.pose)))
        for draft in drafts
    ]
    found = find_meetings(given, own, turn, drafts[0].source.rate)
    for draft, meetings in zip(drafts, found, strict=True):
        motion = np.arange(draft.source.lead, len(draft.pose))
        draft.problem = replace(draft.problem, meetings=[m.of_frames(motion) for m in meetings])
