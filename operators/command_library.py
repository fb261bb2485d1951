"""The user's commands: duplicate, rename, delete, import and export."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty

from ..solvers.errors import LimbwiseError
from .base import CheckedOperator


def name_property() -> Any:
    return StringProperty(
        name="Command",
        description="The command's name. Empty means the one chosen in the sidebar",
        options={"HIDDEN", "SKIP_SAVE"},
    )


class LibraryOperator(CheckedOperator):
    """These change files, which Blender's undo does not reach."""

    bl_options: set[Any] = set()

    def chosen(self, context: Any) -> str:
        name = self.properties.name or context.window_manager.limbwise_commands.chosen
        if not name:
            raise LimbwiseError("No command is chosen. Pick one in the Library panel")
        return name

    def follow(self, context: Any, old: str, new: str) -> None:
        """Keep the sidebar and the editor on a command that was renamed or deleted."""
        from ..motion.commands.command import name_key

        desk = context.window_manager.limbwise_commands
        desk.chosen = new
        if desk.editing and name_key(desk.editing) == name_key(old):
            desk.editing = desk.title = new


class LIMBWISE_OT_command_duplicate(LibraryOperator):
    bl_idname = "limbwise.command_duplicate"
    bl_label = "Duplicate Command"
    bl_description = "Make a copy of your own, which you can edit"

    name: name_property()

    def run(self, context: Any) -> None:
        from ..bridge.commands import command_files
        from ..motion.commands.command import USER_CATEGORY

        library = command_files.load_library()
        command = library.find(self.chosen(context))
        category = USER_CATEGORY if command.built_in else command.category
        name = library.free_name(command.name)
        command_files.save(replace(command, name=name, category=category, built_in=False))
        context.window_manager.limbwise_commands.chosen = name
        self.report({"INFO"}, f"Saved '{name}'")


class LIMBWISE_OT_command_rename(LibraryOperator):
    bl_idname = "limbwise.command_rename"
    bl_label = "Rename Command"
    bl_description = "Rename one of your commands. Those that run it follow"
    bl_property = "new_name"

    name: name_property()
    new_name: StringProperty(name="Name", description="Its new name", options={"SKIP_SAVE"})

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.new_name = self.name or context.window_manager.limbwise_commands.chosen
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: Any) -> None:
        from ..bridge.commands import command_files

        name = self.chosen(context)
        self.follow(context, name, command_files.rename(name, self.new_name).name)


class LIMBWISE_OT_command_delete(LibraryOperator):
    bl_idname = "limbwise.command_delete"
    bl_label = "Delete Command"
    bl_description = "Take one of your commands out of the library. Built-in ones stay"

    name: name_property()

    def invoke(self, context: Any, event: Any) -> set[Any]:
        name = self.name or context.window_manager.limbwise_commands.chosen
        return context.window_manager.invoke_confirm(
            self, event, title=f"Delete '{name}'?", confirm_text="Delete", icon="WARNING"
        )

    def run(self, context: Any) -> None:
        from ..bridge.commands import command_files

        name = self.chosen(context)
        kept = command_files.delete(name)
        self.follow(context, name, "")
        self.report({"INFO"}, f"Deleted '{name}'. To have it back, import {kept}")


class FileOperator(LibraryOperator):
    filepath: StringProperty(name="File", description="A command file", subtype="FILE_PATH")
    filter_glob: StringProperty(
        name="Filter", description="The files shown", default="*.json", options={"HIDDEN"}
    )

    def invoke(self, context: Any, event: Any) -> set[Any]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def path(self) -> Path:
        if not self.filepath:
            raise LimbwiseError("No file is given. Pick one")
        return Path(bpy.path.abspath(self.filepath))


class LIMBWISE_OT_command_import(FileOperator):
    bl_idname = "limbwise.command_import"
    bl_label = "Import Commands"
    bl_description = "Copy command files into your library. A name that is taken gets a number"

    files: CollectionProperty(
        name="Files",
        description="Several files in the same folder",
        type=bpy.types.OperatorFileListElement,
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def run(self, context: Any) -> None:
        from ..bridge.commands import command_files

        path = self.path()
        paths = [path.parent / file.name for file in self.files if file.name] or [path]
        errors = []
        for path in paths:
            try:
                imported = command_files.import_file(path)
            except LimbwiseError as error:
                errors.append(str(error))
                continue
            if not imported:
                self.report({"INFO"}, f"'{path.name}' is in the library already")
            for old, new in reversed(imported):
                context.window_manager.limbwise_commands.chosen = new
                if old == new:
                    self.report({"INFO"}, f"Imported '{new}'")
                else:
                    self.report({"WARNING"}, f"'{old}' is taken, so it was imported as '{new}'")
        if len(errors) == len(paths):
            raise LimbwiseError("\n".join(errors))
        for message in errors:
            self.report({"WARNING"}, message)


class LIMBWISE_OT_command_export(FileOperator):
    bl_idname = "limbwise.command_export"
    bl_label = "Export Command"
    bl_description = "Write a command to a file, with those of your own that it runs"

    name: name_property()
    check_existing: BoolProperty(
        name="Check Existing",
        description="Warn before writing over a file",
        default=True,
        options={"HIDDEN"},
    )

    def invoke(self, context: Any, event: Any) -> set[Any]:
        from ..bridge.commands.command_files import file_stem

        self.name = self.name or context.window_manager.limbwise_commands.chosen
        self.filepath = f"{file_stem(self.name)}.json"
        return super().invoke(context, event)

    def check(self, context: Any) -> bool:
        """The file browser must see the final name, to warn if that file exists."""
        typed = self.filepath
        if Path(typed).name and not typed.endswith(("/", "\\")):
            self.filepath = bpy.path.ensure_ext(typed, ".json")
        return self.filepath != typed

    def run(self, context: Any) -> None:
        from ..bridge.commands import command_files

        command_files.export_file(self.chosen(context), self.path())
        self.report({"INFO"}, f"Wrote {self.path()}")


class LIMBWISE_OT_command_folder(LibraryOperator):
    bl_idname = "limbwise.command_folder"
    bl_label = "Open Commands Folder"
    bl_description = "Show the folder that holds your commands, one file each"

    def run(self, context: Any) -> None:
        from ..bridge.commands.command_files import user_folder

        try:
            user_folder().mkdir(parents=True, exist_ok=True)
        except OSError:
            raise LimbwiseError(f"Cannot make '{user_folder()}'. Check its permissions") from None
        bpy.ops.wm.path_open(filepath=str(user_folder()))


classes = (
    LIMBWISE_OT_command_duplicate,
    LIMBWISE_OT_command_rename,
    LIMBWISE_OT_command_delete,
    LIMBWISE_OT_command_import,
    LIMBWISE_OT_command_export,
    LIMBWISE_OT_command_folder,
)
