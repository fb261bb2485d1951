"""Runs Blender's importers and exporters in a passing scene, with errors that name the cause."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ...solvers.errors import LimbwiseError
from ..console import silenced
from .actions import keeping_poses


def call(operator: Any, failure: str, **arguments: Any) -> None:
    """Run one of Blender's file operators. `failure` has a {} for the reason that it gives."""
    try:
        operator.get_rna_type()
    except KeyError:
        reason = "its add-on for this format is switched off in the Preferences"
        raise LimbwiseError(failure.replace("{}", reason)) from None
    try:
        with silenced():
            outcome = operator(**arguments)
    except RuntimeError as error:
        lines = [line for line in str(error).splitlines() if line.strip()]
        reason = [line for line in lines if not line.startswith("Location:")][-1]
        reason = re.sub(r"^(\w*(Error|Exception): )+", "", reason.strip()).rstrip(".")[:300]
        raise LimbwiseError(failure.replace("{}", reason)) from None
    if "FINISHED" not in outcome:
        raise LimbwiseError(failure.replace("{}", "it gave no reason"))


def all_data() -> set[bpy.types.ID]:
    kinds = [kind.identifier for kind in bpy.data.bl_rna.properties if kind.type == "COLLECTION"]
    return {data for kind in kinds for data in getattr(bpy.data, kind)}


@contextmanager
def scene_window(scene: bpy.types.Scene | None = None) -> Iterator[None]:
    """Importers fill the window's scene, and change its selection, mode, frame and rate."""
    # On 4.2, writing to bpy.context.window itself can crash once Rigify has generated a rig.
    windows = bpy.context.window_manager.windows
    window = next((window for window in windows if window == bpy.context.window), windows[0])
    home, layer = window.scene, window.view_layer
    with keeping_poses([thing for thing in home.objects if thing.animation_data]):
        try:
            window.scene = scene or home
            with bpy.context.temp_override(window=window):
                yield
        finally:
            window.scene, window.view_layer = home, layer
            layer.update()  # coming back plays the frame again, over poses that are not keyed


@contextmanager
def passing_scene() -> Iterator[bpy.types.Scene]:
    """An empty scene, as the context's. All that is made meanwhile is removed afterwards."""
    before = all_data()
    try:
        scene = bpy.data.scenes.new("Limbwise")
        with scene_window(scene):
            yield scene
    finally:
        bpy.data.batch_remove(all_data() - before)


def unreadable(path: Path) -> str:
    return f"Blender cannot read '{path.name}': {{}}. Check the file, or export it again"


@contextmanager
def editing_bones(armature: Any) -> Iterator[Any]:
    """The edit bones of an armature in the passing scene."""
    bpy.context.view_layer.objects.active = armature
    with bpy.context.temp_override(active_object=armature, object=armature):
        bpy.ops.object.mode_set(mode="EDIT")
        try:
            yield armature.data.edit_bones
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")
