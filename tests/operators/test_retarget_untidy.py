"""Sources and targets as people really bring them. Each must give the tidy case's result."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.keys import fill_curve
from limbwise.bridge.versions import SLOTTED_ACTIONS, assign_action, curves_of, ensure_curve
from limbwise.solvers import rotations as rot
from mathutils import Matrix
from support import grounds, takes
from support.data import load, needs_data
from support.scenes import editing
from support.takes import FRAMES, bake, bare_figure, onto_figure, path, retarget, take_of, walker


@pytest.fixture
def tidy():
    """The source, its motion, and what the long-limbed figure makes of it."""
    source = walker()
    return source, take_of(source), onto_figure(source)


def assert_same(expected, got, degrees=0.2, metres=0.002, bones=takes.BODY):
    assert takes.worst_turn(expected, got, bones) < degrees
    assert takes.worst_distance(expected, got, bones) < metres


def lay_chains_along_x(armature):
    """A rest pose with every joint's rotation zeroed, as some suits export."""
    with editing(armature) as bones:
        old = {bone.name: bone.matrix.copy() for bone in bones}
        for bone in bones["hips"].children_recursive:
            offset = old[bone.parent.name].inverted() @ old[bone.name]
            turn = Matrix.Rotation(-np.pi / 2, 4, "Z")
            bone.matrix = Matrix.Translation((bone.parent.matrix @ offset).translation) @ turn


def test_a_source_without_a_rest_pose(tidy):
    source, given, expected = tidy
    lay_chains_along_x(source)
    bake(source, given)
    assert_same(expected, onto_figure(source), degrees=12, metres=0.15)
    assert "inferred" in bpy.context.scene.limbwise_retarget.report.notes


@pytest.mark.parametrize("reference", ["FRAME", "CURRENT"])
def test_a_chosen_pose_stands_in_for_the_rest(tidy, reference):
    source, given, expected = tidy
    rest = takes.rest_of(source)
    lay_chains_along_x(source)
    bake(source, {name: np.vstack([frames, rest[name][None]]) for name, frames in given.items()})
    target = bare_figure("LONG_LIMBS")
    bpy.context.scene.frame_set(50)
    retarget(
        source,
        target,
        source_reference=reference,
        reference_frame=50,
        use_frame_range=True,
        frame_end=49,
    )
    assert_same(expected, take_of(target))


def test_a_targets_current_pose_stands_in_for_its_rest(tidy):
    source, _, expected = tidy
    target = bare_figure("LONG_LIMBS")
    rest = takes.rest_of(target)
    lay_chains_along_x(target)
    bake(target, {name: matrix[None] for name, matrix in rest.items()})
    bpy.context.scene.frame_set(1)
    retarget(source, target, target_reference="CURRENT")
    assert_same(expected, take_of(target))


def test_hips_turned_half_round_from_rest(tidy):
    source, given, expected = tidy
    takes.swing_rest(source, "hips", "Z", 180)
    takes.swing_rest(source, "spine", "Z", 180)
    bake(source, given)
    assert_same(expected, onto_figure(source), degrees=12, metres=0.15)


def test_a_clip_that_faces_away_from_its_rest_is_turned_round(tidy):
    source, given, expected = tidy
    bake(source, takes.moved(given, np.array(Matrix.Rotation(np.pi, 4, "Z"))))
    assert_same(expected, onto_figure(source), degrees=1, metres=0.05)
    assert path(onto_figure(source, source_reference="REST"), "hips")[-1, 1] > 1


def test_a_target_that_leans_back_at_rest(tidy):
    source, _, expected = tidy
    target = bare_figure("LONG_LIMBS")
    takes.swing_rest(target, "hips", "X", -45)
    retarget(source, target)
    assert_same(expected, take_of(target), degrees=4, metres=0.05)


@pytest.mark.parametrize("rest_too", [True, False])
@pytest.mark.parametrize("axis", ["X", "Y"])
def test_a_clip_that_lies_on_its_side(tidy, rest_too, axis):
    source, given, expected = tidy
    turn = Matrix.Rotation(np.pi / 2, 4, axis)
    if rest_too:
        source.matrix_world = turn
    else:
        bake(source, takes.moved(given, np.array(turn)))
    assert_same(expected, onto_figure(source))


