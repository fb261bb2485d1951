"""Clean Up: read an armature's action, have it repaired, and key what changed into a copy."""

from dataclasses import replace
from functools import partial

import bpy
import numpy as np

from ..motion.retarget import pairing
from ..motion.retarget.body_part import Layered
from ..motion.retarget.clean_up import clean_up
from ..motion.retarget.clean_up_options import CleanUpOptions
from ..motion.retarget.options import RetargetOptions, RetargetReport
from ..motion.retarget.source import SourceClip
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task, finish, part
from . import part_keys, sampling
from .armature import WIDTHS
from .keys import check_replaceable, rig_curves
from .posing.joint_settings import read_ik_limits
from .retargeting import clip_frames
from .rig import open_rig
from .skin import read_skin
from .timeline.looping import repeat_curves
from .units import length_text
from .versions import assigned_action

UNCHANGED = 1e-4  # radians, and leg lengths: such a bone keeps the keys that it has


def clean_action(armature: bpy.types.Object, options: CleanUpOptions) -> Task[RetargetReport]:
    """Give the armature a cleaned copy of its action. On bad input nothing changes."""
    earlier = assigned_action(armature)
    if not earlier:
        raise LimbwiseError(f"'{armature.name}' has no action. Assign the one to clean up")
    check_replaceable(armature)
    part_keys.check_layerable(armature)
    frames, rig = clip_frames(armature, RetargetOptions()), open_rig(armature)
    body = pairing.check_pair(rig.body, rig.body, (armature.name, armature.name))[0]
    rig = replace(rig, body=body)
    given = yield from part(rig.sample(frames), 0, 0.2)
    clip = SourceClip(body, given.copy(), *sampling.presumed_rate(armature))
    task = clean_up(clip, read_skin(armature, body), read_ik_limits(rig), options)
    result = yield from part(task, 0.2, 0.9)

    pose, report = result.pose, result.report
    turns = np.abs(pose.rotation - given.rotation).max(axis=(0, 2, 3))
    slides = np.abs(pose.location - given.location).max(axis=(0, 2))
    slides *= np.linalg.norm(body.rest.matrix[0, :, :3, 1], axis=-1) / body.leg_length
    changed = Layered(
        pose,
        np.flatnonzero(turns > UNCHANGED),
        np.flatnonzero(slides > UNCHANGED),
        has_legs=not np.array_equal(pose.placement, given.placement),  # keys the object
    )
    root_motion = "OBJECT" if part_keys.MOVES_OBJECT in earlier else "HIPS"
    writing = part_keys.write_task(rig, changed, frames, f"{earlier.name} Clean", root_motion)
    moving = _moving_curves(armature)
    repeats = all(any(m.type == "CYCLES" for m in curve.modifiers) for curve in moving)
    action, report.warnings = yield from part(writing, 0.9, 1)
    if moving and repeats:  # the new curves have to keep step with those that were kept
        repeat_curves(_moving_curves(armature))
    report.action, report.frame_start, report.frame_end = action.name, *map(int, frames[[0, -1]])
    rows = result.audit.rows(slow=not sampling.follows_its_curves(armature))
    played = finish(rig.sample(frames[rows]))
    result.audit.fill(report, played, rows, partial(length_text, precision=2))
    return report


def _moving_curves(armature: bpy.types.Object) -> list[bpy.types.FCurve]:
    return [
        curve
        for path, curve in rig_curves(armature)
        if path.rpartition(".")[2] in WIDTHS and len(curve.keyframe_points) > 1
    ]
