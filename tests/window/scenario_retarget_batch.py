import tempfile
from pathlib import Path

import bpy
from limbwise.bridge.figure import add_figure
from support.clips import write_bvh
from support.scenes import activate

PANELS = ("LIMBWISE_PT_retarget", "LIMBWISE_PT_retarget_batch")


def test_the_button_retargets_a_folder_in_one_undo_step(ui):
    scene = bpy.context.scene
    scene.limbwise_retarget.target = add_figure()
    with tempfile.TemporaryDirectory() as folder:
        bpy.ops.limbwise.generate_walk(frame_start=1, frame_end=12)
        bpy.ops.export_scene.gltf(filepath=f"{folder}/walk.glb")
        write_bvh(Path(folder, "wave.bvh"))
        Path(folder, "cut.bvh").write_text("HIERARCHY\nROOT Hips\n{")
        activate(scene.limbwise_retarget.target)
        yield from ui.look()
        yield from ui.sidebar(*PANELS)
        yield from ui.screenshot("batch_actions")
        scene.limbwise_batch.clips, scene.limbwise_batch.folder = "FOLDER", folder
        before = bpy.data.actions.keys()
        ui.undo_push()
        yield from ui.redraw()
        yield from ui.press_button("limbwise.retarget_batch")
        yield from ui.wait_until(lambda: scene.limbwise_batch.outcomes)
    yield from ui.screenshot("batch_folder")
    assert [outcome.action for outcome in scene.limbwise_batch.outcomes] == ["", "walk", "wave"]
    assert (bpy.context.mode, len(bpy.data.objects), len(bpy.data.scenes)) == ("POSE", 2, 1)
    yield from ui.tap("Z", ctrl=True)
    assert bpy.data.actions.keys() == before
