"""Played in a real window by `handles.py`: the stout figure is posed by its handles."""

import bpy
import numpy as np
from limbwise.bridge.figure import add_figure
from limbwise.bridge.posing.pose_status import read_status
from limbwise.operators.handle_layout import BADGE_OFFSET
from support.window import SCREENSHOTS


def pose_by_handles(ui):
    figure = add_figure("STOUT")
    figure.data.collections.new("Bones").is_visible = False
    for bone in figure.data.bones:
        figure.data.collections["Bones"].assign(bone)

    def place(label):
        return next(each.place for each in read_status(figure).handles if each.label == label)

    def pull(label, shift):
        yield from ui.drag(ui.pixel_of(place(label)), ui.pixel_of(place(label) + shift), steps=6)

    yield from ui.sidebar("LIMBWISE_PT_locks")
    yield from ui.press_button("limbwise.enter_pose_mode")
    yield from ui.look(centre=(0, 0, 0.82), distance=2.3, azimuth=20, elevation=6)
    for side in ("Left", "Right"):
        foot = np.array(ui.pixel_of(place(f"{side} Foot")))
        yield from ui.move(*foot)
        yield from ui.click(*(foot + BADGE_OFFSET))
    yield from pull("Left Hand", (-0.3, -0.1, -0.45))
    yield from pull("Hips", (0, 0, -0.12))
    yield from pull("Right Hand", (0.25, 0.1, 0.35))
    yield from ui.move(*ui.pixel_of(place("Right Hand")))
    bpy.context.preferences.system.viewport_aa = "8"
    yield from ui.screenshot("handles")
    view, sidebar = ui.region(), ui.region("UI")
    box = ui.centre[0] - 0.3 * view.width, view.y, sidebar.x + sidebar.width, view.y + view.height
    (SCREENSHOTS / "handles.txt").write_text(" ".join(str(round(edge)) for edge in box))
