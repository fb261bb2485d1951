"""Start posing, and key a whole pose."""

from typing import Any

import bpy

from ..solvers.errors import LimbwiseError
from .base import CheckedOperator, posed_armature

DRAG_TOOL = "limbwise.drag_tool"


def armature_to_pose(context: bpy.types.Context) -> Any:
    """The active armature, the one that carries the active object, or the only one shown."""
    thing = context.object
    found = thing and thing.type == "MESH" and thing.find_armature()
    while thing and thing.type != "ARMATURE":
        thing = thing.parent
    shown = [each for each in context.visible_objects if each.type == "ARMATURE"]
    return found or thing or (shown[0] if len(shown) == 1 else None)


class LIMBWISE_OT_enter_pose_mode(CheckedOperator):
    """Put the character's armature in Pose Mode, with the Drag tool"""

    bl_idname = "limbwise.enter_pose_mode"
    bl_label = "Enter Pose Mode"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Select a character, or add one with Add > Armature > Limbwise Figure")
        return armature_to_pose(context) is not None

    def run(self, context: bpy.types.Context) -> None:
        armature = armature_to_pose(context)
        if not armature.visible_get():
            raise LimbwiseError(f"'{armature.name}' is hidden. Show it in the Outliner")
        if armature.library:
            raise LimbwiseError(f"'{armature.name}' is linked. Make a library override of it")
        if context.object and context.object.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        for thing in context.selected_objects:
            thing.select_set(False)
        armature.select_set(True)
        context.view_layer.objects.active = armature
        bpy.ops.object.mode_set(mode="POSE")
        if context.space_data and context.space_data.type == "VIEW_3D":
            bpy.ops.wm.tool_set_by_id(name=DRAG_TOOL)


class LIMBWISE_OT_key_pose(CheckedOperator):
    """Key the whole body on this frame, whichever bones are selected or shown"""

    bl_idname = "limbwise.key_pose"
    bl_label = "Key Pose"

    poll = classmethod(posed_armature)

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.posing.reaching import key_pose

        for warning in key_pose(context.object):
            self.report({"WARNING"}, warning)


classes = (LIMBWISE_OT_enter_pose_mode, LIMBWISE_OT_key_pose)
