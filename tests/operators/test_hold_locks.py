import bpy
import numpy as np
import pytest
from limbwise.bridge.rig import open_rig
from limbwise.solvers import rotations as rot
from support.data import HUMANOID_RIGS, LABELS, load, needs_data
from support.rigify import add_rigify
from support.scenes import activate, build_armature, head, play, randomise_rolls
from support.timeline import (
    FEET,
    crouch,
    curves,
    drift,
    figure,
    key,
    key_frames,
    paths,
    shift,
    time_lock,
)

hold_locks = bpy.ops.limbwise.hold_locks
FRAMES = range(1, 26)
MM = 0.85 / 900  # of the figure, as if its legs were 90 cm long


def bends(armature, limb, frames):
    upper, lower = np.diff(paths(armature, limb, frames), axis=1).swapaxes(0, 1)
    return np.degrees(rot.angle_between(upper, lower))


def bare(file):
    armature = load(file)
    for thing in [thing for thing in bpy.data.objects if thing.type == "MESH"]:
        bpy.data.objects.remove(thing)
    armature.animation_data_clear()
    for bone in armature.pose.bones:
        bone.matrix_basis.identity()
    activate(armature)
    return armature


def move_hips(armature, by):
    hips = armature.pose.bones["hips"]
    hips.location = np.array(hips.bone.matrix_local.to_3x3()).T @ by


@needs_data
@pytest.mark.parametrize("file", HUMANOID_RIGS)
def test_every_rig_keeps_its_feet_through_a_crouch(file):
    armature = bare(file)
    body, legs = open_rig(armature).body, [LABELS[file][leg] for leg in ("leg.L", "leg.R")]
    millimetre = body.leg_length / 900
    crouch(armature, [leg[2] for leg in legs], body.map.bones["hips"], 0.4 * body.leg_length)
    hold_locks(frame_start=1, frame_end=25)

    assert drift(armature, [b for leg in legs for b in leg[2:] if b], FRAMES) < millimetre
    shins = rot.norm(np.diff(paths(armature, legs[0][1:3], FRAMES), axis=1))
    assert np.ptp(shins) < 2 * millimetre  # a foot that is no child of its shin stays on it
    once = curves(armature)
    hold_locks(frame_start=1, frame_end=25)
    assert curves(armature) == once


@pytest.mark.parametrize("mode", ["QUATERNION", "ZXY", "AXIS_ANGLE"])
def test_straight_knees_bend_forward_and_nothing_else_changes(mode):
    armature = figure()
    randomise_rolls(armature)
    activate(armature)
    for bone in armature.pose.bones:
        bone.rotation_mode = mode
    crouch(armature)
    before, poses = curves(armature), play(armature, [1, 25])
    assert drift(armature, FEET, FRAMES) > 20 * MM
    hold_locks(frame_start=1, frame_end=25)

    assert drift(armature, [*FEET, "toe.L"], FRAMES) < MM
    assert np.array_equal(play(armature, [1, 25]), poses)
    changed = {
        path.split('"')[1]
        for (path, i), keys in curves(armature).items()
        if keys != before[path, i]
    }
    assert changed == {f"{part}.{side}" for part in ("thigh", "shin", "foot") for side in "LR"}
    assert (paths(armature, ["shin.L"], range(2, 26))[:, 0, 1] < -0.01).all()
    assert np.abs(np.diff(bends(armature, ["thigh.L", "shin.L", "foot.L"], FRAMES), n=2)).max() < 2
    assert key_frames(armature, "KEYFRAME") == [1, 25]


def test_a_wider_tolerance_takes_fewer_keys():
    armature, counts = crouch(figure()), []
    for tolerance in (0.01, 0.05, 1.0):
        hold_locks(tolerance=tolerance)
        assert drift(armature, FEET, FRAMES) < tolerance / 100 * 900 * MM
        counts.append(len(key_frames(armature, "GENERATED")))
    assert 23 > counts[0] > counts[1] > counts[2] > 0


