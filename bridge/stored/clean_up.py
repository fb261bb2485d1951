"""The settings of Clean Up."""

import bpy
from bpy.props import PointerProperty

from ...motion.retarget.clean_up_options import CleanUpOptions
from ..option_properties import with_options


@with_options(CleanUpOptions)
class LIMBWISE_PG_clean_up(bpy.types.PropertyGroup):
    pass


classes = (LIMBWISE_PG_clean_up,)


def register() -> None:
    bpy.types.Scene.limbwise_clean_up = PointerProperty(
        name="Clean Up", description="The settings of Clean Up", type=LIMBWISE_PG_clean_up
    )


def unregister() -> None:
    del bpy.types.Scene.limbwise_clean_up
