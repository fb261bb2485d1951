"""The Retarget panel's settings, and its last report."""

import bpy
from bpy.props import FloatProperty, IntProperty, PointerProperty, StringProperty

from ...motion.retarget.options import RetargetOptions
from ..option_properties import with_options

VERSION = 1


class LIMBWISE_PG_retarget_report(bpy.types.PropertyGroup):
    action: StringProperty(name="Action", description="The action that was made")
    frame_start: IntProperty(name="Start", description="Its first frame")
    frame_end: IntProperty(name="End", description="Its last frame")
    capture_rate: FloatProperty(name="Capture Rate", description="The source's frames per second")
    rate: FloatProperty(name="Rate", description="Frames per second at which it plays true")
    plants: IntProperty(name="Plants", description="How many heel and toe plants were found")
    mean_drift: FloatProperty(name="Drift", description="How far a plant strays, on average")
    worst_drift: FloatProperty(name="Worst Drift", description="How far the worst plant strays")
    depth: FloatProperty(name="Below Floor", description="The depth of the deepest heel or toe")
    angle_change: FloatProperty(name="Angle Change", description="Mean correction of a joint")
    notes: StringProperty(name="Notes", description="What was assumed or left out, a line each")
    warnings: StringProperty(name="Warnings", description="What needs a look, a line each")


def _is_armature(_settings: bpy.types.PropertyGroup, thing: bpy.types.Object) -> bool:
    return thing.type == "ARMATURE"


def _stamp(settings: "LIMBWISE_PG_retarget", _context: bpy.types.Context) -> None:
    settings.version = VERSION


@with_options(RetargetOptions)
class LIMBWISE_PG_retarget(bpy.types.PropertyGroup):
    version: IntProperty(name="Version", description="Of this stored form", default=1)
    source: PointerProperty(
        name="Source",
        description="The armature that has the motion",
        type=bpy.types.Object,
        poll=_is_armature,
        update=_stamp,
    )
    target: PointerProperty(
        name="Target",
        description="The character that is to perform it",
        type=bpy.types.Object,
        poll=_is_armature,
        update=_stamp,
    )
    report: PointerProperty(
        name="Report",
        description="What the last retarget measured",
        type=LIMBWISE_PG_retarget_report,
    )


classes = (LIMBWISE_PG_retarget_report, LIMBWISE_PG_retarget)


def register() -> None:
    bpy.types.Scene.limbwise_retarget = PointerProperty(
        name="Limbwise Retarget", description="Retargeting settings", type=LIMBWISE_PG_retarget
    )


def unregister() -> None:
    del bpy.types.Scene.limbwise_retarget
