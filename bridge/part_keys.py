"""Key part of a retargeted body into a copy of the action that the target plays."""

from typing import Any

import bpy
import numpy as np

from ..motion.retarget.body_part import Layered
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from . import armature as arrays
from . import sampling
from .keys import fill_action, new_actions, resolve, rig_curves
from .object_keys import object_channels
from .retarget_keys import MOVES_OBJECT
from .rig import Rig
from .versions import assigned_action, curves_of, is_selected, remove_curve


def check_layerable(armature: bpy.types.Object) -> None:
    if sampling.blends_action(armature) and armature.animation_data.action:
        raise LimbwiseError(
            f"The action of '{armature.name}' is blended with its NLA, so a part cannot be laid "
            "over it. Push it down first"
        )
    arrays.check_posed(armature)


def selected_bones(rig: Rig) -> set[str]:
    """The working bones that the selection stands for. An IK control stands for its whole limb."""
    names = [bone.name for bone in rig.armature.pose.bones if is_selected(bone)]
    if not names:
        raise LimbwiseError(
            f"No bones of '{rig.armature.name}' are selected. Select some in Pose Mode, "
            "or pick another Part"
        )
    bones = [bone for n in names if rig.has(n) for bone in (rig.index(n), *rig.steered(n))]
    return {rig.skeleton.names[bone] for bone in bones}


def write_task(
    rig: Rig, layered: Layered, frames: np.ndarray, name: str, root_motion: str
) -> Task[tuple[bpy.types.Action, list[str]]]:
    """The action and any warnings. It writes after its last yield."""
    armature, pose = rig.armature, layered.pose
    channels = yield from rig.find_channels(pose, layered.turned, layered.slid, frames=frames)
    travels = any(curve.data_path in arrays.WIDTHS for curve in curves_of(armature))
    if layered.has_legs and (travels or root_motion == "OBJECT"):
        channels += object_channels(armature, pose.placement)
    replaced = {channel.path() for channel in channels}
    action: Any
    with new_actions(armature, name, channels, from_present=True) as action:
        for path, curve in rig_curves(armature):
            if path in replaced:
                remove_curve(resolve(armature, path)[0], curve)
        fill_action(armature, frames, channels)
        warnings = rig.strays(pose, frames)
    if layered.has_legs:
        action.pop(MOVES_OBJECT, None)
        if root_motion == "OBJECT":
            action[MOVES_OBJECT] = 1
    return action, warnings


def rate_warnings(armature: bpy.types.Object, rate: float) -> list[str]:
    """If the present action is known to play true at another rate."""
    action = assigned_action(armature)
    known = action.get(sampling.RATE_PROPERTY) if action else None
    if not isinstance(known, int | float) or abs(known - rate) < 0.01 * rate:
        return []
    return [
        f"'{action.name}' is at {known:.5g} frames a second and the clip at {rate:.5g}. "
        f"Set Output Rate to {known:.5g}"
    ]
