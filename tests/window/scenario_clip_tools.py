import tempfile
from pathlib import Path

import bpy
from limbwise.bridge.figure import add_figure
from limbwise.bridge.keys import rig_curves
from limbwise.bridge.source_rate import shown_rate
from support.clips import write_bvh
from support.scenes import activate
from support.takes import walker


def test_a_dropped_file_becomes_the_source_and_undoes(ui):
    add_figure("SHORT_LIMBS").name = "Target"
    yield from ui.look(centre=(-0.5, 0, 1), azimuth=20)
    yield from ui.sidebar("LIMBWISE_PT_retarget")
    ui.undo_push()
    with tempfile.TemporaryDirectory() as folder, ui.override():
        write_bvh(Path(folder, "wave.bvh"), frames=40, frame_time="0.0333333")
        drop = bpy.ops.wm.drop_import_file
        drop("INVOKE_DEFAULT", True, directory=f"{folder}/", files=[{"name": "wave.bvh"}])
    settings = bpy.context.scene.limbwise_retarget
    assert (settings.source.name, settings.target.name) == ("wave", "Target")
    assert shown_rate(settings) == (30, False) and len(bpy.data.scenes) == 1
    yield from ui.screenshot("import_clip")
    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert "wave" not in bpy.data.objects and "Target" in bpy.data.objects


def test_a_guessed_rate_is_shown_as_one(ui):
    settings = bpy.context.scene.limbwise_retarget
    settings.target = add_figure("SHORT_LIMBS")
    with tempfile.TemporaryDirectory() as folder, ui.override():
        file = write_bvh(Path(folder, "wave.bvh"), frames=40, frame_time="0")
        bpy.ops.limbwise.import_clip(filepath=str(file))
    yield from ui.look(centre=(-0.5, 0, 1), azimuth=20)
    yield from ui.sidebar("LIMBWISE_PT_retarget", "LIMBWISE_PT_retarget_output")
    yield from ui.press_button("limbwise.retarget")
    yield from ui.wait_until(lambda: settings.report.action)
    assert shown_rate(settings)[1]
    yield from ui.screenshot("guessed_rate")


def test_the_buttons_loop_a_walk_and_reduce_its_keys(ui):
    figure = walker(frame_end=80, cadence=100)
    activate(figure, "OBJECT")

    def keys():
        return sum(len(curve.keyframe_points) for _, curve in rig_curves(figure))

    yield from ui.look(azimuth=60)
    yield from ui.sidebar("LIMBWISE_PT_loop_and_reduce")
    yield from ui.press_button("limbwise.make_loop")
    yield from ui.wait_until(lambda: figure.animation_data.action.name.endswith("Loop"))
    dense = keys()
    yield from ui.press_button("limbwise.reduce_keys")
    yield from ui.wait_until(lambda: not ui.window.modal_operators)
    assert keys() < 0.6 * dense
    yield from ui.screenshot("loop_and_reduce")
