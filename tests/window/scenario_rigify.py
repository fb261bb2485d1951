import bpy
import numpy as np
from support.rigify import add_rigify
from support.scenes import head


def test_moving_the_torso_with_blenders_own_tool_keeps_a_locked_fk_foot(ui):
    with ui.override():
        rig = add_rigify("FK")
        bpy.ops.limbwise.lock_add(bone="foot_fk.L", kind="BOTH")
    for bone in rig.data.bones:
        bone.select = bone.name == "torso"
    rig.data.bones.active = rig.data.bones["torso"]
    foot = head(rig, "DEF-foot.L")
    yield from ui.look()
    yield from ui.sidebar("LIMBWISE_PT_locks")
    x, y = ui.pixel_of((0, 0, 1.1))
    yield from ui.move(x, y)
    yield from ui.tap("G")
    for height in (1.0, 0.9):
        yield from ui.move(*ui.pixel_of((0, 0, height)))
    yield from ui.tap("RET")
    yield from ui.redraw()
    assert head(rig, "torso")[2] < 0.95
    assert np.abs(head(rig, "DEF-foot.L") - foot).max() < 0.002
