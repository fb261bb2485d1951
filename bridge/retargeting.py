"""Retarget one armature's motion onto another: read both, solve, write a new action."""

from dataclasses import replace

import bpy
import numpy as np

from ..body.anatomy import Body
from ..body.reference import describe
from ..body.roles import FINGERS, part_of
from ..motion.retarget import namesakes
from ..motion.retarget.ik_bones import ik_bones
from ..motion.retarget.left_out_note import left_out_note
from ..motion.retarget.options import RetargetOptions, RetargetReport
from ..motion.retarget.performance import turning_bone
from ..motion.retarget.pipeline import Job, retarget_clip
from ..motion.retarget.root_motion import check_root
from ..motion.retarget.source import Clip, same_build
from ..motion.retarget.twist import twist_bones
from ..solvers.errors import LimbwiseError
from ..solvers.kinematics import forward
from ..solvers.skeleton import Pose
from ..solvers.tasks import Task, finish, part
from . import retarget_keys, sampling
from .keys import check_replaceable
from .rig import Rig, glimpse_frames, open_rig
from .skin import read_skin

MOST_FRAMES = 500_000


def retarget(
    source: bpy.types.Object, target: bpy.types.Object, options: RetargetOptions | None = None
) -> RetargetReport:
    """Give the target a new action. Raises LimbwiseError, with nothing changed, on bad input."""
    return finish(retarget_task(source, target, options or RetargetOptions()))


def retarget_task(
    source: bpy.types.Object, target: bpy.types.Object, options: RetargetOptions
) -> Task[RetargetReport]:
    if source == target:
        raise LimbwiseError(f"'{source.name}' is both source and target. Pick two armatures")
    check_replaceable(target)
    frames = _frames(source, options)
    placement = retarget_keys.home_placement(target)
    given, rig = open_rig(source), open_rig(target, placement)
    source_body, body = _bodies(given, rig)
    check_root(body, options.root_motion)
    exact = options.target_reference == "AUTO" and same_build(source_body, body)
    if exact or options.target_reference == "CURRENT":
        standing = body.rest if exact else forward(rig.skeleton, rig.read_pose())
        body = describe(rig.skeleton, body.map, standing, placement, trust_bends=exact)

    glimpse = yield from part(given.sample(glimpse_frames(frames[0], frames[-1])), 0, 0.02)
    turning, sliding = namesakes.off_rest(source_body, glimpse)
    pairs = {} if options.mirror else namesakes.find_namesakes(source_body, body, exact)
    pairs = {name: other for name, other in pairs.items() if other in turning | sliding}
    rig = _with_needed_bones(replace(rig, body=body), source_body, list(pairs), options)
    assert rig.body
    given = given.narrowed([*pairs.values(), *_hand_bones(source_body)])
    clip = yield from part(_read_clip(given, frames, options), 0.02, 0.3)

    job = Job(clip, rig.body, placement, options, exact, pairs)
    if options.use_touch and not exact:
        job.skin, job.source_skin = read_skin(target, rig.body), read_skin(source, clip.body)
    pose, report = yield from part(retarget_clip(job), 0.3, 0.95)
    dropped = namesakes.left_out(source_body, glimpse, _carried(source_body, body, pairs))
    report.notes += left_out_note(source_body, body, dropped)
    frames = frames[0] + np.arange(len(pose))
    report.frame_start, report.frame_end = int(frames[0]), int(frames[-1])
    name = options.action_name or f"{_clip_name(source)} on {target.name}"
    action, report.warnings = retarget_keys.write(
        rig, body, pose, frames, name, options.root_motion
    )
    if target.data.pose_position == "REST":
        report.warnings.append(
            f"'{target.name}' is shown in Rest Position, which hides the clip. "
            "Switch to Pose Position"
        )
    action[sampling.RATE_PROPERTY] = report.rate
    report.action = action.name
    return report


def _frames(source: bpy.types.Object, options: RetargetOptions) -> np.ndarray:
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


def _bodies(source: Rig, target: Rig) -> tuple[Body, Body]:
    bodies = []
    for rig in (source, target):
        if rig.body is None or len(rig.body.map.bones) < 2:
            raise LimbwiseError(
                f"No body was recognised in '{rig.armature.name}'. "
                "Choose its hips and limbs in Bone Map"
            )
        bodies.append(rig.body)
    if bodies[0].map.quadruped != bodies[1].map.quadruped:
        animal, other = (source, target) if bodies[0].map.quadruped else (target, source)
        raise LimbwiseError(
            f"'{animal.armature.name}' walks on four legs and '{other.armature.name}' does not. "
            "To pair their limbs anyway, give both the same Quadruped setting in Bone Map"
        )
    shared = set.intersection(*({part_of(role) for role in body.map.bones} for body in bodies))
    if shared <= {"root", "hips"}:
        raise LimbwiseError(
            f"'{source.armature.name}' and '{target.armature.name}' have no limb in common. "
            "Give their bones the same roles in Bone Map"
        )
    return bodies[0], bodies[1]


def _with_needed_bones(rig: Rig, source: Body, named: list[str], options: RetargetOptions) -> Rig:
    """The target without the bones that will not move, so that they cost nothing."""
    body = rig.body
    assert body
    parts = {part_of(role) for role in source.map.bones}
    roles = {
        r: n for r, n in body.map.bones.items() if part_of(r) in parts or part_of(r) not in FINGERS
    }
    twists = [body.skeleton.names[b] for bones in twist_bones(body).values() for b, _ in bones]
    trimmed = replace(body, map=replace(body.map, bones=roles))
    return replace(rig, body=trimmed).narrowed([*named, *twists, *ik_bones(body)])


def _hand_bones(body: Body) -> list[str]:
    hands = [body.bone(role) for role in body.map.bones if part_of(role) == "hand"]
    return [body.skeleton.names[bone] for hand in hands for bone in body.skeleton.descendants(hand)]


def _carried(source: Body, target: Body, pairs: dict[str, str]) -> set[str]:
    parts = {part_of(role) for role in target.map.bones}
    shared = {name for role, name in source.map.bones.items() if part_of(role) in parts}
    wrists = {
        source.skeleton.names[turning_bone(source, role)]
        for role in source.map.bones
        if part_of(role) == "hand"
    }
    return shared | wrists | set(pairs.values())


def _read_clip(rig: Rig, frames: np.ndarray, options: RetargetOptions) -> Task[Clip]:
    assert rig.body
    pose = yield from rig.sample(frames)
    reference: Pose | None = None
    if options.source_reference == "FRAME":
        reference = finish(rig.sample(np.array([float(options.reference_frame)])))
    elif options.source_reference == "CURRENT":
        reference = rig.read_pose()
    return Clip(rig.body, pose, *sampling.presumed_rate(rig.armature), reference)


def _clip_name(source: bpy.types.Object) -> str:
    animation = source.animation_data
    return animation.action.name if animation and animation.action else source.name
