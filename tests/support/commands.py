"""Write commands into the user's folder, apply them, and measure limbs by their joints."""

import json
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from limbwise.bridge.armature import read_values
from limbwise.bridge.commands import applying as commands
from limbwise.bridge.commands import command_files
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.motion.commands.moves import Use

from .scenes import activate, head, world_matrices

SAMPLE = Path(__file__).parents[1] / "samples" / "command_v1.json"
LEFT, FORWARD, UP = np.array([[1.0, 0, 0], [0, -1, 0], [0, 0, 1]])
ARM, LEG = ("upper_arm", "forearm", "hand"), ("thigh", "shin", "foot")
FIGURE = {
    f"{limb}.{side}": [f"{part}.{side}" for part in parts]
    for limb, parts in (("arm", ARM), ("leg", LEG))
    for side in "LR"
}


@pytest.fixture(autouse=True)
def no_commands_of_the_users():
    yield
    shutil.rmtree(command_files.user_folder(), ignore_errors=True)
    desk = bpy.context.window_manager.limbwise_commands
    desk.chosen = desk.editing = desk.recorded_start = ""


def document(name, *steps, **more):
    return {"format": "limbwise-command", "version": 1, "name": name, "steps": list(steps), **more}


def store(name, *steps, **more):
    path = command_files.user_folder() / f"{name}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(document(name, *steps, **more)))
    return path


def rotate(joint, mode="relative", **angles):
    return {"do": "rotate", "joint": joint, "mode": mode, **angles}


def run(command, **more):
    return {"do": "run", "command": command, **more}


def user_files():
    return {p.name: p.read_bytes() for p in command_files.user_folder().glob("*") if p.is_file()}


def posable_figure(build="AVERAGE"):
    figure = add_figure(build)
    activate(figure)
    return figure


def apply(*names, **options):
    for name in names:
        assert bpy.ops.limbwise.apply_command(name=name, **options) == {"FINISHED"}


def channels(armature):
    return np.hstack(list(read_values(armature).values()))


def segment(armature, start, end):
    return head(armature, end) - head(armature, start)


def degrees(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), np.dot(a, b)))


def report_of(figure, name, **use):
    library = command_files.load_library()
    return commands.apply(open_rig(figure), library, library.find(name), Use(**use))


def heads(armature):
    return world_matrices(armature)[:, :3, 3]
