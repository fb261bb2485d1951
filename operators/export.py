"""Write the target's clips to a file, as the command line does."""

import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..bridge.export.options import ExportOptions
from ..bridge.files.formats import EXPORTABLE
from ..bridge.option_properties import fill_from_settings, with_options
from ..bridge.stored.export import VERSION
from ..bridge.versions import assigned_action
from ..motion.option_record import read_options
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from .base import FRESH, TaskOperator
from .retarget import picked_armature

HIDDEN: set[Any] = {"HIDDEN", *FRESH}


@with_options(ExportOptions)
class LIMBWISE_OT_export_clips(TaskOperator):
    bl_idname = "limbwise.export_clips"
    bl_label = "Export Clips"
    bl_description = "Write the target and its clips to a file for a game engine"
    bl_options: set[Any] = set()

    filepath: StringProperty(
        name="File",
        description="The file to write. Its ending gives the format",
        subtype="FILE_PATH",
    )
    target: StringProperty(
        name="Target", description="The character. Empty takes the Retarget panel's", options=HIDDEN
    )
    character: StringProperty(
        name="Character File",
        description="The file that it was imported from. Empty takes the one that it remembers",
        options=HIDDEN,
    )
    actions: StringProperty(
        name="Actions",
        description="A pattern for the names of its actions, such as Walk*. Empty takes the one "
        "that it plays",
        options=HIDDEN,
    )
    use_ticked: BoolProperty(name="Ticked", description="Take the ticked actions", options=HIDDEN)
    check_existing: BoolProperty(default=True, options=HIDDEN)
    filter_glob: StringProperty(default=";".join(f"*{end}" for end in EXPORTABLE), options=HIDDEN)

    _browsing = False

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        settings = context.scene.limbwise_export
        fill_from_settings(self, ExportOptions, settings)
        if not self.properties.is_property_set("use_ticked"):
            self.use_ticked = settings.clips == "TICKED"
        try:
            target = self._target(context)
            actions = self._chosen(target)
        except LimbwiseError as error:
            return self.refuse(error)
        name = actions[0].name if len(actions) == 1 else f"{target.name} clips"
        name = re.sub(r'[<>:"/\\|?*]', "_", name)  # what Windows forbids
        folder = Path(self.filepath or bpy.data.filepath or Path.home() / name).parent
        self.filepath = str(folder / f"{name}.{settings.format.lower()}")
        context.window_manager.fileselect_add(self)
        self._browsing = True
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[Any]:
        """The file browser's button starts it in slices. A script waits for it."""
        browsed, self._browsing = self._browsing, False
        return self.start(context) if browsed else super().execute(context)

    def cancel(self, context: bpy.types.Context) -> None:
        if not self._browsing:  # Blender calls this for the browser's Cancel too
            super().cancel(context)

    def check(self, context: bpy.types.Context) -> bool:
        """The file browser's hook, so that it warns of the file that will really be replaced."""
        path = Path(self.filepath)
        if (
            self.filepath.endswith(("/", "\\"))
            or not path.name
            or path.suffix.lower() in EXPORTABLE
        ):
            return False
        self.filepath += "." + context.scene.limbwise_export.format.lower()
        return True

    def task(self, context: bpy.types.Context) -> Task[None]:
        from ..bridge.export.exporting import export_task
        from ..bridge.export.playing import whole_action

        settings, target = context.scene.limbwise_export, self._target(context)
        if settings.version > VERSION:
            raise LimbwiseError("This scene's export is from a newer Limbwise. Update the add-on")
        path = Path(bpy.path.abspath(self.filepath))
        if path.suffix.lower() not in EXPORTABLE:
            raise LimbwiseError(f"End the name '{path.name}' in one of {', '.join(EXPORTABLE)}")
        own = self.character or target.limbwise_character_file
        character = Path(bpy.path.abspath(own, library=target.library)) if own else None
        clips = [whole_action(action) for action in self._chosen(target)]
        options = read_options(ExportOptions, self)
        warnings = yield from export_task(path, target, clips, options, character)
        count = f"{len(clips)} clips" if len(clips) > 1 else f"'{clips[0].name}'"
        settings.summary, settings.warnings = f"Wrote {count} to {path.name}", "\n".join(warnings)
        self.report({"INFO"}, settings.summary)
        for warning in warnings:
            self.report({"WARNING"}, warning)

    def _target(self, context: bpy.types.Context) -> bpy.types.Object:
        return picked_armature(self.target, context.scene.limbwise_retarget.target, "target")

    def _chosen(self, target: bpy.types.Object) -> list[bpy.types.Action]:
        from ..bridge.files.actions import actions_for

        if self.actions:
            chosen = [a for a in actions_for(target) if fnmatchcase(a.name, self.actions)]
            cause = f"No action for '{target.name}' is named like '{self.actions}'. Change that"
        elif self.use_ticked:
            chosen = [action for action in actions_for(target) if action.limbwise_in_export]
            cause = f"No action for '{target.name}' is ticked. Tick some in the Export list"
        else:
            playing = assigned_action(target)
            chosen = [playing] if playing else []
            cause = f"'{target.name}' has no action. Retarget a clip onto it, or assign one"
        if not chosen:
            raise LimbwiseError(cause)
        return chosen


classes = (LIMBWISE_OT_export_clips,)
