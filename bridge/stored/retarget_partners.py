"""The pairs that Together retargets along with the Retarget panel's own."""

import bpy
from bpy.props import CollectionProperty, PointerProperty

from .retarget import is_armature


class LIMBWISE_PG_partner(bpy.types.PropertyGroup):
    source: PointerProperty(
        name="Source",
        description="Another armature of the same capture",
        type=bpy.types.Object,
        poll=is_armature,
    )
    target: PointerProperty(
        name="Target",
        description="The character that is to perform its motion",
        type=bpy.types.Object,
        poll=is_armature,
    )


classes = (LIMBWISE_PG_partner,)


def register() -> None:
    bpy.types.Scene.limbwise_partners = CollectionProperty(
        name="Limbwise Partners", description="Further pairs to retarget", type=LIMBWISE_PG_partner
    )


def unregister() -> None:
    del bpy.types.Scene.limbwise_partners
