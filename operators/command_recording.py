"""Make a command by posing: record a change, or capture the pose as it stands."""

from dataclasses import replace
from typing import Any

from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..bridge.stored.commands import category_property
from .base import posed_armature
from .command_library import LibraryOperator

MODES = (
    ("ABSOLUTE", "Absolute", "The joints that you moved go to where you left them, from any pose"),
    ("RELATIVE", "Relative", "The joints that you moved turn as far as you turned them"),
)


def _is_recording(operator: Any, context: Any) -> bool:
    operator.poll_message_set("Press Record first")
    return bool(context.window_manager.limbwise_commands.recorded_start)


class SavingOperator(LibraryOperator):
    name: StringProperty(
        name="Name",
        description="What the menu calls it. Empty means the next free one",
        options={"SKIP_SAVE"},
    )
    category: category_property()

    def new_name(self, usual: str) -> str:
        from ..bridge.commands.command_files import load_library

        return self.name or load_library().free_name(usual)

    def save(self, context: Any, command: Any) -> None:
        from ..bridge.commands import command_files

        saved = command_files.save(replace(command, category=self.category or command.category))
        context.window_manager.limbwise_commands.chosen = saved.name
        self.report({"INFO"}, f"Saved '{saved.name}' in {saved.category}")


class LIMBWISE_OT_command_capture(SavingOperator):
    bl_idname = "limbwise.command_capture"
    bl_label = "Capture Pose"
    bl_description = "Save the pose as it stands as a command of your own"

    only_selected: BoolProperty(
        name="Only Selected", description="Capture only the selected bones", options={"SKIP_SAVE"}
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        return posed_armature(cls, context)

    def run(self, context: Any) -> None:
        from ..bridge.commands.command_recording import captured

        self.save(context, captured(context.object, self.new_name("Pose"), self.only_selected))


class LIMBWISE_OT_command_record(LibraryOperator):
    bl_idname = "limbwise.command_record"
    bl_label = "Record Command"
    bl_description = "Start from this pose. Pose by any means, then finish to save the change"

    @classmethod
    def poll(cls, context: Any) -> bool:
        if context.window_manager.limbwise_commands.recorded_start:
            cls.poll_message_set("Finish or cancel the recording that is under way")
            return False
        return posed_armature(cls, context)

    def run(self, context: Any) -> None:
        from ..bridge.commands.command_recording import starting_pose

        desk = context.window_manager.limbwise_commands
        desk.recorded_start = starting_pose(context.object)
        desk.recorded_rig = context.object.session_uid


class LIMBWISE_OT_command_record_finish(SavingOperator):
    bl_idname = "limbwise.command_record_finish"
    bl_label = "Finish Recording"
    bl_description = "Name what has changed since you pressed Record, and save it as a command"
    bl_property = "name"

    mode: EnumProperty(
        name="Mode", description="Whether it saves the new pose or the change", items=MODES
    )

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not (_is_recording(cls, context) and posed_armature(cls, context)):
            return False
        cls.poll_message_set("Select the armature that you began recording on, or cancel")
        return context.object.session_uid == context.window_manager.limbwise_commands.recorded_rig

    def invoke(self, context: Any, event: Any) -> set[Any]:
        return context.window_manager.invoke_props_dialog(self, confirm_text="Save")

    def run(self, context: Any) -> None:
        from ..bridge.commands.command_recording import recorded

        desk = context.window_manager.limbwise_commands
        name, relative = self.new_name("Recording"), self.mode == "RELATIVE"
        self.save(context, recorded(context.object, name, desk.recorded_start, relative))
        desk.recorded_start = ""


class LIMBWISE_OT_command_record_cancel(LibraryOperator):
    bl_idname = "limbwise.command_record_cancel"
    bl_label = "Cancel Recording"
    bl_description = "Stop recording and save nothing. The pose stays as it is"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return _is_recording(cls, context)

    def run(self, context: Any) -> None:
        context.window_manager.limbwise_commands.recorded_start = ""


classes = (
    LIMBWISE_OT_command_capture,
    LIMBWISE_OT_command_record,
    LIMBWISE_OT_command_record_finish,
    LIMBWISE_OT_command_record_cancel,
)
