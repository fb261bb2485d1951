"""A place to judge motion: a gridded floor, a sun that casts shadows, and a camera."""

from typing import Any

import bpy
import numpy as np
from limbwise.bridge.figure import plain_material

SQUARE = 0.5  # metres
SQUARES = 80  # along each side
FLOOR_COLORS = ((0.62, 0.63, 0.66), (0.52, 0.535, 0.57))
SKY = (0.56, 0.6, 0.66)


def add_studio() -> bpy.types.Object:
    """Furnish the current scene. Returns the floor."""
    scene: Any = bpy.context.scene
    sun: Any = bpy.data.lights.new("Sun", "SUN")
    sun.energy, sun.angle = 2.2, 0.08
    _place("Sun", sun, (0, 0, 5)).rotation_euler = (0.7, 0, -0.5)
    scene.camera = _place("Camera", bpy.data.cameras.new("Camera"), (0, -8, 1))
    scene.camera.rotation_euler = (np.pi / 2, 0, 0)
    scene.camera.data.lens = 70
    scene.world = bpy.data.worlds.new("Sky")
    scene.world.color = SKY
    for node in scene.world.node_tree.nodes if scene.world.node_tree else ():
        if node.type == "BACKGROUND":
            node.inputs["Color"].default_value = (*SKY, 1)
    scene.view_settings.view_transform = "Standard"
    floor = _place("Floor", _checkered_mesh(), (0, 0, 0))
    floor.hide_select = True
    return floor


def _place(name: str, data: Any, location: tuple[float, float, float]) -> Any:
    thing = bpy.data.objects.new(name, data)
    thing.location = location
    bpy.context.scene.collection.objects.link(thing)
    return thing


def _checkered_mesh() -> bpy.types.Mesh:
    """Real squares, so that they show in the solid viewport as well as in renders."""
    lines = (np.arange(SQUARES + 1) - SQUARES / 2) * SQUARE
    corners = [(x, y, 0) for y in lines for x in lines]
    rows, columns = np.divmod(np.arange(SQUARES**2), SQUARES)
    first = rows * (SQUARES + 1) + columns
    mesh = bpy.data.meshes.new("Floor")
    mesh.from_pydata(corners, [], (first[:, None] + [0, 1, SQUARES + 2, SQUARES + 1]).tolist())
    for number, color in enumerate(FLOOR_COLORS, start=1):
        mesh.materials.append(plain_material(f"Floor {number}", color))
    mesh.polygons.foreach_set("material_index", ((rows + columns) % 2).astype(np.int32))
    return mesh
