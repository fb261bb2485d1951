"""Generate a walk on an armature, and key it."""

import bpy

from ..motion.walk.generate import Walk, WalkOptions, generate_walk
from ..solvers.errors import LimbwiseError, listed
from ..solvers.skeleton import Pose
from ..solvers.tasks import Task
from . import retarget_keys
from .keys import check_editable
from .rig import open_rig
from .skin import read_skin


def key_walk(armature: bpy.types.Object, options: WalkOptions) -> Task[Walk]:
    """Writes a new, assigned action, after the last yield."""
    check_editable(armature)
    _check_visible(armature)
    placement = retarget_keys.home_placement(armature)
    rig = open_rig(armature, placement).narrowed()
    if rig.body is None:
        raise LimbwiseError(
            f"No hips or legs were recognised in '{armature.name}'. Set them in Bone Map"
        )
    rest = Pose.at_rest(len(rig.skeleton), 1, placement)
    walk = yield from generate_walk(rig.body, rest, options, read_skin(armature, rig.body))
    name = f"{armature.name} Walk"
    action = retarget_keys.write(rig, rig.body, walk.pose, walk.frames, name, "HIPS")
    if strays := retarget_keys.bones_that_stray(rig, walk.pose, walk.frames):
        walk.warnings.append(
            f"Constraints or drivers keep {listed(strays)} from walking. "
            "Map the bones that control them in Bone Map, or turn those off"
        )
    if options.in_place:
        action.use_frame_range = action.use_cyclic = True
        action.frame_start, action.frame_end = walk.frames[0], walk.frames[-1]
    return walk


def _check_visible(armature: bpy.types.Object) -> None:
    animation = armature.animation_data
    for track in animation.nla_tracks if animation and animation.use_nla else ():
        if track.is_solo:
            raise LimbwiseError(
                f"NLA track '{track.name}' plays solo, which would hide the walk. Clear its star"
            )
