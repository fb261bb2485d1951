"""Where an armature keeps the corrections to its bone map."""

import bpy
from bpy.props import StringProperty


def register() -> None:
    # On the object, not its data, so that a library override can hold corrections of its own.
    bpy.types.Object.limbwise_bone_map = StringProperty(
        name="Bone Map",
        description="Corrections to the recognised bone map, as versioned JSON",
        options={"HIDDEN"},
        override={"LIBRARY_OVERRIDABLE"},
    )


def unregister() -> None:
    del bpy.types.Object.limbwise_bone_map
