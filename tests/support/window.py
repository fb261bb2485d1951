"""The `ui` that a window scenario is given. Call its generators with `yield from`.

Pixels are window coordinates, from the bottom left. Undo and loading a file invalidate
Blender's data, so look objects up by name afterwards.
"""

import shutil
import subprocess
import time

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler

from .extension import ROOT
from .interface import our_classes

SCREENSHOTS = ROOT / "out" / "screenshots"
TAB = "Limbwise"


class Window:
    def __init__(self):
        self.pointer = self.centre
        self.drawn = set()  # names of the panels that have drawn since `sidebar`

    @property
    def window(self):
        return bpy.context.window_manager.windows[0]

    @property
    def area(self):
        return next(area for area in self.window.screen.areas if area.type == "VIEW_3D")

    def region(self, kind="WINDOW"):
        return next(region for region in self.area.regions if region.type == kind)

    @property
    def centre(self):
        region = self.region()
        return region.x + region.width // 2, region.y + region.height // 2

    def override(self, kind="WINDOW"):
        """`with ui.override():` calls operators as if from the viewport. Do not yield inside."""
        return bpy.context.temp_override(
            window=self.window, area=self.area, region=self.region(kind)
        )

    def pixel_of(self, point):
        """Where a world point shows."""
        region = self.region()
        x, y = location_3d_to_region_2d(region, region.data, tuple(point))
        return round(region.x + x), round(region.y + y)

    def look(self, centre=(0, 0, 1), distance=4, azimuth=0, elevation=0):
        """Aim the viewport; the angles are degrees from the front view."""
        view = self.region().data
        view.view_location, view.view_distance = centre, distance
        view.view_rotation = Euler(np.radians([90 - elevation, 0, azimuth])).to_quaternion()
        yield from self.redraw()

    def redraw(self):
        for area in self.window.screen.areas:
            area.tag_redraw()
        yield
        yield

    def wait_until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"still waiting after {seconds} s"
            yield

    def send(self, kind, value, **modifiers):
        """One event at the pointer. Modifiers are `shift`, `ctrl` and `alt`."""
        x, y = map(int, self.pointer)
        self.window.event_simulate(kind, value, x=x, y=y, **modifiers)
        yield

    def move(self, x, y, **modifiers):
        self.pointer = x, y
        yield from self.send("MOUSEMOVE", "NOTHING", **modifiers)

    def tap(self, key, **modifiers):
        yield from self.send(key, "PRESS", **modifiers)
        yield from self.send(key, "RELEASE", **modifiers)

    def type(self, text):
        """Type into the active text field."""
        x, y = map(int, self.pointer)
        for character in text:
            self.window.event_simulate("A", "PRESS", unicode=character, x=x, y=y)
            self.window.event_simulate("A", "RELEASE", x=x, y=y)
        yield

    def click(self, x, y, **modifiers):
        yield from self.move(x, y)
        yield from self.tap("LEFTMOUSE", **modifiers)

    def drag(self, start, end, steps=4, release=True, **modifiers):
        yield from self.move(*start)
        yield from self.send("LEFTMOUSE", "PRESS", **modifiers)
        for point in np.linspace(start, end, steps + 1)[1:].round():
            yield from self.move(*point, **modifiers)
        if release:
            yield from self.send("LEFTMOUSE", "RELEASE", **modifiers)

    def undo_push(self):
        """Make the scene that a script has built the state that Ctrl+Z returns to."""
        with self.override():
            bpy.ops.ed.undo_push(message="Set up")

    def sidebar(self, *opened):
        """Show the Limbwise tab with the named panels and their parents open; all, if none.

        Call it once in a scenario: Blender then remembers which panels are open.
        """
        panels = our_classes(bpy.types.Panel)
        parents = {panel.__name__: getattr(panel, "bl_parent_id", "") for panel in panels}
        opened = list(opened)
        for name in opened:
            opened += [parents[name]] if parents.get(name) else []
        for panel in reversed(panels):
            bpy.utils.unregister_class(panel)
        for panel in panels:
            closed = {"DEFAULT_CLOSED"} if opened and panel.__name__ not in opened else set()
            panel.bl_options = getattr(panel, "bl_options", set()) - {"DEFAULT_CLOSED"} | closed
            panel.draw = self._noting(panel)
            bpy.utils.register_class(panel)
        self.area.spaces.active.show_region_ui = True
        yield from self.redraw()
        self.region("UI").active_panel_category = TAB  # only settable once the sidebar has drawn
        yield from self.redraw()

    def _noting(self, panel):
        original = getattr(panel.draw, "original", panel.draw)

        def draw(instance, context):
            original(instance, context)
            self.drawn.add(panel.__name__)

        draw.original = original
        return draw

    def press_button(self, operator, across=0.5):
        """Click the first sidebar button that runs an operator, such as "limbwise.retarget".

        across: how far across the sidebar to look for it, from 0 to 1.
        """
        region = self.region("UI")
        x = region.x + round(across * (region.width - 20))

        def is_at(y):
            yield from self.move(x, y)
            with self.override("UI"):
                if not bpy.ops.ui.copy_python_command_button.poll():
                    return False
                bpy.ops.ui.copy_python_command_button()
            return bpy.context.window_manager.clipboard.startswith(f"bpy.ops.{operator}(")

        for y in range(region.y + region.height - 30, region.y, -16):
            if (yield from is_at(y)):
                # The highlight can lag by a move, and a button's edges take no click.
                inside = []
                for near in range(y + 16, y - 17, -8):
                    yield from self.move(x + 1, near)
                    if (yield from is_at(near)):
                        inside.append(near)
                yield from self.click(x, round(np.mean(inside)))
                yield from self.move(*self.centre)
                return
        raise AssertionError(f"the sidebar shows no live button for {operator}")

    def screenshot(self, name):
        """Save out/screenshots/NAME.png. Gives (height, width, 3) colours, bottom row first."""
        yield from self.redraw()
        SCREENSHOTS.mkdir(parents=True, exist_ok=True)
        file = str(SCREENSHOTS / f"{name}.png")
        if shutil.which("scrot"):  # Blender's own screenshot is black with software OpenGL
            subprocess.run(["scrot", "--overwrite", file], check=True)
        else:
            with self.override():
                bpy.ops.screen.screenshot(filepath=file)
        image = bpy.data.images.load(file)
        pixels = np.empty((image.size[1], image.size[0], 4), dtype=np.float32)
        image.pixels.foreach_get(pixels.ravel())
        bpy.data.images.remove(image)
        return pixels[..., :3]
