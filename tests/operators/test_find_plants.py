import bpy
import numpy as np
import pytest
from limbwise.bridge.versions import set_selected
from limbwise.motion.contacts.detector import speeds
from mathutils import Quaternion
from support.data import load, needs_data
from support.scenes import activate, build_armature, head
from support.timeline import FEET, curves, drift, figure, key, key_frames, paths, shift, stepping

ops = bpy.ops.limbwise


def plants(armature):
    return sorted(
        (lock.bone, lock.kind, span.frame_start, span.frame_end)
        for lock in armature.limbwise_locks
        for span in lock.ranges
    )


def test_what_stays_put_between_keys_is_planted():
    armature = stepping()
    before = curves(armature)
    ops.find_plants()
    found = [("foot.L", "BOTH", 1, 10), ("foot.L", "BOTH", 30, 45), ("foot.R", "BOTH", 1, 45)]
    assert plants(armature) == found
    assert curves(armature) == before
    assert drift(armature, ["foot.R"], range(1, 46)) > 0.003

    ops.hold_locks()
    assert drift(armature, ["foot.R", "toe.R"], range(1, 46)) < 0.00085
    assert drift(armature, ["foot.L"], range(30, 46)) < 0.00085
    assert not key_frames(armature, "JITTER")
    held = curves(armature)
    ops.fix_sliding()
    assert plants(armature) == found
    assert curves(armature) == held


def test_the_users_locks_and_plants_elsewhere_are_left():
    armature = stepping()
    ops.lock_add(bone="head", kind="ORIENTATION")
    ops.find_plants(frame_start=1, frame_end=10)
    ops.find_plants(frame_start=30, frame_end=45)
    assert [span[2:] for span in plants(armature)] == [(1, 10), (30, 45)] * 2
    ops.plants_clear()
    assert [lock.bone for lock in armature.limbwise_locks] == ["head"]


def test_a_foot_that_rolls_is_held_by_its_toe_and_a_leaning_hand_by_itself():
    armature = figure()
    shift(armature, "hips", (0, 0, -0.05), chain="BODY")
    shift(armature, "hand.R", (0.3, -0.2, -0.2))
    for bone in ("toe.L", "hand.R"):
        ops.lock_add(bone=bone)
    key(armature, 1)
    shift(armature, "hips", (0, -0.1, -0.1), chain="BODY")
    tilted = Quaternion((1, 0, 0), 0.5) @ armature.pose.bones["foot.L"].matrix.to_quaternion()
    ops.reach(bone="foot.L", use_location=False, use_rotation=True, rotation=tilted)
    key(armature, 20)
    ops.lock_clear()
    ops.fix_sliding()
    assert plants(armature) == [("hand.R", "BOTH", 1, 20), ("toe.L", "BOTH", 1, 20)]
    assert drift(armature, ["hand.R", "toe.L"], range(1, 21)) < 0.00085


def test_the_tips_of_any_skeleton_can_be_planted():
    bones = [
        ("a", None, (0, 0, 0), (1, 0, 1)),
        ("b", "a", (1, 0, 1), (2, 0, 0)),
        ("c", "b", (2, 0, 0), (2, 1, 0)),
    ]
    armature = build_armature(bones)
    activate(armature)
    ops.lock_add(bone="c", kind="POSITION")
    key(armature, 1)
    shift(armature, "a", (1, 0, 0.5))
    key(armature, 20)
    ops.lock_clear()
    ops.fix_sliding()
    assert plants(armature) == [("c", "POSITION", 1, 20)]
    assert drift(armature, ["c"], range(1, 21)) < 0.003


def test_no_plants_and_a_walk_on_the_spot_are_named():
    armature = figure()
    key(armature, 1)
    armature.pose.bones["hips"].location.x = 1
    key(armature, 10)
    with pytest.raises(RuntimeError, match="Nothing stays put in frames 1 to 10"):
        ops.find_plants()
    ops.generate_walk(path="IN_PLACE", frame_start=1, frame_end=60)
    with pytest.raises(RuntimeError, match="on the spot"):
        ops.fix_sliding()


def test_a_hand_of_dense_motion_is_planted_only_when_selected():
    armature = figure()
    for frame in range(1, 41):
        armature.pose.bones["upper_arm.L"].rotation_quaternion.x = 0.03 * (
            min(frame, 10) + max(frame, 30)
        )
        key(armature, frame, ["upper_arm.L"])
    ops.find_plants(method="CONTACTS")
    assert {plant[0] for plant in plants(armature)} == {*FEET, "toe.L", "toe.R"}
    for bone in armature.pose.bones:
        set_selected(bone, bone.name == "hand.L")
    ops.fix_sliding(selected_only=True)
    assert ("hand.L", "POSITION", 11, 29) in plants(armature)
    assert head(armature, "foot.L")[2] == pytest.approx(0.08)


@needs_data
def test_a_walk_copied_onto_the_chibi_stops_sliding():
    chibi, walk = load("kaykit_mage.glb"), load("cmu_12_01_walk.bvh")
    for thing in [thing for thing in bpy.data.objects if thing.type == "MESH"]:
        bpy.data.objects.remove(thing)
    ops.retarget(source=walk.name, target=chibi.name, use_contacts=False)
    frames = range(100, 420)
    source = speeds(paths(walk, ["LeftFoot", "LeftToeBase"], frames), 120).min(axis=1)
    stance = np.convolve(source < 2, np.ones(17), "same") == 17  # 12 cm/s, and well inside

    def slide():
        feet = paths(chibi, ["foot.l", "toes.l"], frames) * 90 / 0.376
        return speeds(feet, 120).min(axis=1)[stance].mean()

    assert stance.sum() > 60
    assert slide() > 10
    activate(chibi)
    ops.find_plants()
    ops.hold_locks()
    assert slide() < 1
    assert tuple(chibi.animation_data.action.frame_range) == (1, 524)
