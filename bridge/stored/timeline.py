"""The Timeline panel's settings, kept with the scene. Its operators take the same properties."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty

from .locks import AUTO, CHAINS

OPTIONS: dict[str, Any] = {"options": {"SKIP_SAVE"}}  # a script's defaults stay the defaults
RANGES = (
    ("ACTION", "Action", "From the action's first key to its last", 0),
    ("SCENE", "Scene", "The scene's frames, or its preview range if that is on", 1),
    ("CUSTOM", "Custom", "Frames that you type", 2),
)
METHODS = (
    ("AUTO", "Automatic", "Contacts where there is a key on most frames, and otherwise keys", 0),
    ("KEYS", "Keys", "What is in the same place on neighbouring keys stays there between them", 1),
    ("CONTACTS", "Contacts", "Heels and toes that are low and nearly still, as in capture", 2),
)
TIMINGS = (
    ("ACTION", "As in the Action", "Speed up, slow down and pause as the bone does now", 0),
    ("EVEN", "Even", "The same speed all the way", 1),
    ("EASE", "Ease In and Out", "Start and end at rest", 2),
)


class RangeProperties:
    frame_start: IntProperty(
        name="Start", description="The first frame to work on", default=1, **OPTIONS
    )
    frame_end: IntProperty(
        name="End", description="The last frame to work on", default=25, **OPTIONS
    )


class ToleranceProperties:
    tolerance: FloatProperty(
        name="Tolerance",
        description="How far a held bone may stray between keys, as a share of a leg's length. "
        "The default is under half a millimetre on a person; more gives fewer keys",
        subtype="PERCENTAGE",
        default=0.05,
        min=0.005,
        max=10,
        soft_max=1,
        precision=3,
        step=1,
        **OPTIONS,
    )


class PlantProperties:
    method: EnumProperty(
        name="Find By", description="What counts as a plant", items=METHODS, **OPTIONS
    )
    key_distance: FloatProperty(
        name="Key Distance",
        description="How far apart a bone may be on two keys and still count as staying put, "
        "as a share of a leg's length",
        subtype="PERCENTAGE",
        default=2,
        min=0.01,
        max=50,
        soft_max=10,
        precision=1,
        **OPTIONS,
    )
    leniency: FloatProperty(
        name="Slide Leniency",
        description="How fast a foot may slide and still count as planted. "
        "1 suits clean capture; raise it if plants are missed, lower it if steps stick",
        default=2,
        min=0.25,
        max=8,
        soft_max=4,
        precision=1,
        **OPTIONS,
    )
    selected_only: BoolProperty(
        name="Selected Bones Only",
        description="Look at the selected bones, in place of the feet and hands",
        **OPTIONS,
    )


class ChainProperties:
    chain: EnumProperty(
        name="Joints",
        description="The joints that may move. Feet and locked bones stay whichever you choose",
        items=(AUTO, *(item for item in CHAINS if item[0] in ("LIMB", "BODY"))),
        default="AUTO",
        **OPTIONS,
    )


class PathProperties:
    timing: EnumProperty(
        name="Timing", description="The pace along the path", items=TIMINGS, **OPTIONS
    )
    ease: IntProperty(
        name="Ease",
        description="Frames before and after the range in which the bone joins and leaves the path",
        default=6,
        min=0,
        max=10000,
        soft_max=60,
        **OPTIONS,
    )


class TimelineSettings(
    RangeProperties,
    ToleranceProperties,
    PlantProperties,
    ChainProperties,
    PathProperties,
    bpy.types.PropertyGroup,
):
    frames: EnumProperty(
        name="Frames", description="The frames to work on", items=RANGES, options=set()
    )
    curve: PointerProperty(
        name="Curve",
        description="The path for the active bone to follow",
        type=bpy.types.Object,
        poll=lambda settings, thing: thing.type == "CURVE",
    )
    fade_in: IntProperty(
        name="Fade In",
        description="Frames before the current one in which the change builds up",
        default=12,
        min=1,
        soft_max=120,
        options=set(),
    )
    fade_out: IntProperty(
        name="Fade Out",
        description="Frames after the current one in which the change dies away",
        default=12,
        min=1,
        soft_max=120,
        options=set(),
    )
    use_rotation: BoolProperty(
        name="Rotation Too",
        description="Keep the way that you turned the bone as well",
        options=set(),
    )

    def frame_range(self) -> tuple[int, int] | None:
        """None for the action's own."""
        scene = self.id_data
        if self.frames == "CUSTOM":
            return self.frame_start, self.frame_end
        if self.frames == "SCENE" and scene.use_preview_range:
            return scene.frame_preview_start, scene.frame_preview_end
        return (scene.frame_start, scene.frame_end) if self.frames == "SCENE" else None


classes = (TimelineSettings,)


def register() -> None:
    bpy.types.Scene.limbwise_timeline = PointerProperty(
        name="Timeline",
        description="The settings of Limbwise's timeline tools",
        type=TimelineSettings,
    )


def unregister() -> None:
    del bpy.types.Scene.limbwise_timeline
