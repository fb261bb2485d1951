import bpy
import numpy as np
from limbwise.bridge.figure import add_figure
from limbwise.bridge.versions import curves_of, set_selected
from support import posing
from support.extension import EXTENSION
from support.posing import FEET
from support.scenes import activate, head

PANELS = ("LIMBWISE_PT_pose", "LIMBWISE_PT_joint", "LIMBWISE_PT_locks", "LIMBWISE_PT_lock")


def figure():
    return next(thing for thing in bpy.data.objects if thing.type == "ARMATURE")


def select(*names):
    for bone in figure().pose.bones:
        set_selected(bone, bone.name in names)
    figure().data.bones.active = figure().data.bones[names[0]]


def numbers():
    return posing.numbers(figure())


def feet():
    return np.array([head(figure(), foot) for foot in FEET])


def balls():
    return np.array([head(figure(), f"toe.{side}") for side in "LR"])


def keyed_bones():
    return {curve.data_path.split('"')[1] for curve in curves_of(figure())}


def middle_of(ui, name):
    bpy.context.view_layer.update()
    return np.array(ui.pixel_of(figure().matrix_world @ figure().pose.bones[name].center))


def set_up(ui, locked=FEET, tool="limbwise.drag_tool", azimuth=30):
    activate(add_figure("AVERAGE"))
    yield from ui.look(centre=(0, 0, 0.95), distance=2.6, azimuth=azimuth, elevation=8)
    with ui.override():
        bpy.ops.wm.tool_set_by_id(name=tool)
        for bone in locked:
            bpy.ops.limbwise.lock_add(bone=bone)
    ui.undo_push()
    yield from ui.move(*ui.centre)


def is_coloured(pixels, at, channel):
    near = pixels[at[1] - 3 : at[1] + 4, at[0] - 3 : at[0] + 4].reshape(-1, 3)
    return (near[:, channel] - np.delete(near, channel, axis=1).max(axis=1) > 0.3).any()


def test_the_hips_drag_into_a_crouch_as_one_undo_step(ui):
    yield from ui.sidebar(*PANELS)
    yield from set_up(ui, locked=())
    select(*FEET)
    yield from ui.press_button("limbwise.lock_toggle", across=0.25)
    assert len(figure().limbwise_locks) == 2
    assert {(lock.kind, lock.keyed) for lock in figure().limbwise_locks} == {("PLANT", True)}
    before, planted, start = numbers(), balls(), np.array(ui.pixel_of((0, 0, 0.93)))
    yield from ui.drag(start, start + (30, -110), release=False)
    yield from ui.tap("Z")
    shown = yield from ui.screenshot("posing_crouch")
    assert is_coloured(shown, ui.pixel_of(planted[0]), channel=1)
    yield from ui.send("LEFTMOUSE", "RELEASE")
    hips = head(figure(), "hips")
    assert hips[2] < 0.8 and abs(hips[0]) < 1e-4
    assert np.abs(balls() - planted).max() < 1e-4
    assert head(figure(), "shin.L")[1] < -0.15
    assert not figure().animation_data
    assert set(PANELS) <= ui.drawn

    crouched = numbers()
    yield from ui.tap("Z", ctrl=True)
    assert (numbers() == before).all()
    yield from ui.tap("Z", ctrl=True, shift=True)
    assert (numbers() == crouched).all()


def test_escape_and_right_click_restore_exactly_and_a_click_only_selects(ui):
    yield from set_up(ui)
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = True
    before, start = numbers(), middle_of(ui, "forearm.L")
    for key in ("ESC", "RIGHTMOUSE"):
        yield from ui.drag(start, start + (-60, -70), steps=2, release=False)
        assert (numbers() != before).any()
        yield from ui.tap(key)
        yield from ui.send("LEFTMOUSE", "RELEASE")
        assert (numbers() == before).all()
    yield from ui.click(*middle_of(ui, "shin.R"))
    assert figure().data.bones.active.name == "shin.R"
    assert (numbers() == before).all() and not keyed_bones()


def test_precision_the_wheel_turning_and_auto_keying(ui):
    yield from ui.sidebar(*PANELS[:2])
    yield from set_up(ui, azimuth=0)
    figure().limbwise_posing.chain, figure().limbwise_posing.natural = "LIMB", False
    figure().children[0].hide_set(True)  # so that the bone itself is held
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = True
    start, wrist = middle_of(ui, "hand.L"), head(figure(), "hand.L")
    yield from ui.drag(start, start + (-70, -70), steps=2, release=False)
    yield from ui.screenshot("posing_arm")
    assert np.abs(middle_of(ui, "hand.L") - ui.pointer).max() <= 3
    yield from ui.move(*(start + (-70, -170)), shift=True)
    assert np.abs(middle_of(ui, "hand.L") - (start + (-70, -80))).max() <= 3

    grabbed, was = middle_of(ui, "hand.L"), figure().pose.bones["hand.L"].matrix.to_quaternion()
    yield from ui.tap("R")
    yield from ui.move(*(start + (-130, -170)))
    assert np.abs(middle_of(ui, "hand.L") - grabbed).max() <= 3
    assert figure().pose.bones["hand.L"].matrix.to_quaternion().rotation_difference(was).angle > 0.2
    assert figure().pose.bones["spine"].rotation_quaternion.angle == 0
    for _ in range(3):
        yield from ui.send("WHEELUPMOUSE", "PRESS")
    yield from ui.tap("G")
    yield from ui.move(*(start + (100, -200)))
    yield from ui.send("LEFTMOUSE", "RELEASE")
    assert head(figure(), "hand.L")[0] > wrist[0]
    assert {"spine", "upper_arm.L", "forearm.L", "hand.L"} <= keyed_bones()
    assert not {"hips", "upper_arm.R", "thigh.L"} & keyed_bones()
    yield from ui.screenshot("posing_redo")
    yield from ui.tap("Z", ctrl=True)
    assert not keyed_bones()


