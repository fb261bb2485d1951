import bpy
import numpy as np
import pytest
from limbwise.body.figure import figure_map, figure_skeleton
from limbwise.body.mannequin import figure_skin
from limbwise.bridge.armature import read_skeleton
from limbwise.bridge.figure import add_figure
from limbwise.solvers.errors import LimbwiseError

BUILDS = ("AVERAGE", "LONG_LIMBS", "SHORT_LIMBS", "STOUT")


def skin_points(armature):
    mesh = armature.children[0].evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return np.array([vertex.co for vertex in mesh.vertices])


@pytest.mark.parametrize("build", BUILDS)
def test_the_armature_is_the_skeleton_and_stands_on_the_floor(build):
    assert bpy.ops.limbwise.add_figure(build=build) == {"FINISHED"}
    made, planned = read_skeleton(bpy.context.object), figure_skeleton(build)
    assert made.names == planned.names
    assert (made.parents == planned.parents).all()
    assert np.abs(made.rest - planned.rest).max() < 1e-5
    assert skin_points(bpy.context.object)[:, 2].min() == pytest.approx(0, abs=1e-6)
    assert np.allclose(figure_skin(build).weights.sum(axis=1), 1)
    assert set(figure_map().bones.values()) == set(planned.names)


def test_the_builds_trade_limbs_for_torso():
    def leg_over_torso(build):
        skeleton = figure_skeleton(build)
        hip, neck = (skeleton.rest[skeleton.index(name), 2, 3] for name in ("thigh.L", "neck"))
        return hip / (neck - hip)

    average, long, short = map(leg_over_torso, BUILDS[:3])
    assert long > 1.5 * average > 2.25 * short


def test_the_skin_follows_its_bones():
    figure = add_figure()
    before = skin_points(figure)
    figure.pose.bones["forearm.L"].rotation_quaternion = (1, 1, 0, 0)
    after = skin_points(figure)
    moved = np.linalg.norm(after - before, axis=1) > 1e-5
    assert before[moved, 0].min() > 0.4
    assert after[moved, 1].min() < -0.4  # a turn about +X bends the elbow forward


def test_a_figure_can_be_added_from_pose_mode_at_the_cursor():
    first = add_figure()
    bpy.ops.object.mode_set(mode="POSE")
    bpy.context.scene.cursor.location = (2, 0, 0)
    bpy.ops.limbwise.add_figure()
    assert bpy.context.selected_objects == [bpy.context.object] != [first]
    assert tuple(bpy.context.object.location) == (2, 0, 0)


def test_an_unknown_build_names_the_choices():
    with pytest.raises(LimbwiseError, match="LONG_LIMBS"):
        add_figure("TALL")
    assert not bpy.data.objects


def test_the_stout_figures_belly_is_wider_than_its_shoulder_joints():
    skin, skeleton = figure_skin("STOUT"), figure_skeleton("STOUT")
    belly = skin.vertices[skin.weights[:, skeleton.index("spine")] > 0.5]
    assert belly[:, 0].max() > skeleton.rest[skeleton.index("upper_arm.L"), 0, 3]


@pytest.mark.parametrize("build", BUILDS)
def test_the_ik_rig_rests_as_it_was_bound_and_bends_towards_its_poles(build):
    assert bpy.ops.limbwise.add_figure(build=build, use_ik=True) == {"FINISHED"}
    rig = bpy.context.object
    rest, bones = figure_skin(build).vertices, rig.pose.bones
    assert np.abs(skin_points(rig) - rest).max() < 1e-3
    bones["hips"].location.y = -0.15
    for side in "LR":
        bones[f"hand_ik.{side}"].location.y = -0.1
    soles = rest[:, 2] < 1e-6
    assert np.abs(skin_points(rig) - rest)[soles].max() < 1e-3
    for side in "LR":
        assert bones[f"shin.{side}"].head.y < -0.1 and bones[f"forearm.{side}"].head.y > 0.05
    assert len(bpy.context.scene.objects) == 2
