"""Draws locks, the chain, the active joint's limits and the centre of mass in the viewport."""

from typing import Any

import bpy

from ..bridge.stored.shown_status import status_of
from ..operators.grab import active_name
from .drag_tool import is_drag_tool_active

HELD = (0.2, 0.9, 0.45, 1.0)
MISSED = (1.0, 0.1, 0.1, 1.0)
CHAIN = (1.0, 0.65, 0.1, 1.0)
LIMITS = (0.75, 0.55, 1.0, 0.9)
MASS = (1.0, 1.0, 0.3, 1.0)
DISC = [(1, 0), (0.7, 0.7), (0, 1), (-0.7, 0.7), (-1, 0), (-0.7, -0.7), (0, -1), (0.7, -0.7)]

_handlers: list[Any] = []


def shown_status(context: bpy.types.Context) -> Any:
    armature = context.object
    if context.mode != "POSE" or not context.space_data.overlay.show_overlays:
        return None
    if not armature or armature.type != "ARMATURE" or not armature.limbwise_posing.show_overlay:
        return None
    return status_of(armature) if armature.limbwise_locks or is_drag_tool_active(context) else None


def _draw() -> None:
    status = shown_status(bpy.context)
    if status is None:
        return
    import gpu

    gpu.state.blend_set("ALPHA")
    # An idle handle shows its rings instead.
    on_a_handle = any(each.name == active_name(bpy.context.object) for each in status.handles)
    if is_drag_tool_active(bpy.context) and (status.moving or not on_a_handle):
        draw_strokes(status.limits, LIMITS, 1.5)
        if status.chain is not None:
            draw_strokes([status.chain], CHAIN, 3)
            _dots(status.chain[1:], CHAIN, 4.5)
    if status.plumb_line is not None:
        color = MISSED if status.tips else MASS
        draw_strokes(
            [status.plumb_line], (*color[:3], 0.9 if status.tips else 0.5), 1 + status.tips
        )
        _dots(status.plumb_line[:1], color, 3)
        _dots(status.plumb_line[1:], color, 3 + 3 * status.tips)
    for lock in status.locks.values():
        draw_strokes(lock.strokes, HELD if lock.met else MISSED, 2)
        _dots([lock.place], HELD if lock.met else MISSED, 6)
    gpu.state.blend_set("NONE")


def draw_strokes(strokes: list[Any], color: tuple[float, ...], width: float) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    ends = [tuple(s[i + j]) for s in strokes for i in range(len(s) - 1) for j in (0, 1)]
    if ends:
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        shader.bind()
        shader.uniform_float("viewportSize", (bpy.context.region.width, bpy.context.region.height))
        shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
        shader.uniform_float("color", color)
        batch_for_shader(shader, "LINES", {"pos": ends}).draw(shader)


def _dots(points: Any, color: tuple[float, ...], radius: float) -> None:
    """Discs of one size on screen. Blender's versions and drivers disagree on sized points."""
    from bpy_extras.view3d_utils import location_3d_to_region_2d, region_2d_to_location_3d

    region, view = bpy.context.region, bpy.context.region_data
    radius *= bpy.context.preferences.system.ui_scale
    corners = []
    for point in map(tuple, points):
        if centre := location_3d_to_region_2d(region, view, point):
            pixels = [(centre.x + radius * x, centre.y + radius * y) for x, y in DISC]
            rim = [region_2d_to_location_3d(region, view, pixel, point)[:] for pixel in pixels]
            corners += [corner for i in range(len(rim)) for corner in (point, rim[i - 1], rim[i])]
    draw_triangles(corners, color)


def draw_triangles(corners: list[Any], color: tuple[float, ...]) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    if corners:
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        shader.bind()
        shader.uniform_float("color", color)
        batch_for_shader(shader, "TRIS", {"pos": corners}).draw(shader)


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