def test_someone_lying_on_the_floor_is_not_stood_up():
    source = bare_figure()
    lying = np.array(Matrix.Translation((0, -0.9, 0.1)) @ Matrix.Rotation(-np.pi / 2, 4, "X"))
    bake(
        source, {name: np.tile(lying @ m, (30, 1, 1)) for name, m in takes.rest_of(source).items()}
    )
    got = onto_figure(source, [5])
    assert 0 < path(got, "head")[0, 2] < 0.3 and 0 < path(got, "hips")[0, 2] < 0.3


@pytest.mark.parametrize("size", [0.001, 0.01, 100, 1000])
def test_scale_and_place_of_the_source_do_not_matter(tidy, size):
    source, _, expected = tidy
    bpy.context.scene.unit_settings.scale_length = 0.01
    source.scale, source.location, source.rotation_euler.z = (size,) * 3, (size, 2 * size, -size), 2
    assert_same(expected, onto_figure(source))


def test_detached_feet_and_thighs_under_the_spine(tidy):
    source, _, expected = tidy
    target = bare_figure("LONG_LIMBS")
    with editing(target) as bones:
        for side in "LR":
            bones[f"foot.{side}"].parent = bones["root"]
            bones[f"thigh.{side}"].parent = bones["spine"]
    retarget(source, target)
    assert_same(expected, take_of(target), bones=["hips", *takes.LIMBS[2], *takes.LIMBS[3]])


def test_connected_hips_travel_by_their_root(tidy):
    source, _, expected = tidy
    target = bare_figure("LONG_LIMBS")
    with editing(target) as bones:
        bones["root"].tail = bones["hips"].head
        bones["hips"].use_connect = True
    retarget(source, target)
    assert_same(expected, take_of(target))


def test_twist_is_shared_and_helpers_are_left_alone():
    source, target = walker(), bare_figure("LONG_LIMBS")
    given = take_of(source)
    hand = given["hand.L"]
    wrung = np.array(Matrix.Rotation(np.radians(60), 4, "Y"))
    for name in ["hand.L", *(bone.name for bone in source.data.bones["hand.L"].children_recursive)]:
        given[name] = hand @ wrung @ np.linalg.inv(hand) @ given[name]
    bake(source, given)
    with editing(target) as bones:
        for name, parent in (("forearm_twist.L", "forearm.L"), ("forearm_ik.L", "root")):
            bone = bones.new(name)
            bone.head, bone.tail = bones["forearm.L"].center, bones["forearm.L"].tail
            bone.roll, bone.parent = bones["forearm.L"].roll, bones[parent]
    retarget(source, target)
    got = take_of(target)
    rest = takes.rest_of(target)
    got = {name: matrices @ np.linalg.inv(rest[name]) for name, matrices in got.items()}
    whole = takes.turn_between(got["forearm.L"], got["hand.L"]).mean()
    assert (
        0.3 * whole
        < takes.turn_between(got["forearm.L"], got["forearm_twist.L"]).mean()
        < 0.6 * whole
    )
    assert np.ptp(got["forearm_ik.L"], axis=0).max() == 0


def test_a_figure_with_one_bone_a_limb(tidy):
    source, given, _ = tidy
    target = bare_figure("LONG_LIMBS")
    with editing(target) as bones:
        for first, _, _ in takes.LIMBS:
            for bone in bones[first].children_recursive:
                bones.remove(bone)
            if "arm" in first:  # hanging, which only the tail can show
                bones[first].tail = bones[first].head + 0.5 * Matrix.Identity(3).col[2] * -1
    retarget(source, target)
    got = take_of(target)
    for first, _, end in takes.LIMBS:
        whole = path(given, end) - path(given, first)
        assert np.degrees(rot.angle_between(got[first][:, :3, 1], whole)).max() < 5


def test_motion_on_the_object_and_split_with_the_root(tidy):
    source, given, expected = tidy
    travel = path(given, "hips") * (1, 1, 0)
    given["root"] = takes.shifts(0.7 * travel) @ given["root"]
    bake(source, given, takes.shifts(0.4 * travel - 0.4 * travel[0]))
    assert_same(expected, onto_figure(source))


