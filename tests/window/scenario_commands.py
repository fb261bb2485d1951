import bpy
import numpy as np
from limbwise.bridge.commands import command_files
from limbwise.bridge.figure import add_figure
from limbwise.operators.gallery_layout import opened
from limbwise.panels.commands_gallery import missing_pictures
from support.scenes import activate, head

HIP_FIELD = 112  # pixels below the top of the redo panel


def raised_thigh():
    """Degrees. The figure is looked up anew, since undo replaces it."""
    figure = bpy.data.objects["Figure"]
    _, back, up = head(figure, "shin.R") - head(figure, "thigh.R")
    return round(float(np.degrees(np.arctan2(-back, -up))))


def standing_figure(ui):
    activate(add_figure())
    with ui.override():
        bpy.ops.limbwise.apply_command(name="Stand")
    bpy.context.object.limbwise_posing.natural = False  # so that angles come out as typed
    yield from ui.look(azimuth=-60)
    ui.undo_push()


def open_menu(ui):
    yield from ui.move(*ui.centre)
    with ui.override():
        bpy.ops.wm.call_menu(name="LIMBWISE_MT_commands")
    yield from ui.redraw()


def test_apply_from_the_menu_change_a_parameter_and_undo(ui):
    yield from standing_figure(ui)
    yield from open_menu(ui)
    yield from ui.screenshot("commands_menu")
    yield from ui.type("s")  # the first letter starts the menu's search
    yield from ui.type("tep right")
    yield from ui.tap("RET")
    assert raised_thigh() == 70

    redo = ui.region("HUD")
    yield from ui.click(redo.x + 60, redo.y + redo.height - 12)  # opens the panel
    yield from ui.wait_until(lambda: ui.region("HUD").height > 150, seconds=5)
    yield from ui.redraw()
    yield from ui.screenshot("commands_redo")
    redo = ui.region("HUD")
    yield from ui.move(redo.x + 0.7 * redo.width, redo.y + redo.height - HIP_FIELD)
    yield from ui.tap("RET")
    yield from ui.type("40")
    yield from ui.tap("RET")
    yield from ui.screenshot("commands_redone")
    assert raised_thigh() == 40
    assert command_files.load_library().find("Step Right").parameters[0].default == 70

    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert raised_thigh() == 0


def test_a_redo_keys_and_advances_only_once(ui):
    yield from standing_figure(ui)
    settings = bpy.context.scene.limbwise_commands
    settings.key, settings.advance = True, 10
    ui.undo_push()
    yield from open_menu(ui)
    yield from ui.type("s")
    yield from ui.type("tep right")
    yield from ui.tap("RET")
    bpy.context.window_manager.operators[-1].amount = 0.5
    with ui.override():
        bpy.ops.ed.undo_redo()
    yield from ui.redraw()
    assert (bpy.context.scene.frame_current, raised_thigh()) == (11, 35)
    assert bpy.data.actions[0].frame_range[0] == 1


def test_record_name_and_delete_a_command(ui):
    yield from standing_figure(ui)
    yield from ui.sidebar("LIMBWISE_PT_commands", "LIMBWISE_PT_commands_library")
    yield from ui.press_button("limbwise.command_record", across=0.3)
    with ui.override():
        bpy.ops.limbwise.apply_command(name="Wave")
    yield from ui.press_button("limbwise.command_record_finish", across=0.3)
    yield from ui.type("hello")
    yield from ui.tap("RET")
    yield from ui.tap("RET")
    assert command_files.load_library().find("hello").steps

    (command_files.user_folder() / "Broken.json").write_text("{")
    yield from ui.screenshot("commands_library")
    (command_files.user_folder() / "Broken.json").unlink()
    yield from ui.redraw()
    with ui.override():
        bpy.ops.limbwise.command_delete("INVOKE_DEFAULT")
    yield from ui.redraw()
    yield from ui.tap("RET")
    assert not command_files.load_library().own


def test_the_editor_draws_every_kind_of_step(ui):
    yield from standing_figure(ui)
    bpy.ops.limbwise.command_duplicate(name="Crouch")
    bpy.ops.limbwise.command_edit()
    desk = bpy.context.window_manager.limbwise_commands
    panels = [f"LIMBWISE_PT_commands{end}" for end in ("", "_editor", "_parameters")]
    yield from ui.sidebar(*panels)
    for kind in ("AIM", "RUN", "POSITION_BONE", "ROTATE_BONE", "TRANSLATE", "POSITION"):
        with ui.override():
            bpy.ops.limbwise.command_step_add(kind=kind)
        yield from ui.redraw()
    yield from ui.screenshot("commands_position")
    desk.active_step = 7
    yield from ui.screenshot("commands_editor")
    assert set(panels) <= ui.drawn
    yield from ui.press_button("limbwise.command_discard", across=0.7)
    assert not desk.editing


def test_the_gallery_is_not_under_the_redo_panel(ui):
    yield from standing_figure(ui)
    yield from open_menu(ui)
    yield from ui.type("s")
    yield from ui.type("tep right")
    yield from ui.tap("RET")
    with ui.override():
        bpy.ops.limbwise.command_gallery("INVOKE_DEFAULT")
    yield from ui.screenshot("commands_gallery_beside_redo")
    redo = ui.region("HUD")
    assert redo.width > 100 and ui.region().x + opened[0].frame.x > redo.x + redo.width
    yield from ui.tap("ESC")


def test_the_gallery_searches_applies_and_blends(ui):
    def tile(name, boxes="tiles"):
        box, region = getattr(opened[0], boxes)[name], ui.region()
        return np.array([region.x + box.x + box.width / 2, region.y + box.y + box.height / 2])

    def show(name):
        yield from ui.wait_until(lambda: opened and not missing_pictures(opened[0]))
        return (yield from ui.screenshot(name))

    yield from standing_figure(ui)
    yield from ui.look(centre=(0, 0, 0.5), azimuth=-60)
    bpy.ops.limbwise.command_capture(name="Mine")
    yield from ui.sidebar("LIMBWISE_PT_commands")
    yield from ui.press_button("limbwise.command_gallery", across=0.3)
    shown = yield from show("commands_gallery")
    x, y = tile("Mine").astype(int)
    assert (shown[y : y + 30, x - 8 : x + 8] @ (1, 0, -1) > 0.15).any()  # the figure's colour
    yield from ui.click(*tile("Hands", "tabs"))
    assert "Fist" in opened[0].tiles and "Mine" not in opened[0].tiles
    yield from show("commands_gallery_hands")
    yield from ui.type("step r")
    assert next(iter(opened[0].tiles)) == "Step Right"

    start = tile("Step Right")
    yield from ui.drag(start, start + (100, 0), steps=2, release=False)
    assert 30 < raised_thigh() < 40
    yield from ui.tap("ESC")
    yield from ui.send("LEFTMOUSE", "RELEASE")
    assert raised_thigh() == 0 and opened
    yield from ui.drag(start, start + (100, 0), steps=2)
    assert 30 < raised_thigh() < 40 and not opened
    redo = bpy.context.window_manager.operators[-1].properties
    assert abs(70 * redo.amount - raised_thigh()) < 1, redo.amount
    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert raised_thigh() == 0
    bpy.ops.limbwise.command_delete(name="Mine")
