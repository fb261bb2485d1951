import bpy
import numpy as np
import pytest
from limbwise.bridge.cleaning import clean_action
from limbwise.bridge.figure import add_figure
from limbwise.motion.retarget.clean_up_options import CleanUpOptions
from limbwise.solvers import rotations as rot
from limbwise.solvers.tasks import finish
from support import takes
from support.data import load, needs_data
from support.scenes import activate
from support.takes import FRAMES, bake, moved, path, shifts, take_of, walker
from support.timeline import curves

ops = bpy.ops.limbwise
TOES = ("toe.L", "toe.R")


def tremble(armature, bones):
    random = np.random.default_rng(3)
    for frame in FRAMES.tolist():
        bpy.context.scene.frame_set(frame)
        for bone in bones:
            values = np.array(bone.rotation_quaternion) + random.normal(0, 0.013, 4)
            bone.rotation_quaternion = values / rot.norm(values)
            bone.keyframe_insert("rotation_quaternion", frame=frame)


def shake(take):
    return rot.norm(np.diff(path(take, "hand.L"), n=2, axis=0)).mean()


def test_a_trembling_hovering_walk_is_smoothed_and_put_down_where_it_was():
    armature = walker()
    clean = take_of(armature)
    bake(armature, moved(clean, shifts(np.tile([2, 1, 0.04], (len(FRAMES), 1)))))
    tremble(armature, [bone for bone in armature.pose.bones if bone.name in takes.BODY])
    armature["mood"] = 1.0
    armature.keyframe_insert('["mood"]', frame=7)
    given, keys = armature.animation_data.action, curves(armature)
    assert ops.clean_up() == {"FINISHED"}

    made = take_of(armature)
    assert armature.animation_data.action.name == f"{given.name} Clean"
    assert shake(made) < 1.5 * shake(clean) and takes.stance_slide(clean, made) < 0.003
    assert np.abs(path(made, "hips") - path(clean, "hips") - (2, 1, 0)).mean() < 0.015
    assert min(path(made, toe)[:, 2].min() for toe in TOES) == pytest.approx(
        min(path(clean, toe)[:, 2].min() for toe in TOES), abs=0.004
    )
    assert any("mood" in str(name) for name in curves(armature))
    armature.animation_data.action = given
    assert curves(armature) == keys


def test_arms_are_taken_out_of_the_belly_and_other_keys_stay_as_they_were():
    source, stout = walker(), add_figure("STOUT")
    before = takes.retarget(source, stout, use_touch=False).inside_body
    activate(stout)
    stout.pose.bones["head"].keyframe_insert("scale", frame=5)
    given = curves(stout)
    report = finish(clean_action(stout, CleanUpOptions()))
    assert before > 0.03 and report.inside_body < before / 4
    assert not report.notes and not report.warnings
    kept = [name for name, keys in curves(stout).items() if given.get(name) == keys]
    assert any("scale" in str(name) for name in kept) and any("head" in str(name) for name in kept)


def test_a_loop_still_repeats():
    stout, laps = add_figure("STOUT"), np.arange(1, 80, 6)
    takes.retarget(walker(), stout, use_touch=False)
    activate(stout)
    ops.make_loop()
    before, lap = take_of(stout, laps), stout.animation_data.action.frame_range[:]
    ops.clean_up()
    assert takes.worst_distance(before, take_of(stout, laps), ["hips"]) < 0.02
    action = stout.animation_data.action
    assert action.use_cyclic and action.frame_range[:] == lap


def test_it_works_on_a_control_rig():
    rig = add_figure(use_ik=True)
    ops.generate_walk(frame_start=1, frame_end=len(FRAMES))
    clean = take_of(rig)
    rig.keyframe_insert("location", frame=1)
    rig.location.y = 0.25 * (path(clean, "hips")[-1, 1] - path(clean, "hips")[0, 1])
    rig.keyframe_insert("location", frame=len(FRAMES))
    assert takes.stance_slide(clean, take_of(rig)) > 0.01
    ops.clean_up()
    assert takes.stance_slide(clean, take_of(rig)) < 0.002


@needs_data
@pytest.mark.parametrize("name", ["network_walk.bvh", "cmu_16_21.bvh"])
def test_a_capture_is_cleaned_on_its_own_skeleton_and_stays_where_it_is(name):
    armature = load(name)
    activate(armature)
    frames = np.arange(1, 70)
    before = take_of(armature, frames)
    ops.clean_up()
    after = take_of(armature, frames)
    leg = rot.norm(path(before, "Hips") - path(before, "LeftFoot")).max()
    offsets = path(after, "Hips") - path(before, "Hips")
    assert rot.norm(offsets[0]) < 0.15 * leg and np.abs(offsets[:, 2]).max() < 0.15 * leg
    moves = [
        rot.norm(np.diff(path(after, f"{side}{part}"), axis=0))
        for side in ("Left", "Right")
        for part in ("Foot", "ToeBase")
    ]
    assert np.median(np.min(moves, axis=0)) * 30 < 0.01 * leg


def test_without_an_action_nothing_changes():
    armature = add_figure()
    with pytest.raises(RuntimeError, match="has no action"):
        ops.clean_up()
    assert not bpy.data.actions and not armature.animation_data


def test_plants_put_a_hovering_foot_on_the_floor():
    armature = walker()
    clean = take_of(armature)
    bake(armature, moved(clean, shifts(np.tile([0, 0, 0.03], (len(FRAMES), 1)))))
    bpy.ops.object.mode_set(mode="POSE")
    ops.fix_sliding(method="CONTACTS")
    made = take_of(armature)
    for toe in TOES:
        down = path(clean, toe)[:, 2] < path(clean, toe)[:, 2].min() + 0.001
        assert np.median(np.abs(path(made, toe) - path(clean, toe))[down, 2]) < 0.002
