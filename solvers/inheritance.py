"""What a bone takes from its parent, under each of Blender's inheritance settings."""

import numpy as np

from . import rotations as rot
from .skeleton import Skeleton


def inherited(
    skeleton: Skeleton, bone: int, parent: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How the parent's (frames, 4, 4) armature-space matrix carries a bone.

    Returns the (frames, 3, 3) frame that its rotation acts in, the (frames, 4, 4) frame that its
    location acts in, and a (frames, 3) scale applied along its own axes.
    """
    offset = skeleton.offsets[bone]
    slide_frame = parent @ offset
    turn_frame = slide_frame[:, :3, :3].copy()
    linear = parent[:, :3, :3]
    if not skeleton.local_location[bone]:
        slide_frame[:, :3, :3] = linear
    own_scale = np.ones((len(parent), 3))
    if skeleton.parents[bone] < 0:
        return turn_frame, slide_frame, own_scale

    mode = skeleton.inherit_scale[bone]
    if skeleton.inherit_rotation[bone]:
        carried = linear
        if mode in ("NONE", "AVERAGE", "ALIGNED"):
            carried, sizes = _unsheared(linear)
            own_scale = sizes if mode == "ALIGNED" else own_scale
        elif mode == "NONE_LEGACY":
            carried = linear / np.maximum(_sizes(linear), rot.TINY)[:, None]
    else:
        carried = np.broadcast_to(skeleton.rest[skeleton.parents[bone], :3, :3], linear.shape)
        if mode == "FULL":
            carried = carried * _sizes(linear)[:, None]
        elif mode == "FIX_SHEAR":
            carried = carried * _sizes_at_volume(linear)[:, None]
        elif mode == "ALIGNED":
            own_scale = _sizes_at_volume(linear)
    if mode == "AVERAGE":
        carried = carried * np.cbrt(np.abs(rot.determinant(linear)))[:, None, None]
    turn_frame = carried @ offset[:3, :3]
    if mode == "FIX_SHEAR":
        axes, sizes = _unsheared(turn_frame)
        turn_frame = axes * sizes[:, None]
    return turn_frame, slide_frame, own_scale


def _sizes(linear: np.ndarray) -> np.ndarray:
    return rot.norm(rot.transposed(linear))


def _sizes_at_volume(linear: np.ndarray) -> np.ndarray:
    """Axis lengths, shrunk alike until their product is the sheared matrix's volume."""
    sizes = _sizes(linear)
    box = np.maximum(sizes.prod(axis=-1), rot.TINY)
    return sizes * np.cbrt(np.abs(rot.determinant(linear)) / box)[:, None]


def _unsheared(linear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Square axes and their lengths: Y stays, X and Z part evenly, and the volume is kept."""
    y = rot.unit(linear[..., 1])
    x, z = rot.reject(linear[..., 0], y), rot.reject(linear[..., 2], y)
    x_axis, z_axis = rot.unit(x), rot.unit(z)
    middle, apart = rot.unit(x_axis + z_axis), rot.unit(x_axis - z_axis)
    axes = np.stack([(middle + apart) / np.sqrt(2), y, (middle - apart) / np.sqrt(2)], axis=-1)
    shrink = np.sqrt(rot.norm(rot.cross(x_axis, z_axis)))
    sizes = [rot.norm(x) * shrink, rot.norm(linear[..., 1]), rot.norm(z) * shrink]
    return axes, np.stack(sizes, axis=-1)
