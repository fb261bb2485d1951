import bpy
import numpy as np
import pytest
from limbwise.bridge.curves import TIMED_KEY, add_timed_curve, read_path, read_polyline
from limbwise.motion import paths
from limbwise.solvers.errors import LimbwiseError


@pytest.mark.parametrize("kind", ["bezier", "nurbs"])
def test_a_thick_circle_reads_as_a_closed_line_in_world_space(kind):
    getattr(bpy.ops.curve, f"primitive_{kind}_circle_add")(location=(1, 2, 3))
    circle = bpy.context.object
    circle.scale, circle.data.bevel_depth = (2, 2, 2), 0.3
    points, closed = read_polyline(circle)
    radii = np.linalg.norm(points - (1, 2, 3), axis=1)
    assert closed
    assert np.array_equal(points[0], points[-1])
    assert 1.6 < radii.min() < radii.max() < radii.min() + 0.05
    assert paths.distances(points)[-1] == pytest.approx(2 * np.pi * radii.mean(), rel=0.01)
    assert (len(bpy.data.objects), len(bpy.data.curves)) == (1, 1)


def test_a_modifier_bends_the_line():
    bpy.ops.curve.primitive_nurbs_path_add()
    line = bpy.context.object
    bpy.ops.object.empty_add()
    hook = line.modifiers.new("Hook", "HOOK")
    hook.object = bpy.context.object
    hook.vertex_indices_set([4])
    hook.object.location.z = 1
    points, _ = read_polyline(line)
    assert np.allclose(points[[0, -1]], [(-2, 0, 0), (2, 0, 1)], atol=1e-5)


def test_what_is_no_path_is_named():
    bpy.ops.object.empty_add()
    with pytest.raises(LimbwiseError, match="not a curve"):
        read_polyline(bpy.context.object)
    bpy.ops.curve.primitive_bezier_curve_add(radius=0)
    with pytest.raises(LimbwiseError, match="no length"):
        read_polyline(bpy.context.object)
    bpy.context.object.data[TIMED_KEY] = 2
    with pytest.raises(LimbwiseError, match="newer Limbwise"):
        read_polyline(bpy.context.object)
    bpy.context.object.data.splines.new("POLY")
    with pytest.raises(LimbwiseError, match="2 splines"):
        read_polyline(bpy.context.object)


def test_a_drawn_curve_has_few_points_and_keeps_its_timing_when_reshaped():
    time = np.linspace(0, 1, 121)
    progress = paths.smoothstep(time * 2.5) + paths.smoothstep(time * 2.5 - 1.5)  # pauses midway
    motion = np.column_stack([progress, np.zeros(121), np.sin(np.pi * progress) ** 2 / 4])
    controls, rows = paths.fit_bezier(motion, 0.01)
    assert len(rows) <= 9
    curve = add_timed_curve("Path", controls, time[rows], bpy.context.scene.collection)
    assert np.abs(paths.travel(read_path(curve), motion, "ACTION") - motion).max() <= 0.0101

    point = curve.data.splines[0].bezier_points[1]
    point.co.y = point.handle_left.y = point.handle_right.y = 0.7
    places = paths.travel(read_path(curve), motion, "ACTION")
    assert places[rows[1], 1] == pytest.approx(0.7, abs=1e-3)
    assert np.abs(places - motion)[rows[3] :].max() < 0.011
