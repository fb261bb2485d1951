import bpy
import numpy as np


def test_the_add_menu_makes_a_figure_and_undo_removes_it(ui):
    yield from ui.look()
    ui.undo_push()
    empty = yield from ui.screenshot("empty")
    with ui.override():
        bpy.ops.wm.call_menu(name="VIEW3D_MT_armature_add")
    yield from ui.redraw()
    yield from ui.type("s")  # the first letter starts the menu's search
    yield from ui.type("hort")
    yield from ui.tap("RET")
    assert "Short-Limbed Figure" in bpy.data.objects

    shown = yield from ui.screenshot("figure")
    x, y = ui.pixel_of((0.07, 0, 1))
    assert np.abs(shown[y, x] - empty[y, x]).max() > 0.1
    yield from ui.tap("Z", ctrl=True)
    assert not bpy.data.objects
