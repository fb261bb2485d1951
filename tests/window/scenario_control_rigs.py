import bpy
import numpy as np
from limbwise.bridge.maps.control_choices import forget, list_controls, twisted_bones
from support.control_rigs import add_control_rig, made
from support.scenes import activate, editing, head


def test_a_foot_and_the_hips_are_dragged_through_their_controls(ui):
    with ui.override():
        rig = add_control_rig("three_layers")
    yield from ui.look(centre=(0, 0, 0.95), distance=2.6, azimuth=60, elevation=8)
    with ui.override():
        bpy.ops.wm.tool_set_by_id(name="limbwise.drag_tool")
    ui.undo_push()
    yield from ui.move(*ui.centre)
    foot, other, hips = (head(rig, name) for name in ("foot.L", "foot.R", "hips"))
    yield from ui.drag(ui.pixel_of(foot), ui.pixel_of(foot + (0, -0.15, 0.25)))
    lifted = head(rig, "foot.L")
    assert lifted[2] > foot[2] + 0.15 and any(rig.pose.bones[made(rig, "end foot.L")].location)
    assert rig.data.bones.active.name == made(rig, "end foot.L")
    yield from ui.drag(ui.pixel_of(hips), ui.pixel_of(hips - (0, 0, 0.2)))
    yield from ui.screenshot("control_rig_drag")
    assert head(rig, "hips")[2] < hips[2] - 0.1
    assert np.abs([head(rig, "foot.L") - lifted, head(rig, "foot.R") - other]).max() < 1e-3


def test_the_bone_map_finds_lists_and_corrects_the_controls(ui):
    with ui.override():
        rig = bpy.context.scene.limbwise_retarget.target = add_control_rig("reverse_foot")
    forget()
    yield from ui.look()
    yield from ui.sidebar("LIMBWISE_PT_retarget", "LIMBWISE_PT_bone_map")
    assert list_controls(rig, drawing=True) is None
    yield from ui.press_button("limbwise.map_detect")
    yield from ui.screenshot("bone_map_controls")
    assert list_controls(rig, drawing=True)["shin.L"].is_pole
    heel = made(rig, "heel foot.L")
    with ui.override():
        bpy.ops.limbwise.map_control_pick("INVOKE_DEFAULT", role="foot.L")
    yield from ui.type(heel)
    yield from ui.tap("RET")
    assert list_controls(rig)["foot.L"].name == heel


def test_the_bone_map_offers_to_untwist_a_rig(ui):
    with ui.override():
        rig = bpy.context.scene.limbwise_retarget.target = add_control_rig("three_layers")
        with editing(rig) as bones:
            bones["thigh.L"].roll += np.pi
        activate(rig)
    yield from ui.look()
    yield from ui.sidebar("LIMBWISE_PT_retarget", "LIMBWISE_PT_bone_map")
    yield from ui.screenshot("bone_map_twisted")
    yield from ui.press_button("limbwise.map_match_rolls")
    assert rig.mode == "POSE" and not twisted_bones(rig)
