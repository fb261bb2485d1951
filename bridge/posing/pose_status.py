"""Read what the overlay and the panels show of an armature's pose."""

from contextlib import suppress

import bpy

from ...motion.posing.status import PoseStatus, pose_status
from ...solvers.chain import Chain
from ...solvers.errors import LimbwiseError
from ..rig import open_rig
from .poser import RigPoser


def read_status(armature: bpy.types.Object) -> PoseStatus:
    """Of the pose as it stands."""
    try:
        poser, active = RigPoser(open_rig(armature)), armature.data.bones.active
        poser.pose.check_finite()
    except LimbwiseError as error:
        return PoseStatus(warnings=[str(error)])
    bone = poser.rig.index(active.name) if active and poser.rig.has(active.name) else None
    settings, chain = armature.limbwise_posing, Chain()
    if bone is not None:
        with suppress(LimbwiseError):  # the base is on another limb
            base = poser.rig.index(settings.base) if settings.chain == "BASE" else None
            chain = poser.chain_for(bone, settings.chain, base, True)
    status = pose_status(poser, poser.pose, poser.world, bone, chain)
    status.warnings = poser.obstacles()
    return status
