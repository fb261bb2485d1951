"""Make Path, Follow Path and Adjust Clip."""

import math
from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, FloatVectorProperty, IntProperty, StringProperty

from ..bridge.stored.timeline import ChainProperties, PathProperties, ToleranceProperties
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from .base import FRESH, bone_or_active, home_collection
from .timeline import TimelineOperator

if TYPE_CHECKING:
    from ..bridge.timeline.reworking import ToolReport

FADE = 12  # frames either side, when no range is given


class EffectorOperator(TimelineOperator):
    bone: StringProperty(
        name="Bone",
        description="The hand, foot or other bone; by default the active one",
        options=FRESH,
    )

    def effector(self, armature: bpy.types.Object) -> str:
        self.bone = bone_or_active(armature, self.bone)
        return self.bone


class LIMBWISE_OT_make_path(EffectorOperator):
    """Add a curve along the way that the bone takes now, with a few handles to reshape"""

    bl_idname = "limbwise.make_path"
    bl_label = "Make Path"

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.clip_editing import draw_path
        from ..bridge.timeline.reworking import ToolReport

        frames = self.frame_start, self.frame_end
        home = home_collection(context)
        curve = yield from draw_path(armature, self.effector(armature), *frames, home)
        context.scene.limbwise_timeline.curve = curve
        return ToolReport(f"Made '{curve.name}'. Reshape it in Edit Mode, then use Follow Path")


class LIMBWISE_OT_follow_path(
    PathProperties, ChainProperties, ToleranceProperties, EffectorOperator
):
    """Have the bone run along a curve over the range, while the rest keeps the action's style"""

    bl_idname = "limbwise.follow_path"
    bl_label = "Follow Path"

    curve: StringProperty(
        name="Curve",
        description="The curve object to follow; by default the panel's",
        options=FRESH,
    )

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.clip_editing import follow_path

        picked = context.scene.limbwise_timeline.curve
        curve = bpy.data.objects.get(self.curve) if self.curve else picked
        if curve is None:
            cause = (
                f"There is no object named '{self.curve}'" if self.curve else "No curve is chosen"
            )
            raise LimbwiseError(f"{cause}. Pick a curve, or use Make Path")
        self.curve = curve.name
        return follow_path(
            armature,
            self.effector(armature),
            curve,
            (self.frame_start, self.frame_end),
            ease=self.ease,
            timing=self.timing,
            chain=self.chain,
            tolerance=self.tolerance / 100,
        )


class LIMBWISE_OT_adjust_clip(ChainProperties, ToleranceProperties, EffectorOperator):
    """Keep the bone where you have moved it on this frame, and fade the change into the action"""

    bl_idname = "limbwise.adjust_clip"
    bl_label = "Adjust Clip"

    frame: IntProperty(
        name="Frame",
        description="When the bone is there; by default the current frame",
        options=FRESH,
    )
    location: FloatVectorProperty(
        name="Location",
        description="Where the bone's head should be, in world space; by default as posed now",
        subtype="TRANSLATION",
        options=FRESH,
    )
    use_rotation: BoolProperty(
        name="Rotation Too", description="Give the bone this orientation as well", options=FRESH
    )
    rotation: FloatVectorProperty(
        name="Rotation",
        description="In world space; by default as the bone is posed now",
        subtype="QUATERNION",
        size=4,
        default=(1, 0, 0, 0),
        options=FRESH,
    )

    def default_range(self, context: bpy.types.Context) -> tuple[int, int]:
        if not self.properties.is_property_set("frame"):
            self.frame = context.scene.frame_current
        return self.frame - FADE, self.frame + FADE

    def work(self, context: bpy.types.Context, armature: bpy.types.Object) -> Task["ToolReport"]:
        from ..bridge.timeline.clip_editing import adjust_clip, posed_place

        bone = self.effector(armature)
        for name, value in zip(("location", "rotation"), posed_place(armature, bone), strict=True):
            if not self.properties.is_property_set(name):
                setattr(self, name, value)
        numbers = [*self.location, *(self.rotation if self.use_rotation else ())]
        if not all(math.isfinite(number) and abs(number) < 1e30 for number in numbers):
            raise LimbwiseError("The place is not a number. Give a finite location and rotation")
        if self.use_rotation and not any(self.rotation):
            raise LimbwiseError("The rotation is all zeros. Use (1, 0, 0, 0) for no rotation")
        return adjust_clip(
            armature,
            bone,
            self.frame,
            (self.frame_start, self.frame_end),
            location=tuple(self.location),
            rotation=tuple(self.rotation) if self.use_rotation else None,
            chain=self.chain,
            tolerance=self.tolerance / 100,
        )


classes = (LIMBWISE_OT_make_path, LIMBWISE_OT_follow_path, LIMBWISE_OT_adjust_clip)
