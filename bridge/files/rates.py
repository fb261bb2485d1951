"""Frame rates, from the rounded numbers that files hold and into Blender's two fields."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import bpy

NTSC = 1.001


def nominal_rate(frame_time: float, tolerance: float) -> float | None:
    """The whole or NTSC rate whose frames last `frame_time` seconds, give or take `tolerance`."""
    for rate in (round(1 / frame_time), round(NTSC / frame_time) / NTSC):
        if rate and abs(1 / rate - frame_time) < tolerance:
            return float(rate)
    return None


def scene_rate(scene: bpy.types.Scene) -> float:
    return scene.render.fps / scene.render.fps_base


def set_scene_rate(scene: bpy.types.Scene, rate: float) -> None:
    scene.render.fps = math.ceil(rate - 1e-4)
    scene.render.fps_base = scene.render.fps / rate


@contextmanager
def running_at(scene: bpy.types.Scene, rate: float | None) -> Iterator[None]:
    """Give a scene another rate for a while. None leaves it its own."""
    own = scene.render.fps, scene.render.fps_base
    if rate:
        set_scene_rate(scene, rate)
    try:
        yield
    finally:
        scene.render.fps, scene.render.fps_base = own


def set_gltf_rate(scene: bpy.types.Scene, rate: float) -> None:
    """Blender's glTF add-on multiplies by the rate's base where the rest of Blender divides."""
    set_scene_rate(scene, rate)
    scene.render.fps_base = 1 / scene.render.fps_base
