import bmesh
import bpy
import numpy as np
import pytest
from limbwise.body.shapes import Shapes
from limbwise.bridge import skin
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.solvers import rotations as rot
from limbwise.solvers.joints import Joints
from limbwise.solvers.kinematics import forward
from limbwise.solvers.linkage import Linkage
from limbwise.solvers.solids import distances
from support.data import load, needs_data
from support.grounds import skin_points

TRUNK = ("hips", "spine.1", "spine.2", "spine.3")


def shapes_of(armature):
    return skin.read_shapes(armature, open_rig(armature).body)


def misfit(shapes, part, points):
    """Mean distance from the surface, in leg lengths."""
    gaps = distances(shapes.of(part), shapes.body.rest, points[None]).min(axis=0)
    return np.abs(gaps).mean() / shapes.body.leg_length


@pytest.mark.parametrize("build", ["AVERAGE", "LONG_LIMBS", "SHORT_LIMBS"])
def test_the_shapes_lie_on_the_skin(build):
    shapes = shapes_of(add_figure(build))
    for part, roles in (("torso", TRUNK), ("head", ["head"]), ("thigh.L", ["thigh.L"])):
        assert misfit(shapes, part, shapes.points(*roles)) * shapes.body.leg_length < 0.02


def test_the_surface_is_found_along_a_ray_however_the_figure_is_posed_and_placed():
    figure = add_figure()
    top = skin_points(figure.children)[:, 2].max()
    figure.scale, figure.location.x = (100,) * 3, 7
    figure.pose.bones["spine"].rotation_quaternion = (1, 1, 0, 0)
    shapes = shapes_of(figure)
    inner = shapes.body.joint(shapes.body.rest, "head")[0]
    assert shapes.surface("head", inner, rot.Z) == pytest.approx((7, inner[1], 100 * top), abs=1.5)


def test_with_no_mesh_the_shapes_are_an_adults():
    shapes = shapes_of(add_figure())
    guessed = Shapes(shapes.body)
    assert misfit(guessed, "torso", shapes.points(*TRUNK)) < 0.035
    assert misfit(guessed, "thigh.L", shapes.points("thigh.L")) < 0.025


def test_a_dense_mesh_is_only_sampled():
    figure = add_figure()
    light = shapes_of(figure).of("head")[0].half
    mesh = bmesh.new()
    mesh.from_mesh(figure.children[0].data)
    bmesh.ops.subdivide_edges(mesh, edges=mesh.edges, cuts=3, use_grid_fill=True)
    mesh.to_mesh(figure.children[0].data)
    shapes = shapes_of(figure)
    assert len(mesh.verts) > 10 * skin.SAMPLES >= 9 * sum(map(len, shapes.skin.values()))
    assert shapes.of("head")[0].half == pytest.approx(light, abs=0.01)


def test_half_a_mesh_with_a_mirror_modifier_counts_as_whole():
    figure = add_figure()
    whole = shapes_of(figure)
    mesh = bmesh.new()
    mesh.from_mesh(figure.children[0].data)
    bmesh.ops.delete(mesh, geom=[vertex for vertex in mesh.verts if vertex.co.x < -1e-4])
    mesh.to_mesh(figure.children[0].data)
    figure.children[0].modifiers.new("Mirror", "MIRROR")
    for ours, theirs in zip(
        *(s.of("torso", "thigh.R") for s in (shapes_of(figure), whole)), strict=True
    ):
        assert ours.half[:2] == pytest.approx(theirs.half[:2], abs=0.015)


def test_a_mesh_on_a_bone_is_a_prop_unless_it_is_all_there_is():
    figure = add_figure()
    bpy.ops.mesh.primitive_cube_add(size=0.6)
    box = bpy.context.object
    box.parent, box.parent_type, box.parent_bone = figure, "BONE", "head"
    assert shapes_of(figure).of("head")[0].half.max() < 0.15
    bpy.data.objects.remove(next(child for child in figure.children if child != box))
    shapes = shapes_of(figure)
    assert shapes.of("head")[0].half == pytest.approx((0.3,) * 3, abs=0.02)
    assert shapes.of("head")[0].centre(shapes.body.rest)[0] == pytest.approx(
        skin_points([box]).mean(axis=0), abs=1e-4
    )


def test_keep_out_slopes_match_finite_differences():
    figure = add_figure()
    rig, shapes = open_rig(figure), shapes_of(figure)
    goal, random = shapes.keep_out("L"), np.random.default_rng(0)
    roles = ("spine.2", "head", "upper_arm.L", "forearm.L", "hand.L")
    joints = Joints.joined(Joints.turning(rig.body.bone(role)) for role in roles)
    pose = rig.rest_pose(300)
    pose.rotation[:, joints.bones] = rot.from_vector(random.normal(size=(300, len(joints), 3)))
    pose = pose.of_frames(np.flatnonzero(goal.depths(forward(rig.skeleton, pose)).max(axis=1) > 0))
    assert len(pose) > 20
    linkage = Linkage(rig.skeleton, joints, [goal], 1.0)
    pose = linkage.compact(pose)
    world = linkage.world(pose)
    [residual], [jacobian] = linkage.linearise(pose, world)
    step = 1e-7 * random.normal(size=(len(pose), len(joints)))
    [moved] = linkage.residuals(linkage.world(linkage.moved(pose, world, step)))
    assert np.allclose(moved - residual, rot.rotate(jacobian, step), atol=1e-11)


@needs_data
@pytest.mark.parametrize("name", ["quaternius_male_ue.glb", "rocketbox_female_biped.fbx"])
def test_real_rigs_are_fitted_to_a_few_percent_of_their_height(name):
    shapes = shapes_of(load(name))
    points = shapes.points("hips", *shapes.body.map.chain("spine"))
    assert len(points) > 50
    assert misfit(shapes, "torso", points) * shapes.body.leg_length < 0.03 * np.ptp(
        shapes.points(*shapes.skin)[:, 2]
    )
