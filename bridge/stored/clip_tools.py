"""The settings of Make Loop and Reduce Keys. Their operators take the same properties."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, PointerProperty

from .timeline import OPTIONS

TRAVELS = (
    ("AS_CLIP", "As the Clip", "The loop travels if the clip does", 0),
    ("IN_PLACE", "In Place", "The loop stays on the spot, as on a treadmill", 1),
    ("TRAVEL", "Travelling", "The loop gets as far as its steps take it", 2),
)


class LoopProperties:
    find_cycle: BoolProperty(
        name="Find Cycle",
        description="Loop the stretch of the range that repeats best. Off takes the range as given",
        default=True,
        **OPTIONS,
    )
    travel: EnumProperty(
        name="Travel", description="Whether the loop gets anywhere", items=TRAVELS, **OPTIONS
    )


class ReduceProperties:
    tolerance: FloatProperty(
        name="Tolerance",
        description="How far a hand, a foot, the head or any other joint may move. "
        "Planted feet keep to a fifth of it",
        subtype="DISTANCE",
        default=0.005,
        min=0,
        soft_min=0.0005,
        soft_max=0.05,
        precision=4,
        step=0.1,
        **OPTIONS,
    )


class LIMBWISE_PG_clip_tools(LoopProperties, ReduceProperties, bpy.types.PropertyGroup):
    pass


classes = (LIMBWISE_PG_clip_tools,)


def register() -> None:
    bpy.types.Scene.limbwise_clip_tools = PointerProperty(
        name="Clip Tools",
        description="The settings of Make Loop and Reduce Keys",
        type=LIMBWISE_PG_clip_tools,
    )


def unregister() -> None:
    del bpy.types.Scene.limbwise_clip_tools
