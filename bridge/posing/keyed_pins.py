"""Read where the pins that follow the key poses are on the present frame."""

import bpy
import numpy as np

from ...motion.character import Character
from ...motion.keyframes import SAME_FRAME
from ...motion.locks.keyed import keying_bones, on_this_frame
from ...motion.locks.spec import LockSpec
from ...solvers.kinematics import World, forward
from .. import sampling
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
    curves = sampling.playing_curves(rig.armature)
    known = (bone for bone in rig.armature.pose.bones if curves and rig.has(bone.name))
    paths = {bone.path_from_id() for bone in known if rig.index(bone.name) in bones}
    # A channel's curves are keyed together, so its first will do.
    own = [c for c in curves if not c.array_index and c.data_path.rpartition(".")[0] in paths]
    return np.concatenate([[], *(read_floats(c.keyframe_points, "co", 2)[:, 0] for c in own)])
