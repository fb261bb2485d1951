"""Generate a walk on an armature, and key it."""

import bpy

from ..motion.walk.generate import Walk, WalkOptions, generate_walk
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from .armature import constrained_bones
from .keys import check_editable, rest_channels, write_action
from .rig import Rig, open_rig


def key_walk(armature: bpy.types.Object, options: WalkOptions) -> Task[Walk]:
    """Writes a new, assigned action, after the last yield."""
    check_editable(armature)
    _check_visible(armature)
    rig = open_rig(armature).narrowed()
    if rig.body is None:
        raise LimbwiseError(
            f"No hips or legs were recognised in '{armature.name}'. Set them in the Bone Map"
        )
    walk = yield from generate_walk(rig.body, rig.rest_pose(), options)
    channels = rig.channels(walk.pose, walk.turned, walk.slid)
    # The solve took every other channel to be at rest, however the rig was left posed.
    keyed = {channel.path() for channel in channels}
    resting = (channel for name in rig.own.names for channel in rest_channels(armature, name))
    channels += [channel for channel in resting if channel.path() not in keyed]
    walk.warnings += _in_the_way(rig, {channel.bone for channel in channels if channel.bone})
    action = write_action(armature, f"{armature.name} Walk", walk.frames, channels)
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


def _in_the_way(rig: Rig, keyed: set[str]) -> list[str]:
    bound = constrained_bones(rig.armature, sorted(keyed))
    if not bound:
        return []
    names = ", ".join(bound[:4]) + (f" and {len(bound) - 4} more" if len(bound) > 4 else "")
    return [f"Constraints or drivers override the walk on {names}. Turn them off to see it"]