def test_motion_from_nla_strips(tidy):
    source, _, expected = tidy
    animation = source.animation_data
    animation.nla_tracks.new().strips.new("Walk", 11, animation.action)
    animation.action = None
    assert_same(expected, onto_figure(source, FRAMES + 10))


def test_motion_from_constraints(tidy):
    source, _, expected = tidy
    follower = bare_figure()
    for bone in follower.pose.bones:
        constraint = bone.constraints.new("COPY_TRANSFORMS")
        constraint.target, constraint.subtarget = source, bone.name
    assert_same(expected, onto_figure(follower))


@pytest.mark.skipif(not SLOTTED_ACTIONS, reason="actions have slots from Blender 4.4 on")
def test_motion_in_a_second_slot(tidy):
    source, given, expected = tidy
    other, shared = bare_figure(), bpy.data.actions.new("Shared")
    assign_action(other, shared)
    ensure_curve(other, 'pose.bones["hips"].location', 0, "hips").keyframe_points.insert(200, 5)
    curves = [
        (c.data_path, c.array_index, [k.co[:] for k in c.keyframe_points])
        for c in curves_of(source)
    ]
    source.animation_data.action = shared
    source.animation_data.action_slot = shared.slots.new("OBJECT", "Second")
    for data_path, index, points in curves:
        fill_curve(ensure_curve(source, data_path, index, "Walk"), *np.array(points).T)
    assert_same(expected, onto_figure(source))
    assert bpy.context.scene.limbwise_retarget.report.frame_end == len(FRAMES)


def test_bones_that_vary_in_length_keep_their_directions(tidy):
    source, given, _ = tidy
    wobble = takes.shifts(0.03 * np.sin(FRAMES[:, None] / 3 + np.arange(3)))
    for name in ["forearm.L", *(b.name for b in source.data.bones["forearm.L"].children_recursive)]:
        given[name] = wobble @ given[name]
    bake(source, given)
    assert (
        takes.worst_limb_angle(given, onto_figure(source, use_touch=False), takes.LIMBS[:2]) < 0.1
    )


def test_a_sliding_prop_is_carried_over_or_reported():
    source, target = walker(), bare_figure("LONG_LIMBS")
    for armature in (source, target):
        with editing(armature) as bones:
            prop = bones.new("prop")
            prop.head, prop.tail, prop.parent = (0, 0.2, 1.2), (0, 0.2, 1.4), bones["chest"]
    for frame, height in ((1, 0), (49, 0.3)):
        source.pose.bones["prop"].location.y = height
        source.pose.bones["prop"].keyframe_insert("location", frame=frame)
    assert "'prop'" in retarget(source, bare_figure()).notes
    assert "'prop'" not in retarget(source, target).notes
    assert 0.25 < np.ptp(path(take_of(target), "prop")[:, 2]) < 0.45


def test_a_t_pose_on_the_first_frame_does_not_smear(tidy):
    source, given, expected = tidy
    rest = takes.rest_of(source)
    bake(source, {name: np.vstack([rest[name][None], frames]) for name, frames in given.items()})
    assert_same(expected, onto_figure(source, FRAMES + 1))


def test_a_floor_that_drifts_is_levelled(tidy):
    source, given, expected = tidy
    bake(source, takes.moved(given, takes.shifts((0.3 + 0.002 * FRAMES[:, None]) * rot.Z)))
    got = onto_figure(source)
    assert takes.stance_slide(given, got) < 1e-3
    assert_same(expected, got, degrees=8, metres=0.02)


def test_noise_does_not_unplant_the_feet():
    bpy.context.scene.render.fps = 120
    source, frames = walker(frame_end=240), np.arange(1, 241)
    given = take_of(source, frames)
    noise = np.random.default_rng(0).normal(size=(len(frames), 3)) * 0.002
    bake(source, takes.moved(given, takes.shifts(noise)))
    got = onto_figure(source, frames)
    for bone in ("toe.L", "toe.R"):
        still = rot.norm(np.diff(path(given, bone), axis=0)) < 1e-5
        assert np.percentile(rot.norm(np.diff(path(got, bone), axis=0))[still], 90) < 3e-4


