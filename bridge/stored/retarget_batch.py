"""The Batch sub-panel's settings, and the outcome of its last run."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

VERSION = 1
# From 4.5 on, a field has to declare that it understands paths that begin with //.
RELATIVE: set[Any] = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5, 0) else set()


class LIMBWISE_PG_batch_outcome(bpy.types.PropertyGroup):
    action: StringProperty(name="Action", description="What was made. Empty if the clip failed")
    message: StringProperty(name="Message", description="Its measures and notes, or why it failed")
    has_warning: BoolProperty(name="Warning", description="The result needs a look")


class LIMBWISE_PG_batch(bpy.types.PropertyGroup):
    version: IntProperty(name="Version", description="Of this stored form", default=1)
    clips: EnumProperty(
        name="Clips",
        description="Where the clips come from",
        items=[
            ("ACTIONS", "Actions", "The ticked actions of this file, played on the source"),
            (
                "FOLDER",
                "Folder",
                "Every BVH, FBX, glTF, VRM, VRMA and .blend file in or below a folder",
            ),
        ],
    )
    folder: StringProperty(
        name="Folder", description="The folder of clips", subtype="DIR_PATH", options=RELATIVE
    )
    source_map: StringProperty(
        name="Bone Map",
        description="A saved bone map for the folder's clips. Empty recognises their bones, "
        "with the Source's corrections where the skeleton is the same",
        subtype="FILE_PATH",
        options=RELATIVE,
    )
    active_action: IntProperty(name="Active Action", description="Tick an action to retarget it")
    outcomes: CollectionProperty(type=LIMBWISE_PG_batch_outcome)
    active_outcome: IntProperty(name="Active Clip", description="Click a clip to see how it went")


classes = (LIMBWISE_PG_batch_outcome, LIMBWISE_PG_batch)


def register() -> None:
    bpy.types.Scene.limbwise_batch = PointerProperty(
        name="Limbwise Batch", description="Settings for many clips", type=LIMBWISE_PG_batch
    )
    bpy.types.Action.limbwise_in_batch = BoolProperty(
        name="In Batch", description="Retarget All takes this action", options=set()
    )


def unregister() -> None:
    del bpy.types.Action.limbwise_in_batch
    del bpy.types.Scene.limbwise_batch
