"""The list of a command's steps, with the active one's fields below it."""

from typing import Any

import bpy

from ..bridge.stored.command_steps import NUMBERS, read_step
from .base import SidebarPanel

MOVES: Any = (("UP", "TRIA_UP"), ("DOWN", "TRIA_DOWN"))
WHEN_EMPTY = {"space": "parent", "unit": "leg lengths", "from": "the limb", "only": "both sides"}
ICONS = {
    "rotate": "DRIVER_ROTATIONAL_DIFFERENCE",
    "translate": "EMPTY_ARROWS",
    "position": "CON_KINEMATIC",
    "aim": "CON_TRACKTO",
    "run": "PLAY",
}


class LIMBWISE_UL_command_steps(bpy.types.UIList):
    def draw_item(
        self,
        context: Any,
        layout: Any,
        desk: Any,
        item: Any,
        icon: int,
        holder: Any,
        active: str,
        index: int,
    ) -> None:
        from ..motion.commands.command import summary

        step = read_step(item)
        layout.label(text=f"{index + 1}  {summary(step)}", icon=ICONS[step["do"]], translate=False)


class LIMBWISE_UL_command_parameters(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, desk: Any, item: Any, icon: int, holder: Any, active: str
    ) -> None:
        layout.prop(item, "label", text="", emboss=False)


class EditorPanel(SidebarPanel):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.window_manager.limbwise_commands.editing)


class LIMBWISE_PT_commands_editor(EditorPanel):
    bl_label = "Edit Command"
    bl_parent_id = "LIMBWISE_PT_commands"
    bl_order = 1

    def draw(self, context: Any) -> None:
        layout, desk = self.split_layout(), context.window_manager.limbwise_commands
        row = layout.row(align=True)
        row.operator("limbwise.command_save", icon="CHECKMARK")
        row.operator("limbwise.command_discard", icon="X")
        column = layout.column()
        for name in ("title", "category", "description", "human_ranges"):
            column.prop(desk, name)
        row = layout.row()
        row.template_list("LIMBWISE_UL_command_steps", "", desk, "steps", desk, "active_step")
        buttons = row.column(align=True)
        buttons.operator_menu_enum("limbwise.command_step_add", "kind", text="", icon="ADD")
        buttons.operator("limbwise.command_step_remove", text="", icon="REMOVE")
        buttons.separator()
        for direction, icon in MOVES:
            move = buttons.operator("limbwise.command_step_move", text="", icon=icon)
            move.direction = direction
        if 0 <= desk.active_step < len(desk.steps):
            _draw_step(layout.column(), desk.steps[desk.active_step], bool(desk.parameters))


def _draw_step(layout: Any, item: Any, has_parameters: bool) -> None:
    from ..motion.commands.command import fields_of

    step = read_step(item)
    unused = {"shape", "parameters"}
    if step.get("mode") == "relative":
        unused |= {"at", "on", "anchor", "clear"}
    if not step.get("joint", "").startswith("shoulder"):
        unused.add("clear")
    for name in (*fields_of(step), "both_sides"):
        if name in NUMBERS and name not in unused:
            _draw_number(layout, item, name, step.get(name), has_parameters)
        elif name not in unused:
            layout.prop(item, f"step_{name}", placeholder=WHEN_EMPTY.get(name, ""))


def _draw_number(layout: Any, item: Any, name: str, value: Any, has_parameters: bool) -> None:
    if isinstance(value, dict):
        column = layout.column(align=True)
        column.prop(item, f"step_{name}_parameter", text=NUMBERS[name][0])
        column.prop(item, f"step_{name}_times")
        column.prop(item, f"step_{name}_plus")
        return
    row = layout.row(align=True)
    row.prop(item, f"step_{name}")
    if has_parameters:
        row.prop(item, f"step_{name}_parameter", text="", icon="LINKED", icon_only=True)


class LIMBWISE_PT_commands_parameters(EditorPanel):
    bl_label = "Parameters"
    bl_parent_id = "LIMBWISE_PT_commands_editor"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, desk = self.split_layout(), context.window_manager.limbwise_commands
        row = layout.row()
        row.template_list(
            "LIMBWISE_UL_command_parameters",
            "",
            desk,
            "parameters",
            desk,
            "active_parameter",
            rows=3,
        )
        buttons = row.column(align=True)
        buttons.operator("limbwise.command_parameter_add", text="", icon="ADD")
        buttons.operator("limbwise.command_parameter_remove", text="", icon="REMOVE")
        if 0 <= desk.active_parameter < len(desk.parameters):
            column = layout.column()
            for name in ("unit", "default", "low", "high"):
                column.prop(desk.parameters[desk.active_parameter], name)


classes = (
    LIMBWISE_UL_command_steps,
    LIMBWISE_UL_command_parameters,
    LIMBWISE_PT_commands_editor,
    LIMBWISE_PT_commands_parameters,
)