@pytest.mark.parametrize("size", [0.001, 1000, -1])
def test_size_place_and_mirroring_do_not_matter(size):
    armature = figure()
    armature.scale, armature.location = (
        (size, abs(size), abs(size)),
        np.multiply((2, 3, 0), abs(size)),
    )
    armature.rotation_euler.z = 1
    crouch(armature, depth=0.34 * abs(size))
    hold_locks()
    assert drift(armature, [*FEET, "toe.L"], FRAMES) < MM * abs(size)
    assert len(key_frames(armature, "GENERATED")) < 10


@pytest.mark.parametrize("straight", [False, True])
def test_a_hand_holds_while_the_hips_move_and_leaves_without_a_pop(straight):
    armature, frames = figure(), range(1, 61)
    if not straight:
        shift(armature, "hand.L", (-0.3, -0.25, -0.25))
    key(armature, 10)
    bpy.ops.limbwise.lock_add(bone="hand.L")
    time_lock(armature, 10, 40, ease=12)
    move_hips(armature, (0.28, 0, -0.11))
    key(armature, 40, ["hips"])
    before = play(armature, frames)
    hold_locks(frame_start=1, frame_end=60)

    assert drift(armature, ["hand.L"], range(10, 41)) < MM
    assert drift(armature, ["hips"], [10, 40]) > 0.3
    after = play(armature, frames)
    assert np.allclose(after[:10], before[:10], atol=1e-5)
    assert np.allclose(after[52:], before[52:], atol=1e-5)
    # Letting go at once would be 0.3. The least that a 13-frame ease can do is 0.007.
    assert rot.norm(np.diff(after[..., :3, 3], n=2, axis=0)).max() < 0.025
    assert (
        paths(armature, ["forearm.L"], [40])[0, 0, 1] > paths(armature, ["hand.L"], [40])[0, 0, 1]
    )


def test_a_lock_may_hold_in_several_ranges():
    armature = figure()
    bpy.ops.limbwise.lock_add(bone="foot.L", kind="POSITION")
    time_lock(armature, 5, 10, ease=3)
    time_lock(armature, 30, 35, ease=3)
    move_hips(armature, (0, 0, -0.1))
    key(armature, 1, ["hips"])
    hold_locks(frame_start=1, frame_end=40)
    heights = paths(armature, ["foot.L"], [5, 10, 30, 35, 14, 20, 26])[:, 0, 2]
    assert np.allclose(heights, [0.08] * 4 + [-0.02] * 3, atol=MM)


def test_a_hand_follows_another_characters_hand():
    other = figure()
    other.location, other.rotation_euler.z = (0.7, -0.6, 0), np.pi
    shift(other, "hand.R", (0.2, 0.3, -0.2))
    key(other, 1)
    shift(other, "hand.R", (-0.1, 0, -0.15))
    key(other, 25)
    bpy.context.scene.frame_set(1)
    armature = figure()
    bpy.ops.limbwise.reach(bone="hand.L", location=(0.4, -0.3, 1.25))
    key(armature, 1)
    bpy.ops.limbwise.lock_add(
        bone="hand.L", kind="POSITION", target=other.name, target_bone="hand.R"
    )
    hold_locks(frame_start=1, frame_end=25)

    theirs = play(other, FRAMES)[:, other.pose.bones.find("hand.R")]
    mine = paths(armature, ["hand.L"], FRAMES)[:, 0]
    seen = rot.rotate(rot.transposed(theirs[:, :3, :3]), mine - theirs[:, :3, 3])
    assert rot.norm(mine[-1] - mine[0]) > 0.1
    assert rot.norm(seen - seen[0]).max() < MM


def test_feet_stay_while_the_object_itself_moves():
    armature = figure()
    for foot in FEET:
        bpy.ops.limbwise.lock_add(bone=foot)
    for frame, place in ((1, (0, 0, 0)), (25, (0.1, 0.1, -0.2))):
        armature.location = place
        armature.keyframe_insert("location", frame=frame)
    hold_locks()
    assert drift(armature, FEET, FRAMES) < MM


