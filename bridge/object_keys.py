"""The channels that move an armature object along a path."""

import bpy
import numpy as np

from ..solvers import rotation_modes
from ..solvers import rotations as rot
from .armature import rotation_property
from .keys import Channel
from .sampling import parent_space, playing_curves


def object_channels(armature: bpy.types.Object, placements: np.ndarray) -> list[Channel]:
    """For (frames, 4, 4) world matrices. Rotation is keyed if it changes, or was keyed before."""
    local = np.linalg.inv(parent_space(armature)) @ placements
    channels = [Channel(None, "location", local[:, :3, 3] - np.array(armature.delta_location))]
    mode = armature.rotation_mode
    name = rotation_property(mode)
    signs = np.sign(np.array(armature.scale) * np.array(armature.delta_scale))
    turns = rot.orthonormal(local[:, :3, :3] * signs)
    was_keyed = any(curve.data_path == name for curve in playing_curves(armature))
    if was_keyed or np.ptp(turns, axis=0).max() > 1e-7:
        if mode != "AXIS_ANGLE":
            delta = np.array(getattr(armature, f"delta_{name}"))
            turns = rotation_modes.to_matrices(delta, mode).T @ turns
        channels.append(Channel(None, name, rotation_modes.to_values(turns, mode)))
    return channels
