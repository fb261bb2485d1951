"""Reach: put a bone somewhere in one step."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, StringProperty

from ..bridge.stored.locks import HELD_AXES
from ..solvers.errors import LimbwiseError
from .base import FRESH, CheckedOperator, bone_or_active, posed_armature
from .pull_properties import PullProperties

TARGETS = (
    ("LOCATION", "Numbers", "A location and rotation that you type"),
    ("CURSOR", "3D Cursor", "Where the 3D cursor is, and how it is turned"),
    ("OBJECT", "Object", "Where an object is, and how it is turned"),
)


class LIMBWISE_OT_reach(PullProperties, CheckedOperator):
    """Bring a bone to the 3D cursor, an object or a typed place, while the locks hold"""

    bl_idname = "limbwise.reach"
    bl_label = "Reach"

    bone: StringProperty(
        name="Bone",
        description="The bone whose head goes there; by default the active one",
        options=FRESH,
    )
    target: EnumProperty(name="To", description="Where the bone goes", items=TARGETS, options=FRESH)
    target_object: StringProperty(name="Object", description="The object to reach", options=FRESH)
    use_location: BoolProperty(
        name="Move", description="Bring the bone's head to the target", default=True, options=FRESH
    )
    location: FloatVectorProperty(
        name="Location", description="In world space", subtype="TRANSLATION", options=FRESH
    )
    use_rotation: BoolProperty(
        name="Turn", description="Give the bone the target's orientation too", options=FRESH
    )
    rotation: FloatVectorProperty(
        name="Rotation",
        description="In world space",
        subtype="QUATERNION",
        size=4,
        default=(1, 0, 0, 0),
        options=FRESH,
    )
    held_axes: EnumProperty(
        name="Axes",
        description="How much of the orientation counts",
        items=HELD_AXES,
        options=FRESH,
    )

    poll = classmethod(posed_armature)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        """From a button: use the sidebar's settings, and start the numbers where the bone is."""
        armature, given = context.object, self.properties.is_property_set
        self.take_sidebar_settings(armature)
        if not self.bone and context.active_pose_bone:
            self.bone = context.active_pose_bone.name
        if self.bone in armature.pose.bones and not given("location"):
            matrix = armature.matrix_world @ armature.pose.bones[self.bone].matrix
            self.location, self.rotation = matrix.translation, matrix.to_quaternion()
        if self.target == "OBJECT" and not self.target_object:
            others = [thing for thing in context.selected_objects if thing != armature]
            if not others:
                return context.window_manager.invoke_props_dialog(self)
            self.target_object = others[0].name
        return self.execute(context)

    def _target(self, context: bpy.types.Context) -> tuple[Any, Any]:
        if self.target == "LOCATION":
            return self.location, self.rotation
        if self.target == "CURSOR":
            return context.scene.cursor.matrix.decompose()[:2]
        if self.target_object not in bpy.data.objects:
            raise LimbwiseError(
                f"There is no object named '{self.target_object}'. Pick one to reach"
            )
        context.view_layer.update()
        return bpy.data.objects[self.target_object].matrix_world.decompose()[:2]

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.posing.reaching import reach

        location, rotation = self._target(context)
        numbers = [*location, *(rotation if self.use_rotation else ())]
        if not all(math.isfinite(number) and abs(number) < 1e30 for number in numbers):
            raise LimbwiseError("The target is not a number. Give a finite location and rotation")
        if self.use_rotation and not any(rotation):
            raise LimbwiseError("The rotation is all zeros. Use (1, 0, 0, 0) for no rotation")
        base = self.base or context.object.limbwise_posing.base
        warnings = reach(
            context.object,
            bone_or_active(context.object, self.bone),
            location if self.use_location else None,
            rotation if self.use_rotation else None,
            self.held_axes,
            **self.pull_settings() | {"base": base},
        )
        for warning in warnings:
            self.report({"WARNING"}, warning)

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.layout, context.object
        layout.use_property_split = True
        layout.prop_search(self, "bone", armature.data, "bones")
        layout.prop(self, "target")
        if self.target == "OBJECT":
            layout.prop_search(self, "target_object", context.scene, "objects")
        for switch, field in (("use_location", "location"), ("use_rotation", "rotation")):
            layout.prop(self, switch)
            if self.target == "LOCATION" and getattr(self, switch):
                layout.column().prop(self, field)
        if self.use_rotation:
            layout.row().prop(self, "held_axes", expand=True)
        self.draw_pull_settings(layout, armature)


classes = (LIMBWISE_OT_reach,)