def test_feet_stay_while_blenders_own_rotate_tilts_the_pelvis(ui):
    yield from set_up(ui, tool="builtin.select_box", azimuth=0)
    select("hips")
    ui.undo_push()
    before, planted, pivot = numbers(), feet(), np.array(ui.pixel_of(head(figure(), "hips")))

    def tilt():
        yield from ui.move(*(pivot + (200, 0)))
        yield from ui.tap("R")
        for rise in (20, 45, 70):
            yield from ui.move(*(pivot + (200, rise)))
        yield
        assert figure().pose.bones["hips"].rotation_quaternion.angle > 0.3
        assert np.abs(feet() - planted).max() < 1e-3

    yield from tilt()
    yield from ui.screenshot("posing_pelvis")
    yield from ui.tap("ESC")
    yield from ui.redraw()
    assert (numbers() == before).all()

    yield from tilt()
    yield from ui.tap("RET")
    yield from ui.redraw()
    assert np.abs(feet() - planted).max() < 1e-3
    yield from ui.tap("Z", ctrl=True)
    assert (numbers() == before).all()
    yield from ui.tap("Z", ctrl=True, shift=True)
    assert np.abs(feet() - planted).max() < 1e-3
    yield from ui.tap("Z", ctrl=True)

    bpy.context.scene.tool_settings.use_keyframe_insert_auto = True
    ui.undo_push()
    yield from tilt()
    yield from ui.tap("RET")
    yield from ui.wait_until(lambda: {"hips", "thigh.L", "shin.L", "foot.R"} <= keyed_bones(), 5)
    keyed = keyed_bones()
    yield from ui.tap("Z", ctrl=True)
    assert not keyed_bones() and (numbers() == before).all()
    yield from ui.tap("Z", ctrl=True, shift=True)
    assert keyed_bones() == keyed and not figure().limbwise_posing.owed_keys
    bpy.context.scene.frame_set(2)
    assert np.abs(feet() - planted).max() < 1e-3


def test_a_lock_that_cannot_be_met_turns_red_and_every_kind_draws(ui):
    yield from ui.sidebar("LIMBWISE_PT_locks", "LIMBWISE_PT_lock", "LIMBWISE_PT_lock_target")
    yield from set_up(ui)
    kinds = {"head": "AIM", "hand.R": "PLANE", "forearm.R": "LINE", "hips": "BALANCE"}
    with ui.override():
        for bone, kind in kinds.items():
            bpy.ops.limbwise.lock_add(bone=bone, kind=kind)
        bpy.ops.limbwise.lock_add(bone="hand.L", kind="POSITION", chain="LIMB")
    figure().limbwise_locks[-1].location = far = (1.0, -0.3, 1.0)
    figure().update_tag()
    select("upper_arm.L")
    yield from ui.redraw()
    shown = yield from ui.screenshot("posing_locks")
    assert is_coloured(shown, ui.pixel_of(far), channel=0)
    assert head(figure(), "hand.L")[2] < 1.3


def test_playback_solves_nothing_and_disabling_with_locks_shown_is_clean(ui):
    yield from set_up(ui)
    hips = figure().pose.bones["hips"]
    with ui.override():
        bpy.ops.screen.animation_play()
    hips.location.y = -0.2
    yield from ui.redraw()
    assert feet()[0, 2] < 0
    with ui.override():
        bpy.ops.screen.animation_cancel()
    hips.location.y = -0.25
    assert feet()[0, 2] > 0.07
    yield
    bpy.ops.preferences.addon_disable(module=EXTENSION)
    yield from ui.redraw()
    bpy.ops.preferences.addon_enable(module=EXTENSION)
    yield from ui.redraw()
    assert len(figure().limbwise_locks) == 2


def test_a_press_on_the_top_of_a_thigh_takes_the_hips(ui):
    yield from set_up(ui, locked=FEET)
    joint = head(figure(), "thigh.L")
    yield from ui.drag(ui.pixel_of(joint - (0, 0, 0.04)), ui.pixel_of(joint - (0, 0, 0.3)))
    assert figure().data.bones.active.name == "hips"
    assert head(figure(), "thigh.L")[2] < joint[2] - 0.2
