import bpy
from limbwise.bridge.figure import add_figure
from support.grounds import add_slope
from support.takes import walker


def actions():
    return [each.name for each in bpy.data.actions if " on " in each.name]


def test_a_second_pair_is_added_and_both_walk_over_the_ground(ui):
    scene = bpy.context.scene
    sources, targets = [walker(), walker()], [add_figure("STOUT"), add_figure("LONG_LIMBS")]
    sources[0].location.x, sources[1].location.x = -3, -2
    settings = scene.limbwise_retarget
    settings.source, settings.target, settings.ground = sources[0], targets[0], add_slope(10).name
    yield from ui.look(centre=(0, -1, 1), distance=6, azimuth=50, elevation=10)
    yield from ui.sidebar("LIMBWISE_PT_retarget", "LIMBWISE_PT_retarget_together")
    yield from ui.press_button("limbwise.partner_add")
    [partner] = scene.limbwise_partners
    partner.source, partner.target = sources[1], targets[1]
    ui.undo_push()
    yield from ui.press_button("limbwise.retarget_together")
    yield from ui.wait_until(lambda: len(actions()) == 2)
    scene.frame_set(40)
    assert (targets[1].matrix_world @ targets[1].pose.bones["hips"].head).z > 1.3
    yield from ui.screenshot("retarget_together")

    yield from ui.move(*ui.centre)
    yield from ui.tap("Z", ctrl=True)
    assert not actions()
