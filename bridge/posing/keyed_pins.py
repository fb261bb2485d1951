"""Read where the pins that follow the key poses are on the present frame."""

import bpy
import numpy as np

from ...motion.character import Character
from ...motion.keyframes import SAME_FRAME
from ...motion.locks.keyed import keying_bones, on_this_frame
from ...motion.locks.spec import LockSpec
from ...solvers.kinematics import World, forward
from ..armature import read_floats
from ..rig import Rig


def present_pin(rig: Rig, character: Character, spec: LockSpec, shown: World) -> LockSpec:
    """The lock as it holds on this frame. shown: the pose before the edit in hand."""
    frame = bpy.context.scene.frame_current_final
    if not spec.follows_keys or abs(spec.frame - frame) < SAME_FRAME:
        return spec
    times = _key_times(rig, keying_bones(spec, character))
    if not len(times):
        return spec
    before, after = times[times < frame + SAME_FRAME], times[times > frame - SAME_FRAME]
    around = None
    if len(before) and len(after) and before.max() != after.min():
        around = forward(rig.skeleton, rig.sample_action(np.array([before.max(), after.min()])))
    return on_this_frame(spec, character, shown, around)


def _key_times(rig: Rig, bones: set[int]) -> np.ndarray:
    # A channel's curves are keyed together, so its first will do.
    own = [curve for bone, curve in rig.playing_curves() if bone in bones and not curve.array_index]
    return np.concatenate([[], *(read_floats(c.keyframe_points, "co", 2)[:, 0] for c in own)])
