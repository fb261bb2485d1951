"""A mesh object as the height of the ground."""

import math
from typing import Any

import bpy
import numpy as np
from mathutils import Vector
from mathutils.bvhtree import BVHTree

from ..motion.ground import MeshGround
from ..solvers.errors import LimbwiseError
from .armature import read_floats
from .sampling import current_placement

NUDGE = 1e-5  # of the mesh's size


def named_ground(name: str) -> MeshGround:
    if name not in bpy.data.objects:
        raise LimbwiseError(f"There is no object named '{name}'. Pick a mesh as the ground")
    return read_ground(bpy.data.objects[name])


def read_ground(thing: bpy.types.Object) -> MeshGround:
    """The mesh as it stands on this frame, modifiers included."""
    if thing.type != "MESH":
        raise LimbwiseError(f"'{thing.name}' is not a mesh. Pick a mesh as the ground")
    if thing.mode == "EDIT":
        thing.update_from_editmode()
    placement = current_placement(thing)
    evaluated = thing.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    try:
        if not mesh.polygons:
            raise LimbwiseError(f"'{thing.name}' has no faces to walk on. Pick another ground")
        points = read_floats(mesh.vertices, "co", 3) @ placement[:3, :3].T + placement[:3, 3]
        corners = np.empty(3 * len(mesh.loop_triangles), dtype=np.int32)
        mesh.loop_triangles.foreach_get("vertices", corners)
    finally:
        evaluated.to_mesh_clear()
    if not np.isfinite(points).all():
        raise LimbwiseError(f"'{thing.name}' has vertices that are not numbers. Delete them")
    tree: Any = BVHTree.FromPolygons(  # type: ignore[func-returns-value]
        points.tolist(), corners.reshape(-1, 3).tolist(), all_triangles=True
    )
    down, nudge = Vector((0, 0, -1)), NUDGE * float(np.ptp(points, axis=0).max())

    def height(x: float, y: float, z: float) -> float:
        # A ray exactly along an edge can slip between its two faces.
        hit = tree.ray_cast((x, y, z), down)[0]
        hit = hit or tree.ray_cast((x + nudge, y + nudge / 3, z), down)[0]
        return math.nan if hit is None else hit.z

    return MeshGround(height)
