"""Generate a walk on an armature, and key it."""

import bpy

from ..motion.walk.generate import Walk, WalkOptions, generate_walk
from ..solvers.errors import LimbwiseError
from ..solvers.skeleton import Pose
from ..solvers.tasks import Task, part
from . import retarget_keys
from .keys import check_replaceable
from .posing.joint_settings import read_ik_limits
from .rig import open_rig
from .sampling import RATE_PROPERTY
from .skin import read_surface


def key_walk(armature: bpy.types.Object, options: WalkOptions) -> Task[Walk]:
    """Writes a new, assigned action, after the last yield."""
    check_replaceable(armature)
    placement = retarget_keys.home_placement(armature)
    rig = open_rig(armature, placement).narrowed()
    if rig.body is None:
        raise LimbwiseError(
            f"No hips or legs were recognised in '{armature.name}'. Set them in Bone Map"
        )
    rest = Pose.at_rest(len(rig.skeleton), 1, placement)
    surface = read_surface(armature, rig.body).standing()
    walk = yield from generate_walk(surface, rest, options, read_ik_limits(rig))
    name = f"{armature.name} Walk"
    action, warnings = yield from part(
        retarget_keys.write_task(rig, rig.body, walk.pose, walk.frames, name, "HIPS"), 0.95, 1
    )
    action[RATE_PROPERTY] = options.rate
    walk.warnings.extend(warnings)
    if options.in_place:
        action.use_frame_range = action.use_cyclic = True
        action.frame_start, action.frame_end = walk.frames[0], walk.frames[-1]
    return walk
