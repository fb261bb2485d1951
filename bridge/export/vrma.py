"""Writes a rig's clips as a VRM Animation."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ...solvers.errors import LimbwiseError, listed
from ...solvers.kinematics import World
from ...solvers.tasks import Task, part
from ..files.gltf.document import write_glb
from ..files.gltf.vrm_animation import VrmAnimation
from ..retarget_keys import home_placement
from ..rig import open_rig
from ..text_files import replacing
from .belongings import belongings
from .checks import is_vrm_file
from .own_file import default_pose, read_original
from .playing import ExportClip, moving_shapes, playing, shown_in


def write_vrma(
    path: Path, armature: bpy.types.Object, clips: list[ExportClip], character: Path | None
) -> Task[list[str]]:
    """Returns warnings."""
    with shown_in(armature, "POSE"):
        rig = open_rig(armature, home := home_placement(armature))
    if rig.body is None:
        raise LimbwiseError(
            f"No body was recognised in '{armature.name}'. Choose its hips and limbs in Bone Map"
        )
    body, warnings = rig.body, []
    if character and is_vrm_file(character):  # a player takes its default pose as the T-pose
        pose_of = default_pose(read_original(character, armature), armature)
        rests = zip(body.skeleton.names, body.rest.matrix[0], strict=True)
        default = [home @ pose_of[name] if name in pose_of else rest for name, rest in rests]
        body = replace(body, rest=World(np.array(default)[None]))
    file = VrmAnimation(body, home, path.name)
    for number, clip in enumerate(clips):
        with playing(armature, clip.action):
            done = number / len(clips), (number + 1) / len(clips)
            pose = yield from part(rig.sample(clip.frames), *done)
        warnings += file.add(clip.name, clip.rate, pose)
        shapes = [
            name for thing in belongings(armature) for name in moving_shapes(thing, clip.action)
        ]
        if shapes:
            warnings.append(
                f"Expressions are not written, so '{clip.name}' lacks the shape keys "
                f"{listed(shapes)}. Write .vrm or .glb to keep them"
            )
        yield done[1]
    if len(clips) > 1:
        warnings.append("Most players load only the first clip of a VRM Animation")
    with replacing(path) as scratch:
        write_glb(file.document, scratch)
    return warnings
