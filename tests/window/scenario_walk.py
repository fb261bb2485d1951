import bpy
from limbwise.bridge.figure import add_figure


def test_the_panel_walks_with_its_settings_and_undo_takes_it_back(ui):
    add_figure()
    yield from ui.look()
    ui.undo_push()
    settings = bpy.context.window_manager.operator_properties_last("limbwise.generate_walk")
    settings.path, settings.speed = "IN_PLACE", 1.0
    yield from ui.sidebar("LIMBWISE_PT_timeline", "LIMBWISE_PT_walk")
    assert "LIMBWISE_PT_walk" in ui.drawn
    yield from ui.press_button("limbwise.generate_walk")
    yield from ui.wait_until(lambda: bpy.data.actions)
    yield from ui.screenshot("walk")
    assert bpy.data.actions["Figure Walk"].use_cyclic
    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert not bpy.data.actions
