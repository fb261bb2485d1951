"""A rig as the numpy-only features take it."""

from functools import partial

from ..motion.character import Character
from .posing.joint_settings import read_limits
from .rig import Rig
from .skin import read_surface
from .units import length_text


def read_character(rig: Rig) -> Character:
    """Limits and skin are read when first needed, so the result lasts only as long as the rig."""
    return Character(
        rig.skeleton,
        rig.body,
        rig.length,
        read_limits(rig),
        partial(read_surface, rig.armature),
        length_text,
        lambda bone: rig.pose_bone(bone).name,
    )
