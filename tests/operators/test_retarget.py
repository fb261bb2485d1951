"""What a retarget gives, and what it leaves alone."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.versions import assign_action, curves_of
from limbwise.solvers import rotations as rot
from support import data, takes
from support.scenes import activate, editing, randomise_rolls
from support.takes import FRAMES, bare_figure, onto_figure, path, retarget, take_of, walker

MODES = ["QUATERNION", "AXIS_ANGLE", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]


@pytest.mark.parametrize("build", ["LONG_LIMBS", "SHORT_LIMBS", "STOUT"])
def test_feet_stay_planted_on_another_build(build):
    source, target = walker(), bare_figure(build)
    rest = takes.rest_of(target)
    report = retarget(source, target)
    given, got = take_of(source), take_of(target)
    assert takes.stance_slide(given, got) < 5e-4
    assert takes.worst_limb_angle(given, got, takes.LIMBS[2:]) < 12
    for bone in ("foot.L", "foot.R", "toe.L", "toe.R"):
        assert abs(path(got, bone)[:, 2].min() - rest[bone][2, 3]) < 1e-3
    assert report.plants >= 6 and report.worst_drift < 1e-3 and report.depth < 1e-3
    assert report.capture_rate == 24


def test_without_contacts_the_angles_are_copied_and_the_feet_slide():
    source = walker()
    got = onto_figure(source, build="SHORT_LIMBS", use_contacts=False, use_touch=False)
    assert takes.worst_limb_angle(take_of(source), got) < 1
    assert takes.stance_slide(take_of(source), got) > 1e-3


def rolled_a_pose_copy(source, arms):
    """The copy, and for each bone the turn from the source's axes to the copy's."""
    copy = source.copy()
    copy.data = source.data.copy()
    copy.animation_data_clear()
    bpy.context.scene.collection.objects.link(copy)
    randomise_rolls(copy)
    before, rolled = takes.rest_of(source), takes.rest_of(copy)
    forward = np.array(source.matrix_world.inverted().to_3x3()) @ rot.Y
    for arm, degrees in zip(arms, (45, -45), strict=True):
        takes.swing_rest(copy, arm, tuple(rot.unit(forward)), degrees)
    return copy, {name: np.linalg.inv(before[name]) @ rolled[name] for name in before}


def assert_reproduced(source, arms, frames):
    copy, rolls = rolled_a_pose_copy(source, arms)
    retarget(source, copy, use_contacts=False)
    expected = {name: m @ rolls[name] for name, m in take_of(source, frames).items()}
    assert takes.worst_turn(expected, take_of(copy, frames), list(rolls)) < 2


def test_a_rolled_a_pose_copy_reproduces_every_bone():
    source, random = bare_figure(), np.random.default_rng(1)
    for frame in (1, 25, 49):
        for bone in source.pose.bones:
            bone.rotation_quaternion = rot.to_quaternion(
                rot.from_vector(random.normal(size=3) * 0.3)
            )
            bone.keyframe_insert("rotation_quaternion", frame=frame)
    assert_reproduced(source, ("upper_arm.L", "upper_arm.R"), FRAMES[::4])


@data.needs_data
@pytest.mark.parametrize(
    "file", ["mobu_template.fbx", "kaykit_mage.glb", "robot_expressive.glb", "mannequiny.glb"]
)
def test_a_real_rig_is_reproduced_on_its_copy(file):
    source = data.load(file)
    first, last = map(round, source.animation_data.action.frame_range)
    arms = [data.LABELS[file][arm][0] for arm in ("arm.L", "arm.R")]
    assert_reproduced(source, arms, range(first, last + 1, 4))


def test_palms_soles_and_face_agree_whatever_the_targets_rest():
    source = walker()
    expected = onto_figure(source, use_touch=False)
    target = bare_figure("LONG_LIMBS")
    for side, sign in (("L", 1), ("R", -1)):
        takes.swing_rest(target, f"hand.{side}", "X", -80)  # palms forward
        takes.swing_rest(target, f"forearm.{side}", "Z", -30 * sign)
        takes.swing_rest(target, f"upper_arm.{side}", "Y", 85 * sign)
        takes.swing_rest(target, f"foot.{side}", "Z", 20 * sign)
    retarget(source, target, use_touch=False)
    assert takes.worst_turn(expected, take_of(target)) < 1


def test_a_spine_of_fewer_bones_ends_in_the_same_place():
    source, target = walker(), bare_figure("LONG_LIMBS")
    with editing(target) as bones:
        for name in ("chest", "neck", "clavicle.L", "clavicle.R"):
            bones.remove(bones[name])
    retarget(source, target)
    assert takes.worst_turn(take_of(source), take_of(target), ["upper_chest", "head"]) < 1


def test_keys_follow_each_bones_mode_and_never_flip():
    source, target = walker(), bare_figure("LONG_LIMBS")
    spin = np.tile(np.eye(4), (len(FRAMES), 1, 1))
    spin[:, :3, :3] = rot.about(rot.Z, FRAMES * 0.3)
    takes.bake(source, takes.moved(take_of(source), spin))
    expected = onto_figure(source)
    for offset in range(3):
        for index, bone in enumerate(target.pose.bones):
            bone.rotation_mode = MODES[(index + 7 + offset) % len(MODES)]
        retarget(source, target)
        assert takes.worst_turn(expected, take_of(target)) < 0.01
        for curve in curves_of(target):
            if "axis_angle" not in curve.data_path or curve.array_index == 0:
                assert (
                    np.abs(np.diff([key.co[1] for key in curve.keyframe_points])).max(initial=0)
                    < 1.6
                )


def test_the_target_performs_where_it_stands_and_the_way_it_faces():
    source, target = walker(), bare_figure("LONG_LIMBS")
    expected = onto_figure(source)
    target.location, target.rotation_euler.z, target.scale = (3, -2, 0.5), 1.0, (2, 2, 2)
    retarget(source, target)
    got = take_of(target)
    assert takes.worst_distance(takes.moved(expected, np.array(target.matrix_world)), got) < 2e-3


def test_a_mirrored_object_still_walks_forward():
    source, target = walker(), bare_figure("LONG_LIMBS")
    expected = onto_figure(source)
    target.scale.x = -1
    retarget(source, target)
    got = take_of(target)
    assert np.allclose(path(got, "foot.R"), path(expected, "foot.L"), atol=2e-3)


def test_nothing_else_changes_and_earlier_actions_survive_a_reload(tmp_path):
    source, target = walker(), bare_figure("SHORT_LIMBS", "Target")
    target.pose.bones["head"].keyframe_insert("location")
    target.animation_data.action.name = "Earlier"
    activate(source)
    bpy.context.scene.frame_set(7)
    rest = takes.rest_of(target)
    report = retarget(source, target)
    assert target.animation_data.action.name == report.action != "Earlier"
    assert tuple(target.animation_data.action.frame_range) == (1, len(FRAMES))
    assert (bpy.context.object, bpy.context.mode) == (source, "POSE")
    assert bpy.context.scene.frame_current == 7 and not target.select_get()
    assert all(np.array_equal(rest[name], m) for name, m in takes.rest_of(target).items())
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "kept.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "kept.blend"))
    assert "Earlier" in bpy.data.actions


def test_it_is_one_undo_step():
    source, target = walker(), bare_figure(name="Target")
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo_push()
    bpy.ops.limbwise.retarget("EXEC_DEFAULT", True, source=source.name, target=target.name)
    assert len(bpy.data.actions) == 2
    bpy.ops.ed.undo()
    assert len(bpy.data.actions) == 1 and not bpy.data.objects["Target"].animation_data


def test_the_slider_takes_hands_from_angles_to_world_paths():
    source = walker()
    given, errors = take_of(source), []
    for amount in (0.01, 0.5, 1):
        got = onto_figure(source, hand_paths=amount, path_space="WORLD", use_touch=False)
        errors.append(takes.worst_distance(given, got, ["hand.L", "hand.R"]))
        assert takes.worst_turn(given, got, ["hand.L", "hand.R"]) < 3
    assert errors[0] > errors[1] > errors[2] and errors[2] < 1e-3


def test_feet_follow_scaled_paths():
    source = walker()
    got = onto_figure(source, build="SHORT_LIMBS", foot_paths=1, use_contacts=False)
    given, followed = (path(take, "foot.L") for take in (take_of(source), got))
    scale = np.ptp(followed[:, 1]) / np.ptp(given[:, 1])
    assert scale < 0.9 and np.allclose(
        followed - followed[0], scale * (given - given[0]), atol=1e-3
    )


@pytest.mark.parametrize("mode", ["ROOT", "OBJECT"])
def test_root_motion_moves_the_travel_and_nothing_visible(mode):
    source, target = walker(), bare_figure("LONG_LIMBS")
    expected = onto_figure(source)
    retarget(source, target, root_motion=mode)
    got = take_of(target)
    assert takes.worst_distance(expected, got) < 1e-4
    assert np.ptp(path(got, "root")[:, 1]) > 1.5
    assert np.ptp(path(got, "hips") - path(got, "root"), axis=0).max() < 0.15
    assert (abs(target.location.y) > 1.5) == (mode == "OBJECT")
    retarget(source, target)  # from the last frame, where the object has travelled
    assert takes.worst_distance(expected, take_of(target)) < 1e-4


def test_in_place_keeps_the_sway():
    sway = np.ptp(path(onto_figure(walker(), root_motion="IN_PLACE"), "hips"), axis=0)
    assert 0.005 < sway[0] < 0.15 and sway[1] < 0.1


def test_mirror_swaps_the_sides():
    source = walker()
    plain, mirrored = onto_figure(source), onto_figure(source, mirror=True)
    for bone in ("hand", "foot", "toe", "index.03"):
        assert np.allclose(
            path(mirrored, f"{bone}.R"), path(plain, f"{bone}.L") * (-1, 1, 1), atol=2e-3
        )


def test_a_frame_range_and_a_new_rate():
    source, target = walker(), bare_figure("LONG_LIMBS")
    expected = onto_figure(source)
    retarget(source, target, use_frame_range=True, frame_start=10, frame_end=30)
    assert tuple(target.animation_data.action.frame_range) == (10, 30)
    report = retarget(source, target, output_rate=48)
    assert (report.rate, report.frame_end) == (48, 2 * len(FRAMES) - 1)
    assert takes.worst_distance(expected, take_of(target, 2 * FRAMES - 1)) < 1e-4
    bpy.ops.limbwise.match_scene()
    assert (bpy.context.scene.render.fps, bpy.context.scene.frame_end) == (48, report.frame_end)


@data.needs_data
@pytest.mark.parametrize(
    "file", ["cmu_12_01_walk.bvh", "cmu_05_06_dance.bvh", "rokoko_dance.bvh", "pab_crossarms.fbx"]
)
def test_the_capture_rate_is_found_and_can_be_overridden(file):
    source, target = data.load(file), bare_figure()
    assert retarget(source, target).capture_rate == data.LABELS[file]["fps"]
    assert retarget(source, target, capture_rate=50).capture_rate == 50


def test_clip_a_then_b_then_a_gives_the_same_a():
    source, target = walker(), bare_figure("SHORT_LIMBS")
    first = source.animation_data.action
    retarget(source, target)
    keys = [[tuple(key.co) for key in curve.keyframe_points] for curve in curves_of(target)]
    activate(source, "OBJECT")
    bpy.ops.limbwise.generate_walk(cadence=80, frame_start=1, frame_end=30)
    retarget(source, target, mirror=True)
    bpy.context.scene.frame_set(20)
    assign_action(source, first)
    retarget(source, target)
    assert keys == [[tuple(key.co) for key in c.keyframe_points] for c in curves_of(target)]


@data.needs_data
def test_a_dog_walks_a_fox_on_four_planted_paws():
    dog, fox = data.load("dog_walkrun.bvh"), data.load("fox.glb")
    rest = takes.rest_of(fox)
    report = retarget(dog, fox)
    got = take_of(fox, range(150, 800))
    for paw in ("b_LeftHand_011", "b_RightHand_08", "b_LeftFoot02_018", "b_RightFoot02_022"):
        clearance = path(got, paw)[:, 2] - rest[paw][2, 3]
        still = rot.norm(np.diff(path(got, paw), axis=0)) < 1e-4
        assert clearance.min() > -0.008 and 0.15 < still.mean() < 0.6
        assert np.abs(clearance[1:][still]).max() < 0.002
    assert report.plants > 40 and np.ptp(path(got, "b_Hip_01")[:, 1]) > 10
