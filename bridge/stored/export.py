"""The Export sub-panel's settings, and what its last run said."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from ..export.options import ExportOptions
from ..option_properties import with_options
from .retarget_batch import RELATIVE

VERSION = 1
FORMATS = (
    ("GLB", "glTF (.glb)", "For Godot and the web"),
    ("FBX", "FBX (.fbx)", "For Unity and Unreal"),
    ("VRM", "VRM (.vrm)", "The character's own VRM file, with the clips added"),
    ("VRMA", "VRM Animation (.vrma)", "A humanoid's motion alone, which plays on any VRM"),
    ("BVH", "BVH (.bvh)", "One clip of the skeleton alone"),
)


def _suit_format(thing: bpy.types.Object, context: bpy.types.Context) -> None:
    """Only a file of the character's own format can be a copy of it."""
    kind = thing.limbwise_character_file.rpartition(".")[2].upper().replace("GLTF", "GLB")
    if kind in ("GLB", "FBX", "VRM"):
        context.scene.limbwise_export.format = kind


@with_options(ExportOptions)
class LIMBWISE_PG_export(bpy.types.PropertyGroup):
    version: IntProperty(name="Version", description="Of this stored form", default=1)
    format: EnumProperty(name="Format", description="The kind of file to write", items=FORMATS)
    clips: EnumProperty(
        name="Clips",
        description="Which actions go into the file",
        items=[
            ("CURRENT", "Current", "The action that the target plays"),
            ("TICKED", "Ticked", "Each ticked action, as a clip of its own in the one file"),
        ],
    )
    active_action: IntProperty(name="Active Action", description="Tick an action to export it")
    summary: StringProperty(name="Summary", description="What the last export wrote")
    warnings: StringProperty(name="Warnings", description="What needs a look, a line each")


classes = (LIMBWISE_PG_export,)


def register() -> None:
    bpy.types.Scene.limbwise_export = PointerProperty(
        name="Limbwise Export", description="Settings for writing clips", type=LIMBWISE_PG_export
    )
    bpy.types.Object.limbwise_character_file = StringProperty(
        name="Character File",
        description="The FBX, glTF or VRM file that this character was imported from. Clips are "
        "added to a copy of it, so they bind to the character that a game already has",
        subtype="FILE_PATH",
        options=RELATIVE,
        override={"LIBRARY_OVERRIDABLE"},
        update=_suit_format,
    )
    bpy.types.Action.limbwise_in_export = BoolProperty(
        name="In Export", description="Export Clips takes this action", options=set()
    )


def unregister() -> None:
    del bpy.types.Action.limbwise_in_export
    del bpy.types.Object.limbwise_character_file
    del bpy.types.Scene.limbwise_export
