"""A mesh with its modifiers applied and its shape keys kept, which Blender itself will not do."""

from typing import Any

import bpy
import numpy as np

from ...solvers.errors import listed
from ..armature import read_floats

MOVING_MODIFIERS = {"LATTICE", "MESH_DEFORM", "SURFACE_DEFORM", "HOOK", "CLOTH", "SOFT_BODY"}
MOVING_MODIFIERS |= {"CORRECTIVE_SMOOTH", "CURVE", "WAVE"}


def baked_copy(thing: bpy.types.Object, stage: bpy.types.Scene) -> tuple[Any, list[str]]:
    """A new object that has no modifiers, and warnings. `stage` is the context's scene."""
    work: Any = thing.copy()
    work.data, work.hide_viewport, work.show_only_shape_key = thing.data.copy(), False, False
    work.animation_data_clear()
    stage.collection.objects.link(work)
    for modifier in list(work.modifiers):
        if modifier.type == "ARMATURE" or not modifier.show_viewport:
            work.modifiers.remove(modifier)
    keys = getattr(work.data, "shape_keys", None)
    if keys:
        keys.animation_data_clear()
    if work.type == "MESH" and not work.modifiers:
        return work, []

    blocks = list(keys.key_blocks)[1:] if keys and work.type == "MESH" else []
    settings = [(b.name, b.slider_min, b.slider_max, 0.0 if b.mute else b.value) for b in blocks]
    for block in blocks:
        block.slider_min, block.slider_max, block.value, block.mute = 0, 1, 0, False
    graph = bpy.context.evaluated_depsgraph_get()
    mesh = bpy.data.meshes.new_from_object(
        work.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph
    )
    baked = bpy.data.objects.new(thing.name, mesh)
    stage.collection.objects.link(baked)
    if blocks:
        baked.shape_key_add(name=keys.key_blocks[0].name)
    lost = []
    for block, (name, low, high, value) in zip(blocks, settings, strict=True):
        points = _points_with(work, block)
        if len(points) != len(mesh.vertices):
            lost.append(name)
            continue
        added: Any = baked.shape_key_add(name=name, from_mix=False)
        added.data.foreach_set("co", points.astype(np.float32).ravel())
        added.slider_min, added.slider_max, added.value = low, high, value
    warnings = _warnings(thing.name, work, lost)
    stage.collection.objects.unlink(work)
    return baked, warnings


def _points_with(work: Any, block: Any) -> np.ndarray:
    block.value = 1
    evaluated = work.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = read_floats(evaluated.data.vertices, "co", 3)
    block.value = 0
    return points


def _warnings(name: str, work: Any, lost: list[str]) -> list[str]:
    warnings = []
    if lost:
        warnings.append(
            f"The modifiers of '{name}' give another number of vertices with {listed(lost)}, so "
            "those shape keys are left out. Apply the modifiers, or turn off their merging"
        )
    if frozen := [each.name for each in work.modifiers if each.type in MOVING_MODIFIERS]:
        warnings.append(f"The file cannot play {listed(frozen)} on '{name}': only bones deform it")
    return warnings
