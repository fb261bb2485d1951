"""A rig as the numpy-only features take it."""

from functools import partial

import bpy

from ..body.anatomy import Body
from ..body.surface import Surface
from ..motion.character import Character
from .posing.joint_settings import read_limits
from .rig import Rig
from .skin import read_skin
from .stored.skin_memory import remembered_skin
from .units import length_text


def _read_surface(armature: bpy.types.Object, body: Body) -> Surface:
    key = body.skeleton.names, body.skeleton.rest.tobytes(), dict(body.map.bones)
    return Surface(body, remembered_skin(armature, key, partial(read_skin, armature, body)))


def read_character(rig: Rig) -> Character:
    """Limits and skin are read when first needed, so the result lasts only as long as the rig."""
    return Character(
        rig.skeleton,
        rig.body,
        rig.length,
        read_limits(rig),
        partial(_read_surface, rig.armature),
        length_text,
        lambda bone: rig.pose_bone(bone).name,
    )
