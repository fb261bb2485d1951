"""The Commands panel's settings, a recording under way, and the command being edited."""

import json
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from .command_steps import LIMBWISE_PG_command_step, command_names

VERSION = 1
UNITS = (
    ("degrees", "Degrees", "An angle"),
    ("leg lengths", "Leg Lengths", "A distance, as a share of hip to ankle"),
    ("arm lengths", "Arm Lengths", "A distance, as a share of shoulder to wrist"),
    ("factor", "Factor", "A plain number"),
)


class Options:
    """What the sidebar's settings and the operator share. One use must not leak into the next."""

    only_selected: BoolProperty(
        name="Only Selected", description="Move only the selected bones", options={"SKIP_SAVE"}
    )
    key: BoolProperty(
        name="Insert Keys", description="Key the pose on the current frame", options={"SKIP_SAVE"}
    )
    advance: IntProperty(
        name="Advance",
        description="After keying, go on this many frames, ready for the next command",
        min=0,
        soft_max=100,
        max=100_000,
        options={"SKIP_SAVE"},
    )


class LIMBWISE_PG_commands(Options, bpy.types.PropertyGroup):
    version: IntProperty(
        name="Version", description="The form that these settings are stored in", default=1
    )
    target: PointerProperty(
        name="Target",
        description="What Look At, Point At and Reach For aim at. Empty means the 3D cursor",
        type=bpy.types.Object,
    )


def _rename_uses(parameter: Any, name: str) -> None:
    """Steps follow a parameter when it is renamed."""
    old = _stored_name(parameter)
    for step in parameter.id_data.limbwise_commands.steps if old else ():
        step.text = step.text.replace(*(f'"parameter": {json.dumps(n)}' for n in (old, name)))
    parameter.name = name


def _stored_name(parameter: Any) -> str:
    return parameter.name


class LIMBWISE_PG_command_parameter(bpy.types.PropertyGroup):
    label: StringProperty(
        name="Name",
        description="What the redo panel calls it",
        get=_stored_name,
        set=_rename_uses,
    )
    unit: EnumProperty(name="Unit", description="What kind of number it is", items=UNITS)
    default: FloatProperty(name="Default", description="Its value unless changed on use")
    low: FloatProperty(name="Min", description="The least that it may be", default=-1e4)
    high: FloatProperty(name="Max", description="The most that it may be", default=1e4)


def _categories(self: Any, context: Any, text: str) -> list[str]:
    from ..commands.command_files import load_library

    return list(dict.fromkeys(command.category for command in load_library().commands()))


def category_property(**more: Any) -> Any:
    return StringProperty(
        name="Category",
        description="The menu that it is listed in. Type a new name for a new one",
        default="My Commands",
        search=_categories,
        **more,
    )


class LIMBWISE_PG_command_desk(bpy.types.PropertyGroup):
    """Work in hand. It is on the window manager, so undo leaves it alone and no file keeps it."""

    chosen: StringProperty(
        name="Command",
        description="The command that the buttons below act on",
        search=command_names,
    )
    recorded_rig: IntProperty(name="Rig", description="Identifies the armature being recorded")
    recorded_start: StringProperty(name="Start", description="The pose that recording began in")
    editing: StringProperty(name="Editing", description="The stored name of the open command")
    title: StringProperty(name="Name", description="What the menu calls it")
    category: category_property()
    description: StringProperty(name="Tooltip", description="What the menu says that it does")
    human_ranges: BoolProperty(
        name="Human Ranges",
        description="Keep joints within what a person can do. Bones' own limits hold either way",
    )
    steps: CollectionProperty(
        name="Steps", description="What it does, in order", type=LIMBWISE_PG_command_step
    )
    active_step: IntProperty(name="Step", description="The step shown below the list")
    parameters: CollectionProperty(
        name="Parameters",
        description="Numbers that can be changed each time that it is used",
        type=LIMBWISE_PG_command_parameter,
    )
    active_parameter: IntProperty(name="Parameter", description="The one shown below the list")


classes = (LIMBWISE_PG_commands, LIMBWISE_PG_command_parameter, LIMBWISE_PG_command_desk)


def register() -> None:
    scene: Any = bpy.types.Scene
    manager: Any = bpy.types.WindowManager
    scene.limbwise_commands = PointerProperty(
        name="Commands", description="How commands are applied", type=LIMBWISE_PG_commands
    )
    manager.limbwise_commands = PointerProperty(
        name="Commands", description="Recording and editing", type=LIMBWISE_PG_command_desk
    )


def unregister() -> None:
    delattr(bpy.types.Scene, "limbwise_commands")
    delattr(bpy.types.WindowManager, "limbwise_commands")
