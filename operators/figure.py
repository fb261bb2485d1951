"""Add > Armature > Limbwise Figure."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty

BUILDS = (
    ("AVERAGE", "Average", "An adult of ordinary proportions"),
    ("LONG_LIMBS", "Long Limbs", "Long arms and legs on a short torso"),
    ("SHORT_LIMBS", "Short Limbs", "Short arms and legs on a long torso"),
    ("STOUT", "Stout", "A round belly on short, thick legs, which the arms have to clear"),
)


class LIMBWISE_OT_add_figure(bpy.types.Operator):
    bl_idname = "limbwise.add_figure"
    bl_label = "Limbwise Figure"
    bl_description = "Add a skinned mannequin at the 3D cursor, ready to pose or to retarget onto"
    bl_options = {"REGISTER", "UNDO"}

    build: EnumProperty(name="Build", description="The figure's proportions", items=BUILDS)
    use_ik: BoolProperty(
        name="IK Rig",
        description="Give the arms and legs IK controls and poles",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        collection = context.collection
        if collection.library or collection.override_library:
            cls.poll_message_set("The active collection is linked. Pick a local one")
            return False
        if not context.view_layer.active_layer_collection.is_visible:
            cls.poll_message_set("The active collection is hidden. Show it, or pick another")
            return False
        return True

    def execute(self, context: Any) -> set[Any]:
        from ..bridge.figure import add_figure

        add_figure(self.build, tuple(context.scene.cursor.location), self.use_ik)
        return {"FINISHED"}


classes = (LIMBWISE_OT_add_figure,)
