"""The example that the solver corrects: the source's rotations on the target, on its ground."""

import numpy as np

from ...body.anatomy import UP, Body
from ...body.feet import foot_paths
from ...solvers.kinematics import forward_some, place
from ...solvers.skeleton import Pose
from .. import signals
from ..whole_body.travel import move_body
from .carry_over import Frames, relax_fingers, target_frames
from .footing import Footing
from .grounding import flatten_hands, level_feet
from .job import RetargetJob
from .namesakes import carry_channels
from .performance import Performance
from .solve import solved_rows
from .source import Source
from .touching import SourceTouches
from .twist import share_twist


def example_pose(
    job: RetargetJob,
    body: Body,
    source: Source,
    performance: Performance,
    footing: Footing,
    touches: SourceTouches | None,
) -> Pose:
    if job.is_own:
        pose = source.pose
    else:
        pose = _carried_over(job, body, source, performance, footing, touches)
    hips = [body.bone(role) for role in ("hips", "thigh.L", "thigh.R") if role in body]
    world = forward_some(body.skeleton, pose, [*hips, *(point.bone for point in footing.points)])
    shift = performance.pelvis - body.pelvis(world)
    if footing.points and (job.options.use_contacts or not job.exact):
        heights = foot_paths(footing.points, world)[..., 2] + shift[:, 2:]
        shift += _standing_lift(footing, heights, performance, job.options.use_contacts) * UP
    move_body(body, pose, shift)
    return pose


def _carried_over(
    job: RetargetJob,
    body: Body,
    source: Source,
    performance: Performance,
    footing: Footing,
    touches: SourceTouches | None,
) -> Pose:
    frames = target_frames(performance, source.body, body)
    rotations = {}
    if body.humanoid and not job.exact:
        frames = relax_fingers(frames, body)
        if job.options.use_contacts:
            frames = level_feet(frames, body, footing, source.lead, source.rate)
        frames = flatten_hands(frames, _hands_down(touches, frames, performance), source.rate)
        rotations = share_twist(frames, body)
    pose = Pose.at_rest(len(body.skeleton), len(performance), job.placement)
    carry_channels(source.body, source.pose, body, pose, job.namesakes)
    for rows in signals.chunks(len(pose)):
        turns = {bone: each[rows] for bone, each in rotations.items()}
        turns |= {body.bone(role): body.rotation_for(role, f[rows]) for role, f in frames.items()}
        pose.rotation[rows] = place(body.skeleton, pose.of_frames(rows), turns)[0].rotation
    return pose


def _hands_down(
    touches: SourceTouches | None, frames: Frames, performance: Performance
) -> list[tuple[str, np.ndarray]]:
    count = len(performance) - performance.lead
    rows = performance.lead + solved_rows(count, performance.rate)[0]
    return [
        (role, np.interp(np.arange(len(performance)), rows, contact.strength, left=0) > 0.5)
        for contact in (touches.resting if touches else ())
        if (role := performance.named(contact.part)) in frames and role.startswith("hand")
    ]


def _standing_lift(
    footing: Footing, heights: np.ndarray, performance: Performance, levelled: bool
) -> np.ndarray:
    """(frames, 1), from the (frames, points) heights of the feet: one lift for the whole motion.

    levelled: the drift of the captured floor is taken out too.
    """
    lead, drift = performance.lead, performance.contacts.drift * levelled
    gaps = footing.heights - heights[lead:] + drift[:, None]
    # Each contact has one vote, or a long stand would decide the height of a walk before it.
    votes = [
        np.median(gap[start:stop])
        for gap, grounded in zip(gaps.T, footing.grounded.T, strict=True)
        for start, stop in signals.spans(grounded)
    ]
    lift = (np.median(votes) if votes else 0.0) - drift
    return np.append((footing.heights[0] - heights[:lead]).max(axis=1), lift)[:, None]