def test_the_hips_give_way_only_if_the_legs_are_not_enough(capfd):
    armature = figure()
    for foot in FEET:
        bpy.ops.limbwise.lock_add(bone=foot)
    key(armature, 1)
    key(armature, 25)
    move_hips(armature, (0.2, 0, 0))
    key(armature, 13, ["hips"])
    hold_locks()
    assert drift(armature, FEET, FRAMES) < MM
    assert 13 in key_frames(armature, "JITTER")
    assert paths(armature, ["hips"], [13])[0, 0, 0] > 0.15

    bpy.ops.limbwise.solver_keys_remove()
    for lock in armature.limbwise_locks:
        lock.chain = "LIMB"
    capfd.readouterr()
    hold_locks()
    assert (
        "The lock 'foot.L' is out of reach on frames 5 to 21, by up to 2.3"
        in capfd.readouterr().out
    )


def test_a_straight_chain_that_is_no_body_bends_within_its_own_limits():
    bones = [(f"b{i}", f"b{i - 1}" if i else None, (0, 0, i), (0, 0, i + 1)) for i in range(5)]
    armature = build_armature(bones)
    activate(armature)
    stiff = armature.pose.bones["b2"]
    stiff.lock_ik_y = stiff.lock_ik_z = stiff.use_ik_limit_x = True
    stiff.ik_min_x, stiff.ik_max_x = -0.2, 0.2
    bpy.ops.limbwise.lock_add(bone="b4", kind="POSITION")
    key(armature, 1)
    armature.pose.bones["b0"].location.y = 1
    key(armature, 25, ["b0"])
    hold_locks()
    assert drift(armature, ["b4"], FRAMES) < 0.005
    assert bends(armature, ["b1", "b2", "b3"], FRAMES).max() < np.degrees(0.21)
    assert rot.norm(np.diff(play(armature, FRAMES)[..., :3, 3], n=2, axis=0)).max() < 0.05


@needs_data
def test_the_fox_crouches_on_four_locked_paws():
    armature = bare("fox.glb")
    body = open_rig(armature).body
    paws = [body.map.bones[f"{part}.{side}"] for part in ("hand", "toe") for side in "LR"]
    crouch(armature, paws, body.map.bones["hips"], 0.25 * body.leg_length)
    assert drift(armature, paws, FRAMES) > body.leg_length / 100
    hold_locks()
    assert drift(armature, paws, FRAMES) < body.leg_length / 900


@pytest.mark.parametrize("mode", ["IK", "FK"])
def test_a_rigify_rig_is_held_through_its_controls(mode):
    armature, feet = add_rigify(mode), ["DEF-foot.L", "DEF-toe.L"]
    bpy.ops.limbwise.lock_add(bone="hand_fk.L" if mode == "FK" else "hand_ik.L")
    bpy.ops.limbwise.lock_add(bone="foot_fk.L")
    for frame, place in ((1, (0, 0, 0)), (13, (0.1, 0, -0.15))):
        armature.pose.bones["torso"].location = place
        key(armature, frame, ["torso"])
    before = curves(armature)
    bpy.context.scene.frame_set(1)
    hold_locks()
    assert drift(armature, [*feet, "DEF-hand.L"], range(1, 14)) < 0.001
    if mode == "FK":
        bpy.ops.limbwise.solver_keys_remove()
        assert curves(armature) == before


def test_a_key_pose_that_breaks_a_lock_is_adjusted_and_marked():
    armature = crouch(figure())
    start = head(armature, "foot.L")
    armature.pose.bones["thigh.L"].rotation_quaternion.z += 0.1
    key(armature, 25, ["thigh.L"])
    hold_locks(frame_start=1, frame_end=25)
    assert rot.norm(paths(armature, ["foot.L"], FRAMES) - start).max() < MM
    assert key_frames(armature, "JITTER") == [25]
