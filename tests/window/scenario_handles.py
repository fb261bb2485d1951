"""Handles, and taking hold of the skin."""

import time

import bpy
import numpy as np
from bpy_extras import view3d_utils as view
from limbwise.bridge.figure import add_figure
from limbwise.bridge.posing.pose_status import read_status
from limbwise.bridge.rig import open_rig
from limbwise.operators.handle_layout import BADGE_OFFSET, RING_RADIUS
from mathutils import Vector
from support.extension import SHARED
from support.scenes import activate, editing, head


def figure():
    return next(thing for thing in bpy.data.objects if thing.type == "ARMATURE")


def start(ui, azimuth=0):
    activate(figure())
    yield from ui.look(centre=(0, 0, 0.95), distance=2.8, azimuth=azimuth, elevation=5)
    with ui.override():
        bpy.ops.wm.tool_set_by_id(name="limbwise.drag_tool")
    ui.undo_push()
    yield from ui.move(*ui.centre)
    yield from ui.redraw()


def handle(label):
    return next(each for each in read_status(figure()).handles if each.label == label)


def pixel(ui, label):
    return np.array(ui.pixel_of(handle(label).place))


def toggle_lock(ui, label):
    at = pixel(ui, label)
    yield from ui.move(*at)
    yield from ui.click(*(at + BADGE_OFFSET))


def pull(ui, label, shift):
    """Moves a handle by a world vector that lies in the view's plane."""
    yield from ui.drag(pixel(ui, label), ui.pixel_of(handle(label).place + shift), steps=3)


def rest(ui):
    """Long enough for a drag to finish its pose."""
    until = time.monotonic() + 0.4
    yield from ui.wait_until(lambda: time.monotonic() > until)
    yield from ui.redraw()


def skin_under(ui, at):
    region = ui.region()
    local = Vector((at[0] - region.x, at[1] - region.y))
    ray = [
        f(region, region.data, local)
        for f in (view.region_2d_to_origin_3d, view.region_2d_to_vector_3d)
    ]
    hit, point, *_ = bpy.context.scene.ray_cast(bpy.context.evaluated_depsgraph_get(), *ray)
    assert hit
    return point


def ten_presses(ui):
    """On the skin and off the handles. Each takes its part, whose point follows the pointer."""
    armature = figure()
    names = open_rig(armature).body.map.bones
    spine = [role for role in names if role.startswith("spine")]

    def between(first, second, share=0.5, shift=(0, 0, 0)):
        ends = head(armature, names[first]), head(armature, names[second])
        return ends[0] + share * (ends[1] - ends[0]) + shift

    presses = [
        (["head"], between("head", "head", shift=(0.035, 0, 0.04))),
        (spine, between("upper_arm.L", "upper_arm.R", shift=(0.05, 0, -0.17))),
        (["hips", *spine[:1]], between("thigh.L", "thigh.R", shift=(0.05, 0, 0.08))),
        (["upper_arm.L"], between("upper_arm.L", "forearm.L")),
        (["forearm.R"], between("forearm.R", "hand.R", 0.6)),
        (["hand.L"], between("hand.L", "middle.1.L", 0.8)),
        (["thigh.R"], between("thigh.R", "shin.R", 0.45)),
        (["shin.L"], between("shin.L", "foot.L", 0.55)),
        (["foot.R"], between("foot.R", "toe.R", 1.0)),
        (["hand.R"], between("middle.1.R", "middle.2.R")),
    ]
    for roles, place in presses:
        armature.data.bones.active = None
        at = np.array(ui.pixel_of(place))
        point = skin_under(ui, at)
        before = {b.name: armature.matrix_world @ b.matrix for b in armature.pose.bones}
        goal = at + ((25, 0) if roles == ["thigh.R"] else (-14 * np.sign(place[0]), 14))
        if roles == ["upper_arm.L"]:
            goal = np.array(ui.pixel_of(place + (0.02, 0, 0.05)))
        yield from ui.drag(at, goal, steps=2, release=False)
        name = armature.data.bones.active.name
        assert name in [names[role] for role in roles], (roles, name)
        yield from rest(ui)
        now = armature.matrix_world @ armature.pose.bones[name].matrix
        held = ui.pixel_of(now @ before[name].inverted() @ point)
        assert np.abs(held - goal).max() <= 3, (roles, held, goal)
        yield from ui.tap("ESC")
        yield from ui.send("LEFTMOUSE", "RELEASE")


def test_ten_presses_on_an_imported_character_with_data(ui):
    with ui.override():
        bpy.ops.import_scene.fbx(filepath=str(SHARED / "data/rigs/rocketbox_female_biped.fbx"))
    yield from start(ui)
    yield from ui.move(*pixel(ui, "Left Hand"))
    yield from ui.screenshot("handles_imported")
    yield from ten_presses(ui)


