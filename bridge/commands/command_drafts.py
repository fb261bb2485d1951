"""A command into the editor's fields, and out of them again."""

import json
from typing import Any

import numpy as np

from ...motion.commands.command import Command, Parameter
from ..stored.command_steps import read_step


def open_draft(desk: Any, command: Command) -> None:
    close_draft(desk)
    desk.editing = desk.title = command.name
    desk.category, desk.description = command.category, command.description
    desk.human_ranges = command.human_ranges
    for step in command.steps:
        desk.steps.add().text = json.dumps(step)
    for parameter in command.parameters:
        item = desk.parameters.add()
        item.name, item.unit = parameter.name, parameter.unit
        item.default, item.low, item.high = parameter.default, parameter.low, parameter.high


def read_draft(desk: Any) -> Command:
    """Unchecked: saving checks it."""
    parameters = tuple(
        Parameter(item.name, item.unit, *map(_typed, (item.default, item.low, item.high)))
        for item in desk.parameters
    )
    steps = tuple(read_step(item) for item in desk.steps)
    return Command(
        desk.title, steps, desk.category, desk.description, parameters, desk.human_ranges
    )


def close_draft(desk: Any) -> None:
    desk.editing, desk.active_step, desk.active_parameter = "", 0, 0
    desk.steps.clear()
    desk.parameters.clear()


def _typed(number: float) -> float:
    """The number as it was typed, before Blender stored it in single precision."""
    return float(str(np.float32(number)))
