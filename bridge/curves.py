"""Curve objects as arrays, and a curve object drawn through a motion."""

from typing import Any

import bpy
import numpy as np

from ..motion.paths import POINTS_PER_SEGMENT, Path, bezier_points, distances
from ..solvers.errors import LimbwiseError
from .armature import read_floats
from .sampling import current_placement

# A drawn curve keeps each point's time in its soft-body weight. Nothing else reads that on a path,
# and Blender interpolates it when the artist subdivides.
TIMED_KEY, TIMED_VERSION = "limbwise_timed_path", 1
FIRST_WEIGHT, LAST_WEIGHT = 1.0, 100.0
BEZIER_PARTS = ("handle_left", "co", "handle_right")


def read_polyline(thing: bpy.types.Object) -> tuple[np.ndarray, bool]:
    """Dense (points, 3) in world space, and whether they close: the last is then the first."""
    path, placement = read_path(thing), current_placement(thing)
    return path.points @ placement[:3, :3].T + placement[:3, 3], path.closed


def read_path(thing: bpy.types.Object) -> Path:
    """The curve's one spline, in the object's own space."""
    if thing.type != "CURVE":
        raise LimbwiseError(f"'{thing.name}' is not a curve. Pick a Bezier, NURBS or poly curve")
    if thing.mode == "EDIT":
        thing.update_from_editmode()
    data: Any = thing.data
    if len(data.splines) != 1:
        raise LimbwiseError(
            f"Curve '{thing.name}' has {len(data.splines)} splines, and a path needs one. "
            "Join them, or separate the one to follow"
        )
    spline = data.splines[0]
    if max(len(spline.bezier_points), len(spline.points)) < 2:
        raise LimbwiseError(f"Curve '{thing.name}' has only one point. Extrude it into a path")
    if data.shape_keys or any(modifier.show_viewport for modifier in thing.modifiers):
        path = Path(_evaluated(thing))
    elif spline.type == "BEZIER":
        path = _bezier(spline, _is_timed(thing))
    else:
        path = Path(_tessellated(data))
    path.closed = spline.use_cyclic_u
    if not np.isfinite(path.points).all() or distances(path.points)[-1] == 0:
        raise LimbwiseError(f"Curve '{thing.name}' has no length. Move its points apart")
    return path


def _is_timed(thing: bpy.types.Object) -> bool:
    version = thing.data.get(TIMED_KEY)
    if version not in (None, TIMED_VERSION):
        raise LimbwiseError(
            f"Curve '{thing.name}' was made by a newer Limbwise. Update the add-on to follow it"
        )
    return version is not None


def _bezier(spline: bpy.types.Spline, timed: bool) -> Path:
    controls = np.stack([read_floats(spline.bezier_points, part, 3) for part in BEZIER_PARTS], 1)
    if spline.use_cyclic_u:
        return Path(bezier_points(np.vstack([controls, controls[:1]])))
    path = Path(bezier_points(controls))
    weights = read_floats(spline.bezier_points, "weight_softbody", 1)[:, 0]
    # An extruded point copies its neighbour's time: the outermost of such points keeps it.
    rising = np.append(True, np.diff(weights) > 0) & (weights < weights[-1])
    rising[-1] = True
    if timed and (np.diff(weights) >= 0).all() and rising.sum() > 1:
        path.knots = np.flatnonzero(rising) * POINTS_PER_SEGMENT
        path.times = (weights[rising] - weights[0]) / (weights[-1] - weights[0])
    return path


def _tessellated(data: Any) -> np.ndarray:
    """Blender's own points for a NURBS or poly curve, without its thickness."""
    bare = data.copy()
    holder = bpy.data.objects.new("Limbwise", bare)
    try:
        bare.dimensions, bare.bevel_mode = "3D", "ROUND"
        bare.bevel_depth = bare.extrude = bare.offset = 0
        bare.splines[0].resolution_u = 64
        return _line_of(holder, data.name)
    finally:
        bpy.data.objects.remove(holder)
        bpy.data.curves.remove(bare)


def _evaluated(thing: bpy.types.Object) -> np.ndarray:
    """The line as hooks, other modifiers and shape keys bend it."""
    return _line_of(thing.evaluated_get(bpy.context.evaluated_depsgraph_get()), thing.name)


def _line_of(thing: bpy.types.Object, name: str) -> np.ndarray:
    mesh = thing.to_mesh()
    try:
        if mesh is None or mesh.polygons or not 0 <= len(mesh.vertices) - len(mesh.edges) <= 1:
            raise LimbwiseError(
                f"Curve '{name}' does not come out as one thin line. "
                "Remove its bevel and extrusion, or apply its modifiers"
            )
        points = read_floats(mesh.vertices, "co", 3)
        return np.vstack([points, points[:1]]) if len(mesh.edges) == len(points) else points
    finally:
        thing.to_mesh_clear()


def add_timed_curve(
    name: str, controls: np.ndarray, times: np.ndarray, collection: bpy.types.Collection
) -> bpy.types.Object:
    """A Bezier curve of (knots, 3, 3) world controls, passed at these fractions of a range."""
    data = bpy.data.curves.new(name, "CURVE")
    thing = bpy.data.objects.new(name, data)
    try:
        data.dimensions, data.resolution_u = "3D", 32
        data[TIMED_KEY] = TIMED_VERSION
        points = data.splines.new("BEZIER").bezier_points
        points.add(len(controls) - 1)
        for point in points:
            point.handle_left_type = point.handle_right_type = "ALIGNED"
        thing.location = origin = controls[0, 1]
        for index, part in enumerate(BEZIER_PARTS):
            points.foreach_set(part, (controls[:, index] - origin).ravel())
        points.foreach_set("weight_softbody", FIRST_WEIGHT + (LAST_WEIGHT - FIRST_WEIGHT) * times)
        thing.show_in_front = True
        collection.objects.link(thing)
    except BaseException:
        bpy.data.objects.remove(thing)
        bpy.data.curves.remove(data)
        raise
    return thing
