"""Grounds and curves to walk on, and what a walk does to a rig's real meshes."""

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree


def add_ground(profile, name="Ground", width=40.0, camber=0.0):
    """A strip through (distance towards -Y, height) corners, tilted sideways by `camber`."""
    corners = [(x, -ahead, z + camber * x) for ahead, z in profile for x in (-width, width)]
    faces = [(i, i + 2, i + 3, i + 1) for i in range(0, len(corners) - 2, 2)]
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(corners, [], faces)
    return _linked(name, mesh)


def add_slope(degrees, camber_degrees=0):
    rise, camber = np.tan(np.radians([degrees, camber_degrees]))
    return add_ground([(-40, -40 * rise), (40, 40 * rise)], camber=camber)


def add_stairs(start=1.5, tread=0.3, riser=0.17, count=6, landing=1.6, width=40.0):
    """Up a flight, over a landing and down again."""
    up = [(start + tread * i, riser * (i + top)) for i in range(count) for top in (0, 1)]
    end = 2 * up[-1][0] + landing
    down = [(end - ahead, z) for ahead, z in reversed(up)]
    return add_ground([(-40, 0), *up, *down, (40, 0)], width=width)


def add_line(points, closed=False, name="Line"):
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    for point, place in zip(spline.points, points, strict=True):
        point.co = (*place, 1)
    spline.use_cyclic_u = closed
    return _linked(name, curve)


def _linked(name, data):
    thing = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(thing)
    return thing


def skin_points(things):
    """(points, 3): the meshes' vertices as Blender deforms them now."""
    graph, found = bpy.context.evaluated_depsgraph_get(), []
    for thing in things:
        vertices = thing.evaluated_get(graph).data.vertices
        flat = np.empty(3 * len(vertices), np.float32)
        vertices.foreach_get("co", flat)
        matrix = np.array(thing.matrix_world)
        found.append(flat.reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3])
    return np.vstack(found)


def lowest_clearances(things, ground, frames):
    """(frames,): how far the lowest of the feet's vertices is over the ground."""
    tree = BVHTree.FromObject(ground, bpy.context.evaluated_depsgraph_get())
    clearances = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        points = skin_points(things)
        points = points[points[:, 2] <= np.sort(points[:, 2])[:900][-1]].tolist()
        clearances.append(
            min(z - tree.ray_cast((x, y, 100), (0, 0, -1))[0].z for x, y, z in points)
        )
    return np.array(clearances)