def test_a_walk_in_place_has_no_false_plants():
    source = walker(path="IN_PLACE")
    given, got = take_of(source), onto_figure(source, build="SHORT_LIMBS")
    down = path(given, "toe.L")[:, 2] < path(given, "toe.L")[:, 2].min() + 1e-4
    speeds = np.diff(path(got, "toe.L")[:, 1])[down[1:] & down[:-1]]
    assert speeds.min() > 0.02 and np.ptp(speeds) < 0.1 * speeds.mean()
    assert np.ptp(path(got, "hips")[:, 1]) < 0.1


def test_a_jump_leaves_the_ground_and_a_slide_stays_a_slide():
    source = bare_figure()
    time = np.arange(96) / 24
    rise = (4.9 * (0.09 - (time - 1) ** 2)).clip(min=0)
    glide = 0.15 * (time - 2).clip(0, 1.6)
    rest = takes.rest_of(source)
    bake(source, takes.moved(rest, takes.shifts(np.column_stack([glide, 0 * time, rise]))))
    toe = path(onto_figure(source, range(1, 97)), "toe.L")
    assert np.ptp(toe[:, 2]) > 0.4 and np.ptp(toe[40:, 2]) < 1e-3
    assert np.ptp(toe[:, 0]) > 0.2


def test_stairs_keep_their_height():
    stairs = grounds.add_stairs(start=0.6)
    source = walker(ground=stairs.name, frame_end=72, step_length=0.35)
    frames = np.arange(1, 73)
    given, got = take_of(source, frames), onto_figure(source, frames, build="SHORT_LIMBS")
    scale = np.ptp(path(got, "hips")[:, 1]) / np.ptp(path(given, "hips")[:, 1])
    climbs = [path(take, "toe.L")[:, 2] - path(take, "toe.L")[:, 2].min() for take in (given, got)]
    assert climbs[0].max() > 0.4 and np.allclose(scale * climbs[0], climbs[1], atol=0.03)
    assert takes.stance_slide(given, got) < 1e-3


@pytest.mark.parametrize("state", ["posed", "nla", "hidden", "override"])
def test_an_untidy_target(tidy, state, tmp_path):
    source, _, expected = tidy
    target = bare_figure("LONG_LIMBS", "Target")
    if state == "override":
        bpy.data.libraries.write(str(tmp_path / "library.blend"), {target})
        bpy.data.objects.remove(target)
        with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
            wanted.objects = ["Target"]
        bpy.context.scene.collection.objects.link(wanted.objects[0])
        with pytest.raises(RuntimeError, match="library override"):
            retarget(source, wanted.objects[0])
        target = wanted.objects[0].override_hierarchy_create(
            bpy.context.scene, bpy.context.view_layer, do_fully_editable=True
        )
    elif state != "hidden":
        for bone in target.pose.bones:
            bone.location, bone.scale, bone.rotation_quaternion = (
                (0.1, 0, 0),
                (1.2,) * 3,
                (1, 1, 0, 0),
            )
            for name in ("location", "scale", "rotation_quaternion") if state == "nla" else ():
                bone.keyframe_insert(name)
    if state == "nla":
        target.animation_data.nla_tracks.new().strips.new("Old", 1, target.animation_data.action)
    target.hide_viewport = source.hide_viewport = state == "hidden"
    retarget(source, target)
    assert target.hide_viewport == (state == "hidden")
    target.hide_viewport = False
    assert_same(expected, take_of(target), bones=list(expected))


def test_bones_that_a_constraint_holds_back_are_named(tidy):
    source, target = tidy[0], bare_figure("LONG_LIMBS")
    assert not retarget(source, target).warnings
    target.pose.bones["forearm.L"].constraints.new("COPY_ROTATION").target = source
    assert "'forearm.L'" in retarget(source, target).warnings


@needs_data
@pytest.mark.parametrize(
    ("name", "word", "steps"),
    [("network_walk.bvh", "skated", 4), ("rokoko_dance.bvh", "dipped", 17)],
)
def test_every_step_of_a_generated_and_an_inertial_clip_is_planted(name, word, steps):
    report = takes.retarget(load(name), takes.bare_figure())
    assert word in report.notes and report.plants >= steps and report.worst_drift < 0.005
    assert report.depth < 0.005 and not report.warnings
    assert word != "skated" or report.slide < 0.01
