"""Where an armature keeps the corrections to its bone map."""

from typing import Any

import bpy
from bpy.props import StringProperty

Object: Any = bpy.types.Object


def register() -> None:
    # On the object, not its data, so that a library override can hold corrections of its own.
    Object.limbwise_bone_map = StringProperty(  # type: ignore[func-returns-value]
        name="Bone Map",
        description="Corrections to the recognised bone map, as versioned JSON",
        options={"HIDDEN"},
        override={"LIBRARY_OVERRIDABLE"},
    )


def unregister() -> None:
    del Object.limbwise_bone_map
