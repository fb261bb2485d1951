"""The Retarget panel's settings, and its last report."""

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

VERSION = 1


class RetargetProperties:
    """One definition for the panel's settings and the operator's arguments."""

    use_contacts: BoolProperty(
        name="Plant Feet",
        description="Hold the feet where the source plants them, and keep them out of the floor",
        default=True,
    )
    use_touch: BoolProperty(
        name="Keep Touch",
        description="Keep hands that touch the body, each other or the floor touching, "
        "and keep them out of the torso and head",
        default=True,
    )
    hand_paths: FloatProperty(
        name="Hands",
        description="What the arms imitate: at 0 the source's angles, at 1 the paths of its hands",
        subtype="FACTOR",
        min=0,
        max=1,
    )
    foot_paths: FloatProperty(
        name="Feet",
        description="What the legs imitate: at 0 the source's angles, at 1 the paths of its feet",
        subtype="FACTOR",
        min=0,
        max=1,
    )
    path_space: EnumProperty(
        name="Paths",
        description="Where the paths that hands and feet follow lie",
        items=[
            ("SCALED", "Scaled", "Scaled to the target's legs, and moved to where it stands"),
            ("WORLD", "World", "Exactly where the source's are, to reach the same things"),
        ],
    )
    smoothing: FloatProperty(
        name="Smoothing",
        description="About how long a correction takes to come and go. The capture's own detail "
        "is not smoothed",
        subtype="TIME_ABSOLUTE",
        default=0.08,
        min=0,
        max=2,
        soft_max=0.3,
        step=1,
    )
    stiffness: FloatProperty(
        name="Stiffness",
        description="How strongly joints resist a change in their correction",
        subtype="FACTOR",
        min=0,
        max=1,
    )
    hips_freedom: FloatProperty(
        name="Hips Give",
        description="How readily the hips move to spare the legs. At 0, plants may slip",
        default=1,
        min=0,
        max=100,
        soft_max=4,
    )
    root_motion: EnumProperty(
        name="Root Motion",
        description="What carries the character over the ground",
        items=[
            ("HIPS", "Hips", "The hips carry all of the motion"),
            ("ROOT", "Root Bone", "The root bone travels, and the hips sway over it"),
            ("OBJECT", "Object", "The armature object travels"),
            ("IN_PLACE", "In Place", "The character stays on the spot, as on a treadmill"),
        ],
    )
    mirror: BoolProperty(name="Mirror", description="Swap left and right")
    face_forward: BoolProperty(
        name="Start Facing Forward",
        description="Turn the clip so that it starts facing the way that the target does",
    )
    capture_rate: FloatProperty(
        name="Capture Rate",
        description="Frames per second of the source. 0 estimates it from the motion, since a "
        "BVH import does not set the scene's rate",
        min=0,
        max=10000,
        soft_max=240,
        precision=1,
        step=100,
    )
    output_rate: FloatProperty(
        name="Output Rate",
        description="Frames per second of the new action. 0 keeps the source's frames one to one",
        min=0,
        max=1000,
        soft_max=240,
        precision=1,
        step=100,
    )
    use_frame_range: BoolProperty(name="Frame Range", description="Retarget only part of the clip")
    frame_start: IntProperty(name="Start", description="The first frame to retarget", default=1)
    frame_end: IntProperty(name="End", description="The last frame to retarget", default=250)
    up_axis: EnumProperty(
        name="Up",
        description="The world axis along which the source stands",
        items=[
            ("AUTO", "Automatic", "Find it from the motion"),
            *((axis, axis, f"The source's head points along {axis}") for axis in "XYZ"),
            *((f"NEGATIVE_{a}", f"-{a}", f"The source's head points along -{a}") for a in "XYZ"),
        ],
    )
    source_reference: EnumProperty(
        name="Source Stance",
        description="The pose in which the source stands straight. Its limbs may point anywhere",
        items=[
            ("AUTO", "Automatic", "The rest pose if it stands, otherwise inferred from the motion"),
            ("REST", "Rest Pose", "Always the rest pose"),
            ("MOTION", "From Motion", "Inferred from the motion and the anatomy"),
            ("FRAME", "Frame", "Its pose on a chosen frame"),
            ("CURRENT", "Current Pose", "The pose that it is in now"),
        ],
    )
    reference_frame: IntProperty(
        name="Frame", description="A frame on which the source stands straight", default=1
    )
    target_reference: EnumProperty(
        name="Target Stance",
        description="The pose in which the target stands straight. Its limbs may point anywhere",
        items=[
            ("AUTO", "Automatic", "The rest pose if it stands, otherwise inferred from its action"),
            ("CURRENT", "Current Pose", "The pose that it is in now"),
        ],
    )
    action_name: StringProperty(
        name="Action", description="The new action's name. Empty names it after clip and target"
    )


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


class LIMBWISE_PG_retarget(RetargetProperties, bpy.types.PropertyGroup):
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
