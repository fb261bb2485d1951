"""The Retarget panel's settings, and its last report."""

import bpy
from bpy.props import FloatProperty, IntProperty, PointerProperty, StringProperty

from ...motion.retarget.options import RetargetOptions
from ..option_properties import with_options
from .retarget_report import LIMBWISE_PG_retarget_fault, LIMBWISE_PG_retarget_report

VERSION = 1


def is_armature(_settings: bpy.types.PropertyGroup, thing: bpy.types.Object) -> bool:
    return thing.type == "ARMATURE"


def _stamp(settings: "LIMBWISE_PG_retarget", _context: bpy.types.Context) -> None:
    settings.version = VERSION


def _source_rate(settings: "LIMBWISE_PG_retarget") -> float:
    from ..source_rate import shown_rate

    return shown_rate(settings)[0]


def _set_source_rate(settings: "LIMBWISE_PG_retarget", rate: float) -> None:
    from ..source_rate import correct_rate

    correct_rate(settings, rate)


@with_options(RetargetOptions)
class LIMBWISE_PG_retarget(bpy.types.PropertyGroup):
    version: IntProperty(name="Version", description="Of this stored form", default=1)
    source: PointerProperty(
        name="Source",
        description="The armature that has the motion",
        type=bpy.types.Object,
        poll=is_armature,
        update=_stamp,
    )
    target: PointerProperty(
        name="Target",
        description="The character that is to perform it",
        type=bpy.types.Object,
        poll=is_armature,
        update=_stamp,
    )
    report: PointerProperty(
        name="Report",
        description="What the last retarget measured",
        type=LIMBWISE_PG_retarget_report,
    )
    guessed_clip: StringProperty(name="Clip", description="The clip whose rate was last guessed")
    guessed_rate: FloatProperty(name="Guess", description="Its likeliest frames per second")
    source_rate: FloatProperty(
        name="Source Rate",
        description="Frames per second of the source's clip. What you type is kept with its action",
        min=0,
        max=10_000,
        soft_min=1,
        soft_max=240,
        precision=2,
        step=100,
        get=_source_rate,
        set=_set_source_rate,
    )


classes = (LIMBWISE_PG_retarget_fault, LIMBWISE_PG_retarget_report, LIMBWISE_PG_retarget)


def register() -> None:
    bpy.types.Scene.limbwise_retarget = PointerProperty(
        name="Limbwise Retarget", description="Retargeting settings", type=LIMBWISE_PG_retarget
    )


def unregister() -> None:
    del bpy.types.Scene.limbwise_retarget
