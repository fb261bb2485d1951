"""Draws the gallery of commands over the viewport. A timer makes the pictures, a few at a time."""

import time
from typing import Any

import blf
import bpy

from ..operators.gallery_layout import CAPTION, GAP, ROWS, TEXT, Box, Gallery, opened, text_width
from .overlay import draw_triangles

SHELF, TILE, LIT = (0.1, 0.1, 0.1, 0.95), (0.19, 0.19, 0.19, 1.0), (0.28, 0.45, 0.7, 1.0)
WORDS, FAINT, FIELD = (0.92, 0.92, 0.92, 1.0), (0.55, 0.55, 0.55, 1.0), (0.04, 0.04, 0.04, 1.0)
SECONDS_PER_SLICE = 0.1

_handlers: list[Any] = []
# By name: the command as it was drawn, with those that it runs, and its pixels, if it has any.
_pictures: dict[str, tuple[Any, Any]] = {}


def _version(gallery: Gallery, name: str) -> list[Any]:
    command = gallery.library.find(name)
    return [command, *gallery.library.dependencies(command)]


def missing_pictures(gallery: Gallery) -> list[str]:
    return [n for n in gallery.tiles if _pictures.get(n, [None])[0] != _version(gallery, n)]


def _make_pictures() -> None:
    from ..motion.commands.thumbnail import thumbnail

    deadline = time.monotonic() + SECONDS_PER_SLICE
    for gallery in opened:
        for name in missing_pictures(gallery):
            if time.monotonic() < deadline:
                version = _version(gallery, name)
                _pictures[name] = version, thumbnail(gallery.library, version[0])
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
                area.tag_redraw()


def _draw() -> None:
    context = bpy.context
    if not opened or opened[0].region != context.region.as_pointer() or opened[0].blending:
        return
    gallery, scale = opened[0], context.preferences.system.ui_scale
    if missing_pictures(gallery) and not bpy.app.timers.is_registered(_make_pictures):
        bpy.app.timers.register(_make_pictures)
    _fill(gallery.frame, SHELF)
    _fill(gallery.search_box, FIELD)
    _write(
        gallery.search or "Type to search", gallery.search_box, WORDS if gallery.search else FAINT
    )
    for name, box in gallery.tabs.items():
        _fill(box, LIT if name == gallery.category and not gallery.search else TILE)
        _write(name, box, WORDS)
    for name, box in gallery.tiles.items():
        _fill(box, LIT if name == gallery.hovered else TILE)
        pixels = _pictures.get(name, (None, None))[1]
        square = Box(box.x, box.y + CAPTION * scale, box.width, box.width)
        if pixels is not None:
            _picture(pixels, square)
        elif name in _pictures:
            _write("No picture", square, FAINT)
        _write(name, box._replace(height=CAPTION * scale), WORDS)
    frame = gallery.frame
    if not gallery.tiles:
        _write("No command has those words", frame, FAINT)
    if gallery.rows > ROWS:  # a scroll bar
        row = (gallery.search_box.y - frame.y - GAP * scale) / gallery.rows
        foot = frame.y + row * (gallery.rows - gallery.first_row - ROWS)
        _fill(Box(frame.x + frame.width - 4 * scale, foot, 3 * scale, row * ROWS), FAINT)


def _fill(box: Box, color: tuple[float, ...]) -> None:
    import gpu

    gpu.state.blend_set("ALPHA")
    corners = ((0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1))
    draw_triangles([(box.x + x * box.width, box.y + y * box.height, 0) for x, y in corners], color)
    gpu.state.blend_set("NONE")


def _write(text: str, box: Box, color: tuple[float, ...]) -> None:
    """Centred, and cut to fit."""
    size = TEXT * bpy.context.preferences.system.ui_scale
    blf.size(0, size)
    while len(text) > 2 and text_width(text) > box.width - 4:
        text = text[:-2] + "\N{HORIZONTAL ELLIPSIS}"
    x = box.x + (box.width - text_width(text)) / 2
    blf.color(0, *color)
    blf.position(0, round(x), round(box.y + box.height / 2 - 0.35 * size), 0)
    blf.draw(0, text)


def _picture(pixels: Any, box: Box) -> None:
    import gpu
    from gpu_extras.presets import draw_texture_2d

    types: Any = gpu.types
    data = types.Buffer("FLOAT", pixels.size, pixels.astype("float32").ravel())
    texture = types.GPUTexture(pixels.shape[1::-1], format="RGBA16F", data=data)
    gpu.state.blend_set("ALPHA_PREMULT")
    draw_texture_2d(texture, (box.x, box.y), box.width, box.height)
    gpu.state.blend_set("NONE")


def register() -> None:
    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")
    if bpy.app.timers.is_registered(_make_pictures):
        bpy.app.timers.unregister(_make_pictures)
    _pictures.clear()
    opened.clear()
