"""Edit a command's steps and parameters. Nothing reaches its file before Save."""

import json
from typing import Any

from bpy.props import BoolProperty, EnumProperty

from ..solvers.errors import LimbwiseError
from .command_library import LibraryOperator, name_property

KINDS = (
    ("ROTATE", "Rotate Joint", "Flex, abduct and twist a joint of a humanoid"),
    ("TRANSLATE", "Translate Body", "Move the whole body"),
    ("POSITION", "Position Effector", "Put a hand, foot or other point somewhere, by IK"),
    ("AIM", "Aim Joint", "Turn the head, the trunk or an arm to the target"),
    ("RUN", "Run Command", "Apply another command"),
    ("ROTATE_BONE", "Rotate Bone", "Turn a named bone of any armature"),
    ("TRANSLATE_BONE", "Translate Bone", "Slide a named bone of any armature"),
    ("POSITION_BONE", "Position Bone", "Put a named bone somewhere, by IK"),
    ("AIM_BONE", "Aim Bone", "Point a named bone at the target"),
)
NEW_STEPS = {
    "ROTATE": {"joint": "shoulder.R", "mode": "relative"},
    "TRANSLATE": {"mode": "relative"},
    "POSITION": {"effector": "wrist.R", "mode": "relative"},
    "AIM": {"joint": "neck"},
    "RUN": {"command": "Stand"},
}


class EditorOperator(LibraryOperator):
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Choose one of your commands in the Library panel and press Edit")
        return bool(context.window_manager.limbwise_commands.editing)


class StepOperator(EditorOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        desk = context.window_manager.limbwise_commands
        cls.poll_message_set("Click a step in the list")
        return bool(desk.editing) and 0 <= desk.active_step < len(desk.steps)


class LIMBWISE_OT_command_edit(LibraryOperator):
    bl_idname = "limbwise.command_edit"
    bl_label = "Edit Command"
    bl_description = "Open the steps of one of your commands. Duplicate a built-in one first"

    name: name_property()

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Save or discard the command that is open")
        return not context.window_manager.limbwise_commands.editing

    def run(self, context: Any) -> None:
        from ..bridge.commands import command_drafts, command_files

        command = command_files.own(command_files.load_library(), self.chosen(context), "edited")
        command_drafts.open_draft(context.window_manager.limbwise_commands, command)


class LIMBWISE_OT_command_save(EditorOperator):
    bl_idname = "limbwise.command_save"
    bl_label = "Save"
    bl_description = "Check the steps and write them to the command's file"

    close: BoolProperty(
        name="Close", description="Leave the editor afterwards", default=True, options={"SKIP_SAVE"}
    )

    def run(self, context: Any) -> None:
        from ..bridge.commands import command_drafts, command_files

        desk = context.window_manager.limbwise_commands
        stored = command_files.load_library().get(desk.editing)  # its file may have gone since
        saved = command_files.save(command_drafts.read_draft(desk), desk.editing if stored else "")
        self.follow(context, desk.editing, saved.name)
        if self.close:
            command_drafts.close_draft(desk)
        self.report({"INFO"}, f"Saved '{saved.name}'")


class LIMBWISE_OT_command_discard(EditorOperator):
    bl_idname = "limbwise.command_discard"
    bl_label = "Discard"
    bl_description = "Leave the editor, and the command as it was last saved"

    def run(self, context: Any) -> None:
        from ..bridge.commands.command_drafts import close_draft

        close_draft(context.window_manager.limbwise_commands)


class LIMBWISE_OT_command_step_add(EditorOperator):
    bl_idname = "limbwise.command_step_add"
    bl_label = "Add Step"
    bl_description = "Add a step after the active one"

    kind: EnumProperty(name="Kind", description="What the step does", items=KINDS)

    def run(self, context: Any) -> None:
        desk = context.window_manager.limbwise_commands
        kind = self.kind.removesuffix("_BONE")
        fields = NEW_STEPS[kind]
        if kind != self.kind:
            bone = context.active_pose_bone
            fields = {"bone": bone.name if bone else ""} | {
                k: fields[k] for k in {"mode"} & {*fields}
            }
        desk.steps.add().text = json.dumps({"do": kind.lower(), **fields})
        desk.active_step = max(0, min(desk.active_step + 1, len(desk.steps) - 1))
        desk.steps.move(len(desk.steps) - 1, desk.active_step)


class LIMBWISE_OT_command_step_remove(StepOperator):
    bl_idname = "limbwise.command_step_remove"
    bl_label = "Remove Step"
    bl_description = "Remove the active step"

    def run(self, context: Any) -> None:
        desk = context.window_manager.limbwise_commands
        desk.steps.remove(desk.active_step)
        desk.active_step = max(0, min(desk.active_step, len(desk.steps) - 1))


class LIMBWISE_OT_command_step_move(StepOperator):
    bl_idname = "limbwise.command_step_move"
    bl_label = "Move Step"
    bl_description = "Do the active step earlier or later"

    direction: EnumProperty(
        name="Direction",
        description="Which way it moves in the list",
        items=(("UP", "Up", "Do it earlier"), ("DOWN", "Down", "Do it later")),
    )

    def run(self, context: Any) -> None:
        desk = context.window_manager.limbwise_commands
        index = desk.active_step + (1 if self.direction == "DOWN" else -1)
        if 0 <= index < len(desk.steps):
            desk.steps.move(desk.active_step, index)
            desk.active_step = index


class LIMBWISE_OT_command_parameter_add(EditorOperator):
    bl_idname = "limbwise.command_parameter_add"
    bl_label = "Add Parameter"
    bl_description = "Add a number that steps can use and that the redo panel shows"

    def run(self, context: Any) -> None:
        desk = context.window_manager.limbwise_commands
        names = (f"Parameter {number + 1}" for number in range(len(desk.parameters) + 1))
        name = next(name for name in names if name not in desk.parameters)
        desk.parameters.add().name = name
        desk.active_parameter = len(desk.parameters) - 1


class LIMBWISE_OT_command_parameter_remove(EditorOperator):
    bl_idname = "limbwise.command_parameter_remove"
    bl_label = "Remove Parameter"
    bl_description = "Remove the active parameter"

    @classmethod
    def poll(cls, context: Any) -> bool:
        desk = context.window_manager.limbwise_commands
        cls.poll_message_set("Click a parameter in the list")
        return bool(desk.editing) and 0 <= desk.active_parameter < len(desk.parameters)

    def run(self, context: Any) -> None:
        desk = context.window_manager.limbwise_commands
        name = desk.parameters[desk.active_parameter].name
        for index, step in enumerate(desk.steps):
            if f'"parameter": {json.dumps(name)}' in step.text:
                raise LimbwiseError(f"Step {index + 1} uses '{name}'. Clear it there first")
        desk.parameters.remove(desk.active_parameter)
        desk.active_parameter = max(0, desk.active_parameter - 1)


classes = (
    LIMBWISE_OT_command_edit,
    LIMBWISE_OT_command_save,
    LIMBWISE_OT_command_discard,
    LIMBWISE_OT_command_step_add,
    LIMBWISE_OT_command_step_remove,
    LIMBWISE_OT_command_step_move,
    LIMBWISE_OT_command_parameter_add,
    LIMBWISE_OT_command_parameter_remove,
)
