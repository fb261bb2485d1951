import tempfile
from pathlib import Path

import bpy
from limbwise.bridge.figure import add_figure
from support.exports import figure_with_idle
from support.scenes import activate


def test_the_button_opens_a_browser_and_writes_the_file(ui):
    scene, figure = bpy.context.scene, figure_with_idle()
    scene.limbwise_retarget.target, scene.limbwise_export.clips = figure, "TICKED"
    figure.animation_data.action.limbwise_in_export = True
    figure.children[0].modifiers.new("Lattice", "LATTICE")
    activate(figure)
    with tempfile.TemporaryDirectory() as folder:
        bpy.ops.wm.save_as_mainfile(filepath=f"{folder}/hero.blend")
        yield from ui.look()
        yield from ui.sidebar("LIMBWISE_PT_retarget", "LIMBWISE_PT_retarget_export")
        windows = bpy.context.window_manager.windows
        yield from ui.press_button("limbwise.export_clips")
        yield from ui.wait_until(lambda: len(windows) == 2)
        yield from ui.screenshot("export_browser")
        with bpy.context.temp_override(window=windows[1], area=windows[1].screen.areas[0]):
            bpy.ops.file.execute()
        yield from ui.wait_until(lambda: scene.limbwise_export.summary)
        assert Path(folder, "idle.glb").exists()
    yield from ui.screenshot("export")
    assert "Lattice" in scene.limbwise_export.warnings
    assert (bpy.context.mode, len(bpy.data.objects), len(bpy.data.scenes)) == ("POSE", 2, 1)


def test_a_long_export_shows_progress_and_esc_cancels_it(ui):
    scene, figure = bpy.context.scene, add_figure("STOUT", use_ik=True)
    scene.limbwise_retarget.target = figure
    for frame in (1, 50_000):
        figure.pose.bones["hips"].keyframe_insert("location", frame=frame)
    with tempfile.TemporaryDirectory() as folder:
        yield from ui.look()
        windows = bpy.context.window_manager.windows
        for button in (bpy.ops.file.cancel, bpy.ops.file.execute):
            with ui.override():
                bpy.ops.limbwise.export_clips("INVOKE_DEFAULT", filepath=f"{folder}/a.glb")
            yield from ui.wait_until(lambda: len(windows) == 2)
            yield from ui.redraw()
            with bpy.context.temp_override(window=windows[1], area=windows[1].screen.areas[0]):
                button()
            yield from ui.wait_until(lambda: len(windows) == 1)
        yield from ui.screenshot("export_progress")
        assert ui.window.modal_operators
        yield from ui.tap("ESC")
        yield from ui.wait_until(lambda: not ui.window.modal_operators)
        assert not list(Path(folder).iterdir())
    assert len(bpy.data.scenes) == 1 and not scene.limbwise_export.summary
