import bpy
from limbwise.bridge.rig import open_rig
from support.conventions import CONVENTIONS
from support.scenes import activate
from support.skeletons import outline, strand

PANELS = ("LIMBWISE_PT_retarget", "LIMBWISE_PT_bone_map")


def bones_of(name):
    return open_rig(bpy.data.objects[name]).body.map.bones


def test_the_map_shows_with_nothing_stored_and_a_search_corrects_it(ui):
    rig = bpy.context.scene.limbwise_retarget.target = CONVENTIONS["winged"].armature()
    yield from ui.look()
    yield from ui.sidebar(*PANELS)
    ui.undo_push()
    yield from ui.screenshot("bone_map")
    assert "LIMBWISE_PT_bone_map" in ui.drawn and not rig.limbwise_bone_map

    yield from ui.press_button("limbwise.map_pick", across=0.7)
    yield from ui.type("wingtip")
    yield from ui.screenshot("bone_map_search")
    yield from ui.tap("RET")
    assert bones_of("Rig")["hips"].startswith("WingTip")
    yield from ui.tap("Z", ctrl=True)
    assert bones_of("Rig")["hips"] == "Hips"


def test_selected_bones_become_a_chain(ui):
    rig = bpy.context.scene.limbwise_retarget.target = CONVENTIONS["winged"].armature()
    with ui.override():
        activate(rig)
    for bone in rig.data.bones:
        bone.select = bone.name in ("WingArm.L", "WingHand.L")
    rig.data.bones.active = rig.data.bones["WingHand.L"]
    yield from ui.sidebar(*PANELS)
    with ui.override():
        bpy.ops.wm.call_menu(name="LIMBWISE_MT_map_add")
    yield from ui.screenshot("bone_map_menu")
    yield from ui.tap("C")
    yield from ui.screenshot("bone_map_chain")
    yield from ui.tap("RET")
    assert bones_of("Rig")["chain_wing.2"] == "WingForearm.L"
    yield from ui.screenshot("bone_map_corrected")


def test_what_cannot_be_mapped_is_said(ui):
    rig = outline(strand(0, "b", (0, 0, 0), (0, 9, 1), 7)).armature()
    bpy.context.scene.limbwise_retarget.target = rig
    yield from ui.sidebar(*PANELS)
    yield from ui.screenshot("bone_map_unknown")
    rig.limbwise_bone_map = '{"version": 3}'
    yield from ui.press_button("limbwise.map_reset")
    assert not rig.limbwise_bone_map
