"""Generate Walk."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..bridge.units import length_text
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from .base import TaskOperator

PATHS = (
    ("STRAIGHT", "Straight", "Walk ahead from where the figure stands"),
    ("IN_PLACE", "In Place", "Walk on the spot, in whole cycles that loop"),
    ("CURVE", "Curve", "Walk along a curve, from its first point"),
)


class LIMBWISE_OT_generate_walk(TaskOperator):
    bl_idname = "limbwise.generate_walk"
    bl_label = "Generate Walk"
    bl_description = "Key a walk with planted feet on the active armature, as a new action"

    path: EnumProperty(name="Path", description="Where the figure walks", items=PATHS)
    curve: StringProperty(name="Curve", description="The curve object to walk along")
    ground: StringProperty(
        name="Ground",
        description="A mesh for the feet to land on, such as a slope or stairs. Optional",
    )
    step_length: FloatProperty(
        name="Step Length",
        description="From one heel to the other, seen from above. At 0 it follows from the cadence "
        "and speed, or suits the figure",
        subtype="DISTANCE",
        min=0,
    )
    cadence: FloatProperty(
        name="Cadence",
        description="Steps a minute. At 0 it follows from the step length and speed, or suits the "
        "figure",
        min=0,
        soft_max=200,
        step=100,
        precision=0,
    )
    speed: FloatProperty(
        name="Speed",
        description="Over the ground, seen from above. At 0 it follows from the step length and "
        "cadence",
        unit="VELOCITY",
        min=0,
    )
    step_width: FloatProperty(
        name="Step Width",
        description="How far apart the feet land, side to side. At 0 it suits the figure",
        subtype="DISTANCE",
        min=0,
        step=1,
    )
    arm_swing: FloatProperty(
        name="Arm Swing",
        description="How far the arms swing; 1 is an ordinary walk",
        subtype="FACTOR",
        default=1,
        min=0,
        soft_max=2,
        max=3,
    )
    start_and_stop: BoolProperty(
        name="Start and Stop",
        description="Set off from a stand and end in one, instead of being in stride throughout",
    )
    frame_start: IntProperty(
        name="Start",
        description="The walk's first frame. The scene's, unless given",
        default=1,
        options={"SKIP_SAVE"},
    )
    frame_end: IntProperty(
        name="End",
        description="The walk's last frame. The scene's, unless given",
        default=250,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        active = context.object
        if active and active.type == "ARMATURE" and active.mode != "EDIT":
            return True
        cls.poll_message_set("Select an armature, in Object or Pose Mode")
        return False

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.use_property_split = True
        draw_settings(layout, self, context.scene)
        column = layout.column(align=True)
        column.prop(self, "frame_start", text="Frame Start")
        column.prop(self, "frame_end")

    def task(self, context: Any) -> Task[None]:
        from ..bridge.curves import read_polyline
        from ..bridge.files.rates import scene_rate
        from ..bridge.ground import read_ground
        from ..bridge.walk import key_walk
        from ..motion.walk.generate import WalkOptions

        scene, given = context.scene, self.properties.is_property_set
        for name in ("frame_start", "frame_end"):
            if not given(name):
                setattr(self, name, getattr(scene, name))
        if self.curve and not given("path", ghost=False):
            self.path = "CURVE"
        options = WalkOptions(
            frame_start=self.frame_start,
            frame_end=self.frame_end,
            rate=scene_rate(scene),
            step=self.step_length,
            cadence=self.cadence,
            speed=self.speed,
            width=self.step_width,
            arm_swing=self.arm_swing,
            in_place=self.path == "IN_PLACE",
            start_and_stop=self.start_and_stop,
            curve=read_polyline(_named(self.curve, "curve")) if self.path == "CURVE" else None,
            ground=read_ground(_named(self.ground, "ground")) if self.ground else None,
            metres=scene.unit_settings.scale_length,
        )
        walk = yield from key_walk(context.object, options)
        self.report(
            {"WARNING" if walk.warnings else "INFO"},
            ". ".join([*walk.warnings, _summary(walk)]),
        )


def _named(name: str, use: str) -> bpy.types.Object:
    if name not in bpy.data.objects:
        fault = f"There is no object named '{name}'" if name else f"No {use} is set"
        raise LimbwiseError(f"{fault}. Pick the {use} in the Walk panel")
    return bpy.data.objects[name]


def _summary(walk: Any) -> str:
    step, speed = length_text(walk.stride.step), length_text(walk.stride.speed)
    return (
        f"Walk on frames {walk.frames[0]}-{walk.frames[-1]}: steps of {step}, "
        f"{walk.stride.cadence:.0f} a minute, {speed}/s"
    )


def draw_settings(layout: Any, settings: Any, scene: bpy.types.Scene) -> None:
    """The fields that the sidebar and the redo panel share."""
    layout.prop(settings, "path")
    if settings.path == "CURVE":
        layout.prop_search(settings, "curve", scene, "objects", icon="CURVE_DATA")
    layout.prop_search(settings, "ground", scene, "objects", icon="MESH_GRID")
    column = layout.column(align=True)
    for name in ("step_length", "cadence", "speed"):
        column.prop(settings, name)
    column.label(text="Set up to two; 0 is automatic")
    layout.prop(settings, "step_width")
    layout.prop(settings, "arm_swing")
    row = layout.row()
    row.active = settings.path != "IN_PLACE"
    row.prop(settings, "start_and_stop")


classes = (LIMBWISE_OT_generate_walk,)