def test_ten_presses_with_hidden_bones_whose_tails_are_wild_and_forty_times_too_long(ui):
    armature, random = add_figure(), np.random.default_rng(1)
    with editing(armature) as bones:
        for bone in bones:
            bone.use_connect = False
        for bone in bones:
            bone.tail = bone.head + Vector(random.normal(size=3)).normalized() * 40 * bone.length
    for bone in armature.data.bones:
        bone.hide = True
    yield from start(ui)
    yield from ten_presses(ui)
    wrist = handle("Left Hand").place
    yield from pull(ui, "Left Hand", (-0.25, 0, -0.15))
    assert np.linalg.norm(handle("Left Hand").place - wrist - (-0.25, 0, -0.15)) < 0.02
    wrist, elbow = handle("Left Hand").place, handle("Left Elbow").place
    yield from pull(ui, "Left Elbow", (0, 0, 0.15))
    assert np.linalg.norm(handle("Left Hand").place - wrist) < 1e-3
    assert handle("Left Elbow").place[2] > elbow[2] + 0.05


def test_a_handle_lights_up_locks_with_a_click_and_turns_by_its_rings(ui):
    add_figure()
    yield from start(ui)
    at = pixel(ui, "Head")
    idle = yield from ui.screenshot("handles_idle")
    yield from ui.move(*at)
    lit = yield from ui.screenshot("handles_hover")
    assert idle[at[1], at[0], 0] < 0.7 < 0.95 < lit[at[1], at[0]].min()
    yield from toggle_lock(ui, "Left Foot")
    assert [(k.bone, k.kind, k.keyed) for k in figure().limbwise_locks] == [
        ("foot.L", "PLANT", True)
    ]
    yield from ui.tap("Z", ctrl=True)
    assert not figure().limbwise_locks

    yield from ui.click(*at)
    yield from ui.redraw()
    turns = np.radians([45, 55, 65, 75])
    ring = at + RING_RADIUS * np.column_stack([np.cos(turns), np.sin(turns)])
    yield from ui.move(*ring[0])
    yield from ui.screenshot("handles_rings")
    yield from ui.send("LEFTMOUSE", "PRESS")
    for point in ring[1:]:
        yield from ui.move(*point)
    yield from ui.send("LEFTMOUSE", "RELEASE")
    up = handle("Head").axes[:, 2]
    assert -0.6 < up[0] < -0.25 and abs(up[1]) < 0.02

    figure().pose.use_mirror_x = True
    yield from pull(ui, "Left Hand", (-0.3, 0, -0.3))
    assert np.allclose(
        handle("Left Hand").place * (-1, 1, 1), handle("Right Hand").place, atol=2e-3
    )


def test_block_a_step_a_pick_up_and_a_reach_with_handles_and_keys_alone(ui):
    scene = bpy.context.scene
    add_figure()
    yield from ui.sidebar("LIMBWISE_PT_locks")
    yield from ui.press_button("limbwise.enter_pose_mode")
    yield from start(ui)
    for side, sense in (("Left", 1), ("Right", -1)):
        yield from pull(ui, f"{side} Hand", (-0.45 * sense, 0, -0.53))
        yield from toggle_lock(ui, f"{side} Foot")
    yield from ui.look(centre=(0, -0.3, 1), distance=3.4, azimuth=-78, elevation=5)

    def key(frame, name):
        yield from ui.press_button("limbwise.key_pose", across=0.25)
        yield from ui.screenshot(f"blocking_{name}")
        scene.frame_set(frame)
        yield from ui.redraw()

    def in_view(forward, up):
        across = np.array(ui.region().data.view_rotation @ Vector((1, 0, 0)))
        return forward * across + (0, 0, up)

    yield from key(13, "stand")
    yield from pull(ui, "Hips", in_view(0.22, -0.06))
    yield from pull(ui, "Right Foot", in_view(0.48, 0))
    yield from key(25, "step")
    yield from pull(ui, "Right Hand", in_view(0.35, -0.5))
    assert handle("Right Hand").place[2] < 0.4
    yield from key(40, "pick_up")
    yield from pull(ui, "Hips", in_view(0.05, 0.8 - handle("Hips").place[2]))
    yield from pull(ui, "Right Hand", in_view(-0.15, 1.85 - handle("Right Hand").place[2]))
    yield from key(1, "overhead")

    def play():
        places = []
        for frame in range(1, 41):
            scene.frame_set(frame)
            places.append([head(figure(), name) for name in ("toe.L", "toe.R", "hand.R")])
        return np.array(places)

    before = play()
    assert np.linalg.norm(before[:, 0] - before[0, 0], axis=1).max() > 0.01
    yield from ui.press_button("limbwise.hold_locks", across=0.75)
    yield from ui.wait_until(lambda: not ui.window.modal_operators)
    after, keys = play(), [0, 12, 24, 39]
    assert np.abs(after[keys] - before[keys]).max() < 1e-5
    assert np.linalg.norm(after[:, 0] - after[0, 0], axis=1).max() < 1e-3
    assert np.linalg.norm(after[12:, 1] - after[12, 1], axis=1).max() < 1e-3
    assert after[6, 1, 2] > after[0, 1, 2] + 0.03 and after[12, 1, 1] < after[0, 1, 1] - 0.4
    for frame in (7, 19, 32):
        scene.frame_set(frame)
        yield from ui.screenshot(f"blocking_frame_{frame}")
        assert all(lock.met for lock in read_status(figure()).locks.values())
    # The locks are where the keys have the feet, so a drag on the first frame moves neither.
    scene.frame_set(1)
    yield from pull(ui, "Hips", (0, 0, -0.1))
    assert np.linalg.norm(head(figure(), "toe.R") - after[0, 1]) < 1e-3
