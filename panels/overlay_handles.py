"""Draws the Drag tool's handles, their lock badges, and the active one's rings."""

import math
from typing import Any

import blf
import bpy
from mathutils import Vector

from ..operators.gallery_layout import opened
from ..operators.grab import active_name
from ..operators.handle_layout import BADGE_RADIUS, HANDLE_RADIUS, Placed, Target, hovered, lay_out
from .drag_tool import is_drag_tool_active
from .overlay import HELD, draw_strokes, draw_triangles, shown_status

FREE, LIT, DARK = (0.3, 0.65, 1.0, 1.0), (1.0, 1.0, 1.0, 1.0), (0.03, 0.03, 0.03, 0.85)
ACTIVE = (1.0, 0.65, 0.1, 1.0)
RINGS = (
    (1.0, 0.25, 0.3, 1.0),
    (0.55, 0.86, 0.1, 1.0),
    (0.2, 0.5, 1.0, 1.0),
)  # as Blender's X, Y, Z
CIRCLE = [Vector((math.cos(math.pi * i / 10), math.sin(math.pi * i / 10))) for i in range(21)]

_handlers: list[Any] = []


def _draw() -> None:
    context = bpy.context
    status = shown_status(context)
    if opened or not (status and status.handles and is_drag_tool_active(context)):
        return
    import gpu

    gpu.state.blend_set("ALPHA")
    lit, scale = hovered.get(context.region.as_pointer()), context.preferences.system.ui_scale
    active = active_name(context.object)
    placed = lay_out(context, status.handles, "" if status.moving else active)
    for each in placed:
        name = each.handle.name
        for axis, ring in enumerate(each.rings):
            is_lit = lit == Target(name, "RING", axis)
            draw_strokes(
                [[p.to_3d() for p in ring]], LIT if is_lit else RINGS[axis], 2 + 1.5 * is_lit
            )
        is_lit = lit == Target(name, "HANDLE")
        radius = (HANDLE_RADIUS + 2 * is_lit) * scale
        _disc(each.centre, radius + 2 * scale, ACTIVE if name == active else DARK)
        _disc(each.centre, radius, LIT if is_lit else HELD if each.handle.locked else FREE)
    for each in placed:
        near = bool(
            lit and lit.name == each.handle.name and lit.part != "RING" and not status.moving
        )
        if near or each.handle.locked:
            _badge(each, lit == Target(each.handle.name, "BADGE"), scale)
        if near:
            _label(each, lit, scale)
    gpu.state.blend_set("NONE")


def _disc(centre: Vector, radius: float, color: tuple[float, ...]) -> None:
    rim = [(centre + way * radius).to_3d() for way in CIRCLE]
    fan = zip(rim, rim[1:], strict=False)
    draw_triangles([corner for pair in fan for corner in (centre.to_3d(), *pair)], color)


def _badge(each: Placed, is_lit: bool, scale: float) -> None:
    """A padlock, shut or open."""
    _disc(each.badge, (BADGE_RADIUS + 1 + is_lit) * scale, DARK)
    color = LIT if is_lit else HELD if each.handle.locked else FREE

    def at(x: float, y: float) -> Vector:
        return (each.badge + Vector((x, y)) * scale).to_3d()

    draw_triangles([at(-4, -4), at(4, -4), at(4, 1), at(-4, -4), at(4, 1), at(-4, 1)], color)
    left = -2.4 if each.handle.locked else 1.2
    shackle = [
        (0, 0),
        (0, 3.5),
        (1.2, 5),
        (3.6, 5),
        (4.8, 3.5),
        (4.8, 0 if each.handle.locked else 2),
    ]
    draw_strokes([[at(left + x, y) for x, y in shackle]], color, 1.3)


def _label(each: Placed, lit: Target, scale: float) -> None:
    text = each.handle.label
    if lit.part == "BADGE":
        text = f"{'Unlock' if each.handle.locked else 'Lock'} {text}"
    blf.size(0, 12 * scale)
    for shift, color in ((1, DARK), (0, LIT)):
        blf.color(0, *color)
        blf.position(0, each.badge.x + 13 * scale + shift, each.badge.y - 4 * scale - shift, 0)
        blf.draw(0, text)
    import gpu

    gpu.state.blend_set("ALPHA")  # drawing text turns it off


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    hovered.clear()
