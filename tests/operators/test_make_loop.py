"""Make Loop, judged on what Blender plays."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.rig import open_rig
from limbwise.bridge.versions import SLOTTED_ACTIONS
from limbwise.solvers import rotations as rot
from support import data, takes
from support.control_rigs import add_control_rig
from support.loops import joints_of, pose_seam, speed_seam, walk_cycle
from support.scenes import activate
from support.takes import bare_figure, path, retarget, take_of, walker

ops = bpy.ops.limbwise
FEET = ("foot.L", "foot.R", "toe.L", "toe.R")


def lap_of(armature):
    first, last = map(round, armature.animation_data.action.frame_range)
    return np.arange(first, last + 1)


def assert_closed(armature, bones=takes.BODY, seam=2e-5):
    joints = joints_of(take_of(armature, lap_of(armature)), bones)
    assert pose_seam(joints) < seam and speed_seam(joints) < 1.5
    return joints[-1, 0] - joints[0, 0]


def slide(given, armature, feet=FEET, belt=0.0):
    """The furthest that a foot moves over the ground in a frame on which it stood, in two laps."""
    lap = lap_of(armature)
    got, slides = take_of(armature, np.arange(lap[0], 2 * lap[-1] - lap[0] + 1)), []
    for bone in feet:
        still = np.tile(rot.norm(np.diff(path(given, bone)[lap - 1], axis=0)) < 1e-4, 2)
        slides.append(rot.norm((np.diff(path(got, bone), axis=0) - belt)[still, :2]))
    return np.concatenate(slides).max()


def test_it_finds_the_stride_of_a_walk_that_starts_and_stops():
    figure = walker(frame_end=120, cadence=113, start_and_stop=True)
    given, walk = take_of(figure, range(1, 121)), figure.animation_data.action.name
    bpy.ops.ed.undo_push()
    assert ops.make_loop("EXEC_DEFAULT", True) == {"FINISHED"}
    assert figure.animation_data.action.name == f"{walk} Loop"
    assert len(lap_of(figure)) - 1 in (25, 26)
    travel = assert_closed(figure)
    assert travel[1] < -0.8 and abs(travel[2]) < 1e-5
    assert slide(given, figure) < 3e-4
    bpy.ops.ed.undo()
    assert bpy.data.objects["Source"].animation_data.action.name == walk


@pytest.mark.parametrize("travel", ["AS_CLIP", "IN_PLACE"])
def test_a_range_that_is_two_frames_off_a_stride_is_closed_with_its_feet_planted(travel):
    figure = walk_cycle(30, 30, laps=2)
    given = take_of(figure, range(1, 62))
    assert pose_seam(joints_of(given)[7:40]) > 0.1
    ops.make_loop(frame_start=8, frame_end=40, find_cycle=False, travel=travel)
    assert lap_of(figure)[[0, -1]].tolist() == [8, 40]
    stride, gain = np.diff(path(given, "hips")[[7, 39]], axis=0)[0], assert_closed(figure)
    assert np.abs(gain - stride * (travel == "AS_CLIP") * (1, 1, 0)).max() < 0.005
    belt = (np.diff(path(take_of(figure, [8, 9]), "toe.L"), axis=0)[0] - gain / 32) * (
        not gain.round(3).any()
    )
    assert slide(given, figure, belt=belt) < 3e-4
    got = take_of(figure, range(8, 41))
    assert (
        min(path(got, toe)[:, 2].min() - path(given, toe)[:, 2].min() for toe in FEET[2:]) > -0.005
    )


def test_a_treadmill_walk_can_be_made_to_travel():
    travelling = take_of(walk_cycle(), range(1, 26))
    figure = walk_cycle(path="IN_PLACE")
    ops.make_loop(find_cycle=False, travel="TRAVEL")
    assert assert_closed(figure) == pytest.approx(
        np.ptp(path(travelling, "hips"), axis=0) * (0, -1, 0), abs=0.01
    )
    assert slide(travelling, figure) < 3e-4


def test_the_object_that_carried_the_travel_still_does():
    source, target = walker(frame_end=60, cadence=113), bare_figure("LONG_LIMBS")
    retarget(source, target, root_motion="OBJECT")
    given = take_of(target, range(1, 61))
    ops.make_loop()
    travel = assert_closed(target)
    places = []
    for frame in lap_of(target)[[0, -1]].tolist():
        bpy.context.scene.frame_set(frame)
        places.append(np.array(target.location))
    assert places[1] - places[0] == pytest.approx(travel, abs=1e-4) and travel[1] < -1
    assert slide(given, target) < 3e-4


@pytest.mark.parametrize("kind", ["reverse_foot", "empties"])
def test_on_a_control_rig_whose_slider_is_looped_too(kind):
    rig = add_control_rig(kind)
    ops.generate_walk(frame_start=1, frame_end=40, cadence=113)
    for frame, rig["smile"] in ((1, 0.2), (40, 0.8)):
        rig.keyframe_insert('["smile"]', frame=frame)
    names, given = open_rig(rig).body.map.bones, take_of(rig, range(1, 41))
    ops.make_loop()
    assert (
        assert_closed(rig, [names[role] for role in takes.BODY if role in names], seam=5e-4)[1]
        < -0.8
    )
    assert slide(given, rig, [names[foot] for foot in FEET]) < 5e-4
    smiles = []
    for frame in lap_of(rig)[[0, -1]].tolist():
        bpy.context.scene.frame_set(frame)
        smiles.append(rig["smile"])
    assert smiles[0] == pytest.approx(smiles[1], abs=1e-5) and 0.3 < smiles[0] < 0.7


def test_as_an_option_of_retarget():
    source, target = walker(frame_end=60, cadence=113), bare_figure("SHORT_LIMBS")
    report = retarget(source, target, make_loop=True, root_motion="IN_PLACE")
    assert report.frame_end - report.frame_start in (25, 26) and not report.warnings
    assert np.abs(assert_closed(target)).max() < 1e-5


@data.needs_data
def test_a_captured_walk():
    source, target = data.load("cmu_16_15.bvh"), bare_figure()
    report = retarget(source, target)
    given = take_of(target, range(1, report.frame_end + 1))
    ops.make_loop()
    assert 33 <= len(lap_of(target)) - 1 <= 37
    assert 1.1 < rot.norm(assert_closed(target)) < 1.5 and slide(given, target) < 5e-4


def test_a_calibration_pose_is_no_part_of_the_loop():
    figure = walk_cycle()
    cycle, rest = take_of(figure, range(1, 26)), takes.rest_of(figure)
    takes.bake(figure, {bone: np.concatenate([[rest[bone]], cycle[bone]]) for bone in cycle})
    ops.make_loop(find_cycle=False)
    assert lap_of(figure)[[0, -1]].tolist() == [2, 26]
    assert takes.worst_distance(cycle, take_of(figure, lap_of(figure))) < 0.01


def test_a_source_that_lies_on_its_side_gives_the_same_loop():
    source, target, loops = walker(frame_end=60, cadence=113), bare_figure("LONG_LIMBS"), []
    for angle in (0, -np.pi / 2):
        source.rotation_euler.x = angle
        retarget(source, target, make_loop=True)
        loops.append(take_of(target, lap_of(target)))
    assert takes.worst_distance(*loops) < 1e-3


@data.needs_data
def test_a_capture_that_skates_is_repaired_before_it_is_looped():
    source, target = data.load("network_walk.bvh"), bare_figure()
    report = retarget(source, target, make_loop=True)
    assert report.notes.count("Repaired") == 1 and rot.norm(assert_closed(target)) > 1
    steps = np.diff(joints_of(take_of(target, lap_of(target)), FEET), axis=0)
    assert np.percentile(rot.norm(steps).min(axis=1), 75) * report.rate < 0.01


@pytest.mark.skipif(not SLOTTED_ACTIONS, reason="actions have no slots")
def test_the_loop_and_its_original_both_play_when_they_are_picked_again():
    figure = walk_cycle()
    animation = figure.animation_data
    walk, animation.action_slot.name_display = animation.action, "As Imported"
    ops.make_loop()
    for action in (walk, animation.action):
        animation.action = action
        assert np.ptp(path(take_of(figure, [1, 20]), "hips")[:, 1]) > 0.5


def test_a_range_with_no_cycle_changes_nothing():
    figure = walk_cycle()
    activate(figure, "OBJECT")
    walk, actions = figure.animation_data.action, len(bpy.data.actions)
    with pytest.raises(RuntimeError, match="There is no cycle in frames 1 to 13"):
        ops.make_loop(frame_start=1, frame_end=13)
    with pytest.raises(RuntimeError, match="no room for a cycle in frames 3 to 5"):
        ops.make_loop(frame_start=3, frame_end=5, find_cycle=False)
    with pytest.raises(RuntimeError, match="no motion in frames 100 to 200"):
        ops.make_loop(frame_start=100, frame_end=200)
    assert figure.animation_data.action == walk and len(bpy.data.actions) == actions
    with pytest.raises(RuntimeError, match="There is no cycle in frames 1 to 13"):
        retarget(figure, bare_figure(), make_loop=True, use_frame_range=True, frame_end=13)
    assert len(bpy.data.actions) == actions


def test_one_lap_is_exported(tmp_path):
    figure = walker(frame_end=60, cadence=113)
    ops.make_loop(travel="IN_PLACE")
    ops.reduce_keys()
    frames, file = len(lap_of(figure)), str(tmp_path / "loop.glb")
    ops.export_clips(filepath=file, target=figure.name, actions=figure.animation_data.action.name)
    ops.import_clip(filepath=file)
    source = bpy.context.scene.limbwise_retarget.source
    assert len(lap_of(source)) == frames and np.abs(assert_closed(source, seam=1e-4)).max() < 1e-4
