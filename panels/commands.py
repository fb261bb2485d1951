"""The Commands panel, and the menu of commands by category."""

from typing import Any

import bpy

from ..operators.commands import draw_keying
from .base import SidebarPanel, offer_pose_mode, paragraph

MOST_PROBLEMS = 4


def _library() -> Any:
    from ..bridge.commands.command_files import load_library

    return load_library()


def _entry(layout: Any, name: str, **look: Any) -> None:
    layout.operator(
        "limbwise.apply_command", **{"text": name, "translate": False} | look
    ).name = name


class LIMBWISE_MT_commands(bpy.types.Menu):
    bl_label = "Pose Commands"
    bl_description = "Pose the armature with a named command. Type to search"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        categories: dict[str, list[str]] = {}
        for command in _library().commands():
            categories.setdefault(command.category, []).append(command.name)
        # Short categories share a column, as in Blender's own menu of modifiers.
        row, column, room = layout.row(), layout, 0
        tallest = max(18, sum(len(names) + 2 for names in categories.values()) // 5)
        for category, names in categories.items():
            for first in range(0, len(names), tallest):
                part = names[first : first + tallest]
                if len(part) + 2 > room:
                    column, room = row.column(), tallest + 2
                else:
                    column.separator(factor=2, type="SPACE")
                room -= len(part) + 2
                column.label(text=category, translate=False)
                column.separator()
                for name in part:
                    _entry(column, name)


def _search_button(layout: Any, **look: Any) -> None:
    search = layout.operator("wm.search_single_menu", icon="VIEWZOOM", **look)
    search.menu_idname = LIMBWISE_MT_commands.__name__


class LIMBWISE_PT_commands(SidebarPanel):
    bl_label = "Commands"
    bl_order = 5
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.split_layout(), context.scene.limbwise_commands
        offer_pose_mode(layout, context)
        row = layout.row(align=True)
        row.operator_context = "INVOKE_REGION_WIN"
        row.operator("limbwise.command_gallery", text="Gallery", icon="ASSET_MANAGER")
        row.menu("LIMBWISE_MT_commands", text="List")
        _search_button(row, text="")
        layout.prop(settings, "target", placeholder="3D Cursor")
        layout.prop(settings, "only_selected")
        draw_keying(layout, settings, context)
        if context.window_manager.limbwise_commands.recorded_start:
            box = layout.box()
            box.label(text="Recording: pose the rig", icon="REC")
            row = box.row(align=True)
            row.operator("limbwise.command_record_finish", text="Finish", icon="CHECKMARK")
            row.operator("limbwise.command_record_cancel", text="Cancel", icon="X")
        else:
            row = layout.row(align=True)
            row.operator("limbwise.command_record", text="Record", icon="REC")
            capture = row.operator("limbwise.command_capture", text="Capture", icon="ADD")
            capture.only_selected = settings.only_selected
        self._draw_problems(context)

    def _draw_problems(self, context: Any) -> None:
        problems = _library().problems
        if not problems:
            return
        column = self.layout.box().column()
        for problem in problems[:MOST_PROBLEMS]:
            paragraph(column, context, problem.message, "ERROR")
        if len(problems) > MOST_PROBLEMS:
            column.label(text=f"And {len(problems) - MOST_PROBLEMS} more")
        column.operator("limbwise.command_folder", text="Open Folder", icon="FILE_FOLDER")


class LIMBWISE_PT_commands_library(SidebarPanel):
    bl_label = "Library"
    bl_parent_id = "LIMBWISE_PT_commands"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not context.window_manager.limbwise_commands.editing  # the editor takes its place

    def draw(self, context: Any) -> None:
        layout, desk = self.layout, context.window_manager.limbwise_commands
        command = _library().get(desk.chosen)
        row = layout.row(align=True)
        row.prop(desk, "chosen", text="", placeholder="Choose a Command")
        if command:
            _entry(row, command.name, text="", icon="PLAY")
            row = layout.row(align=True)
            row.operator("limbwise.command_duplicate", text="Duplicate")
            if command.built_in:
                layout.label(text="Built in: edit a duplicate", icon="LOCKED")
            else:
                row.operator("limbwise.command_edit", text="Edit")
                row = layout.row(align=True)
                row.operator("limbwise.command_rename", text="Rename")
                row.operator("limbwise.command_delete", text="Delete")
        row = layout.row(align=True)
        row.operator("limbwise.command_import", text="Import")
        if command:
            row.operator("limbwise.command_export", text="Export")
        row.operator("limbwise.command_folder", text="", icon="FILE_FOLDER")


def draw_pose_menu(menu: Any, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.operator_context = "INVOKE_REGION_WIN"
    menu.layout.operator("limbwise.command_gallery")
    menu.layout.menu("LIMBWISE_MT_commands")


classes = (LIMBWISE_MT_commands, LIMBWISE_PT_commands, LIMBWISE_PT_commands_library)


def register() -> None:
    bpy.types.VIEW3D_MT_pose.append(draw_pose_menu)


def unregister() -> None:
    bpy.types.VIEW3D_MT_pose.remove(draw_pose_menu)
