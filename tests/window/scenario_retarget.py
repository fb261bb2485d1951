import bpy
from limbwise.bridge.figure import add_figure
from support.takes import walker


def prepare(frames):
    source = walker(frame_end=frames)
    source.location.x = -1.2
    settings = bpy.context.scene.limbwise_retarget
    settings.source, settings.target = source, add_figure("SHORT_LIMBS")
    settings.target.name = "Target"


def target_action():
    animation = bpy.data.objects["Target"].animation_data
    return animation and animation.action


def test_the_button_retargets_with_the_panels_settings_and_undoes(ui):
    prepare(48)
    bpy.context.scene.limbwise_retarget.action_name = "From the Panel"
    yield from ui.look(centre=(-0.5, 0, 1), azimuth=30)
    ui.undo_push()
    yield from ui.sidebar("LIMBWISE_PT_retarget")
    yield from ui.press_button("limbwise.retarget")
    yield from ui.wait_until(target_action)
    assert target_action().name == "From the Panel"
    assert bpy.context.scene.limbwise_retarget.report.plants > 4
    yield from ui.screenshot("retarget")

    bpy.context.scene.limbwise_retarget.action_name = "Changed"
    yield from ui.press_button("limbwise.retarget")
    yield from ui.wait_until(lambda: target_action().name != "From the Panel")
    assert target_action().name == "Changed"

    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert target_action().name == "From the Panel"
    yield from ui.tap("Z", ctrl=True)
    assert not target_action()


def test_a_fault_is_a_click_away_and_trying_again_leaves_one_action(ui):
    prepare(48)
    scene = bpy.context.scene
    settings = scene.limbwise_retarget
    settings.use_contacts = False
    yield from ui.look(centre=(-0.5, 0, 1), azimuth=30)
    yield from ui.sidebar("LIMBWISE_PT_retarget")
    yield from ui.press_button("limbwise.retarget")
    yield from ui.wait_until(target_action)
    assert "slides" in settings.report.warnings
    yield from ui.screenshot("retarget_faults")
    yield from ui.press_button("limbwise.show_fault")
    assert scene.frame_current in [fault.frame for fault in settings.report.faults]
    assert scene.frame_current != 1

    settings.use_contacts, name = True, target_action().name
    yield from ui.press_button("limbwise.retarget")
    yield from ui.wait_until(lambda: not settings.report.warnings)
    assert target_action().name == name and len(bpy.data.actions) == 2


def test_the_options_draw(ui):
    prepare(12)
    options = [f"LIMBWISE_PT_retarget_{name}" for name in ("weights", "source", "output")]
    yield from ui.sidebar("LIMBWISE_PT_retarget", *options)
    assert ui.drawn >= set(options)
    yield from ui.screenshot("retarget_options")


def test_a_long_clip_shows_progress_and_esc_cancels_it(ui):
    prepare(48)
    source = bpy.context.scene.limbwise_retarget.source
    animation = source.animation_data
    animation.nla_tracks.new().strips.new("Long", 1, animation.action).repeat = 1000
    animation.action = None
    yield from ui.sidebar("LIMBWISE_PT_retarget")
    yield from ui.press_button("limbwise.retarget")
    assert ui.window.modal_operators
    yield from ui.screenshot("retarget_progress")
    yield from ui.tap("ESC")
    yield from ui.wait_until(lambda: not ui.window.modal_operators)
    assert not target_action() and len(bpy.data.scenes) == 1
