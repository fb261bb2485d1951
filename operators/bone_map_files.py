"""Save a bone map to a file, and load one."""

from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..solvers.errors import LimbwiseError, listed
from .bone_map import MapOperator, armature_property

SUFFIX = ".json"


def _path(operator: Any) -> str:
    if not bpy.path.basename(operator.filepath):
        raise LimbwiseError("No file was named. Pick one")
    return bpy.path.abspath(operator.filepath)


def _browse(operator: Any, context: Any, suggest_name: bool) -> set[Any]:
    try:
        operator.armature = operator.target(context).name
    except LimbwiseError as error:
        return operator.refuse(error)
    if suggest_name and not operator.filepath:
        operator.filepath = bpy.path.clean_name(operator.armature) + SUFFIX
    context.window_manager.fileselect_add(operator)
    return {"RUNNING_MODAL"}


def _filter_property() -> Any:
    return StringProperty(description="The files shown", default=f"*{SUFFIX}", options={"HIDDEN"})


class LIMBWISE_OT_map_save(MapOperator):
    bl_idname = "limbwise.map_save"
    bl_label = "Save Bone Map"
    bl_description = "Write the whole map to a file, for other rigs with these bones"
    bl_options: set[Any] = set()

    armature: armature_property()
    filepath: StringProperty(name="File", description="The file to write", subtype="FILE_PATH")
    filter_glob: _filter_property()
    check_existing: BoolProperty(
        description="Warn before replacing a file", default=True, options={"HIDDEN"}
    )

    def invoke(self, context: Any, event: bpy.types.Event) -> set[Any]:
        return _browse(self, context, suggest_name=True)

    def check(self, context: Any) -> bool:
        """Show the real name in the browser, so that its warning is about the right file."""
        typed = self.filepath
        if bpy.path.basename(typed):
            self.filepath = bpy.path.ensure_ext(typed, SUFFIX)
        return self.filepath != typed

    def run(self, context: Any) -> None:
        path = bpy.path.ensure_ext(_path(self), SUFFIX)
        self.open(context).save(path)
        self.report({"INFO"}, f"Saved '{bpy.path.basename(path)}'")


class LIMBWISE_OT_map_load(MapOperator):
    bl_idname = "limbwise.map_load"
    bl_label = "Load Bone Map"
    bl_description = "Replace this armature's map with one from a file"

    armature: armature_property()
    filepath: StringProperty(name="File", description="The file to read", subtype="FILE_PATH")
    filter_glob: _filter_property()

    def invoke(self, context: Any, event: bpy.types.Event) -> set[Any]:
        return _browse(self, context, suggest_name=False)

    def run(self, context: Any) -> None:
        lacking = self.open(context).load(_path(self))
        if lacking:
            names = listed(lacking, quote="")
            self.report({"WARNING"}, f"Loaded without the bones that this rig lacks: {names}")


classes = (LIMBWISE_OT_map_save, LIMBWISE_OT_map_load)
