"""Contact sheets for the docs: labelled tiles of the scene, on a gridded floor with shadows.

    sheet = Sheet()                       # enables the add-on and empties the scene
    figure = add_figure("AVERAGE")
    sheet.shoot("Rest")                   # frames every visible mesh
    sheet.save("figures.png")             # into this folder

Run a picture's script with `python dev.py pictures NAME`. DRAFT=1 renders quickly and roughly.
"""

import os
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector
from PIL import Image, ImageDraw, ImageFont

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parents[1] / "benchmarks"))

from harness import enable, quiet, run  # noqa: E402

__all__ = ["Sheet", "run", "save_small"]

enable()

from limbwise.bridge.figure import plain_material  # noqa: E402
from studio import add_studio  # noqa: E402

DRAFT = bool(os.environ.get("DRAFT"))
INK = (40, 44, 52)


def save_small(image, name):
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(HERE / name, optimize=True)
    print(f"Wrote {HERE / name}")


class Sheet:
    def __init__(self, tile=(260, 320), columns=4):
        self.tile, self.columns, self.tiles = tile, columns, []
        with quiet():
            bpy.ops.wm.read_homefile(use_empty=True)
        self.floor = add_studio()
        scene = bpy.context.scene
        scene.render.engine = "CYCLES"
        scene.render.resolution_x, scene.render.resolution_y = tile
        scene.render.use_persistent_data = True
        scene.cycles.samples, scene.cycles.max_bounces = 4 if DRAFT else 20, 2
        scene.cycles.use_denoising = not DRAFT

    def mark(self, points, color=(0.9, 0.05, 0.3), radius=0.025):
        """Draw a dot at one world point, or a line through several. Returns the object."""
        points = np.array(points, dtype=float).reshape(-1, 3)
        if len(points) == 1:
            turns = np.linspace(0, np.pi, 9)
            points, radii = points + np.outer(np.cos(turns), (0, 0, radius)), np.sin(turns)
        else:
            radii = np.ones(len(points))
        curve = bpy.data.curves.new("Mark", "CURVE")
        curve.dimensions, curve.bevel_depth = "3D", radius
        line = curve.splines.new("POLY").points
        line.add(len(points) - 1)
        line.foreach_set("co", np.pad(points, [(0, 0), (0, 1)], constant_values=1).ravel())
        line.foreach_set("radius", radii)
        curve.materials.append(plain_material(f"Mark {color}", color))
        mark = bpy.data.objects.new("Mark", curve)
        bpy.context.scene.collection.objects.link(mark)
        return mark

    def shoot(self, label="", azimuth=30, elevation=12, centre=None, height=None):
        """Render the scene as it stands into the next tile.

        azimuth: degrees round from the figure's front (-Y) towards its left (+X).
        centre, height: the point looked at and how much the tile spans there, in metres.
        Give both to keep the camera still from tile to tile.
        """
        around, above = np.radians([azimuth, elevation])
        back = Vector((np.sin(around), -np.cos(around), np.tan(above))).normalized()
        turn = back.to_track_quat("Z", "Y")
        axes = np.array(turn.to_matrix())
        if centre is None or height is None:
            seen = self._points() @ axes
            wide, tall, _ = np.ptp(seen, axis=0)
            centre = axes @ (seen.min(axis=0) + seen.max(axis=0)) / 2 if centre is None else centre
            height = height or 1.22 * max(tall, wide * self.tile[1] / self.tile[0])
        camera = bpy.context.scene.camera
        camera.data.sensor_fit = "VERTICAL"
        camera.location = Vector(centre) + back * (
            height * camera.data.lens / camera.data.sensor_height
        )
        camera.rotation_euler = turn.to_euler()
        with tempfile.TemporaryDirectory() as folder, quiet():
            bpy.context.scene.render.filepath = f"{folder}/tile.png"
            bpy.ops.render.render(write_still=True)
            tile = Image.open(f"{folder}/tile.png").convert("RGB")
        ImageDraw.Draw(tile).text((8, 6), label, INK, ImageFont.load_default(15))
        self.tiles.append(tile)

    def save(self, name):
        """Write the tiles as one small PNG: in this folder, unless the path is absolute."""
        save_small(self._joined(self.tiles), name)

    def save_loop(self, name, rate):
        """Write a looping WebP, with each row of tiles as one of its frames."""
        starts = range(0, len(self.tiles), self.columns)
        first, *rest = (self._joined(self.tiles[at : at + self.columns]) for at in starts)
        settings = {"duration": round(1000 / rate), "loop": 0, "quality": 55, "minimize_size": True}
        first.save(HERE / name, save_all=True, append_images=rest, method=4, **settings)
        print(f"Wrote {HERE / name}")

    def _joined(self, tiles):
        columns = min(self.columns, len(tiles))
        width, height = (side + 2 for side in self.tile)
        size = (columns * width - 2, -(-len(tiles) // columns) * height - 2)
        sheet = Image.new("RGB", size, "white")
        for index, tile in enumerate(tiles):
            sheet.paste(tile, (index % columns * width, index // columns * height))
        return sheet

    def _points(self):
        graph = bpy.context.evaluated_depsgraph_get()
        return np.array(
            [
                thing.matrix_world @ vertex.co
                for thing in bpy.context.scene.objects
                if thing.type == "MESH" and thing != self.floor and not thing.hide_render
                for vertex in thing.evaluated_get(graph).data.vertices
            ]
        )
