import bpy
import numpy as np
from limbwise.bridge.figure import add_figure
from support.scenes import activate, head
from support.timeline import FEET, crouch, curves, drift, key_frames, shift, stepping


def test_hold_locks_from_the_panel_and_undo(ui):
    armature = add_figure()
    activate(armature)
    name, before = crouch(armature).name, curves(armature)
    bpy.context.scene.frame_set(12)
    sunk = head(armature, "foot.L")
    yield from ui.look(azimuth=60)
    ui.undo_push()
    yield from ui.sidebar("LIMBWISE_PT_timeline", "LIMBWISE_PT_solver_keys")
    yield from ui.press_button("limbwise.hold_locks", across=0.75)
    yield from ui.wait_until(lambda: key_frames(armature, "GENERATED"))
    yield from ui.screenshot("timeline_hold")
    assert "LIMBWISE_PT_solver_keys" in ui.drawn
    assert head(armature, "foot.L")[2] > sunk[2] + 0.03  # shown at once, with no change of frame
    assert drift(armature, FEET, range(1, 26)) < 0.001
    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert curves(bpy.data.objects[name]) == before


def test_escape_cancels_a_long_clean_up(ui):
    armature = add_figure()
    bpy.ops.limbwise.generate_walk(frame_end=1500)
    activate(armature)
    before = curves(armature)
    with ui.override():
        assert bpy.ops.limbwise.fix_sliding("INVOKE_DEFAULT") == {"RUNNING_MODAL"}
    yield from ui.wait_until(lambda: armature.limbwise_locks)
    yield from ui.tap("ESC")
    yield from ui.wait_until(lambda: not ui.window.modal_operators)
    assert not armature.limbwise_locks
    assert curves(armature) == before


def test_plants_and_their_frames_can_be_reviewed(ui):
    armature = stepping()
    yield from ui.look(azimuth=60)
    yield from ui.sidebar("LIMBWISE_PT_timeline", "LIMBWISE_PT_plants")
    yield from ui.press_button("limbwise.find_plants", across=0.3)
    yield from ui.wait_until(lambda: len(armature.limbwise_locks) == 3)
    yield from ui.screenshot("timeline_plants")


def test_a_lock_gets_a_frame_range_from_its_panel(ui):
    armature = stepping()
    bpy.ops.limbwise.lock_add(bone="hand.L")
    yield from ui.sidebar("LIMBWISE_PT_locks", "LIMBWISE_PT_lock_frames")
    yield from ui.press_button("limbwise.lock_range_add")
    yield from ui.screenshot("timeline_lock_frames")
    assert len(armature.limbwise_locks[0].ranges) == 1


def test_a_moved_hand_is_kept_by_adjust_clip(ui):
    armature, scene = stepping(), bpy.context.scene
    armature.data.bones.active = armature.data.bones["hand.L"]
    yield from ui.look(azimuth=60)
    yield from ui.sidebar("LIMBWISE_PT_timeline", "LIMBWISE_PT_adjust")
    scene.frame_set(20)
    shift(armature, "hand.L", (0, -0.15, 0.2))
    goal = head(armature, "hand.L")
    yield from ui.press_button("limbwise.adjust_clip")
    yield from ui.redraw()
    yield from ui.wait_until(lambda: key_frames(armature, "JITTER"), 15)
    yield from ui.screenshot("timeline_adjust")
    scene.frame_set(1)
    scene.frame_set(20)
    assert np.linalg.norm(head(armature, "hand.L") - goal) < 0.001


def test_a_path_is_made_and_followed(ui):
    armature, scene = stepping(), bpy.context.scene
    armature.data.bones.active = armature.data.bones["foot.L"]
    yield from ui.look(azimuth=60)
    yield from ui.sidebar("LIMBWISE_PT_timeline", "LIMBWISE_PT_path")
    yield from ui.press_button("limbwise.make_path")
    yield from ui.wait_until(lambda: scene.limbwise_timeline.curve)
    yield from ui.press_button("limbwise.follow_path")
    passes = armature.animation_data.action.limbwise_passes.passes
    yield from ui.wait_until(lambda: passes, 15)
    yield from ui.screenshot("timeline_path")


def test_clean_up_from_the_panel_and_undo(ui):
    armature = add_figure("STOUT")
    bpy.ops.limbwise.generate_walk(frame_end=40)
    activate(armature)
    name, before = armature.name, curves(armature)
    yield from ui.look(azimuth=60)
    ui.undo_push()
    yield from ui.sidebar("LIMBWISE_PT_timeline", "LIMBWISE_PT_clean_up")
    yield from ui.press_button("limbwise.clean_up")
    yield from ui.wait_until(lambda: armature.animation_data.action.name.endswith("Clean"))
    yield from ui.wait_until(lambda: not ui.window.modal_operators)
    yield from ui.screenshot("timeline_clean_up")
    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert curves(bpy.data.objects[name]) == before and len(bpy.data.actions) == 1
