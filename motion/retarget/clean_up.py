"""Clean Up: a retarget of a motion onto its own body, which stays where it is."""

from dataclasses import asdict

import numpy as np

from ...body.skin import Skin
from ...solvers import rotations as rot
from ...solvers.tasks import Task, part
from ..whole_body.freedoms import OwnLimits
from .clean_up_options import CleanUpOptions
from .job import RetargetJob
from .looping import analyse_job
from .options import RetargetOptions
from .performance import Staging
from .pipeline import Retargeted, draft_clip, solve_draft
from .source import SourceClip


def clean_up(
    clip: SourceClip, skin: Skin, limits: OwnLimits, options: CleanUpOptions
) -> Task[Retargeted]:
    """It uses up the clip."""
    settings = RetargetOptions(up_axis="Z", **asdict(options))
    # Skin shows how the soles stand. On a bare capture skeleton only the motion does.
    exact, placement = bool(len(skin)), clip.pose.placement[0]
    job = RetargetJob(clip, clip.body, placement, settings, exact, {}, skin, skin, limits)
    job.is_own = True
    source, cycle = analyse_job(job)
    job.target = source.body
    unmoved = Staging(rot.IDENTITY, 1.0, np.zeros(3))
    draft = yield from part(draft_clip(job, source, cycle, unmoved), 0, 0.2)
    result = yield from part(solve_draft(draft), 0.2, 1)
    result.report.notes[:] = source.repairs
    return result
