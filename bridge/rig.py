"""Open an armature as every feature sees it: one way in, and one way out."""

from __future__ import annotations

import bpy
import numpy as np

from ..solvers.errors import LimbwiseError
from . import armature as arrays
from . import sampling
from .controls.build import read_build
from .controls.rig import open_control_rig
from .plain_rig import Rig, glimpse, glimpse_frames, open_plain_rig

__all__ = ["Rig", "glimpse", "glimpse_frames", "open_rig"]


def open_rig(armature: bpy.types.Object, placement: np.ndarray | None = None) -> Rig:
    """placement: where the object is to stand, if not where it is now."""
    own = arrays.read_skeleton(armature)
    placement = sampling.current_placement(armature) if placement is None else placement
    if not np.isfinite(placement).all() or np.linalg.matrix_rank(placement[:3, :3]) < 3:
        raise LimbwiseError(f"'{armature.name}' has a scale of zero. Give the object a size")
    if build := read_build(armature, own):
        return open_control_rig(armature, build, placement)
    return open_plain_rig(armature, own, placement)
