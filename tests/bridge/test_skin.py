import bmesh
import bpy
import numpy as np
import pytest
from limbwise.bridge import skin
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.solvers import rotations as rot
from support.data import load, needs_data
from support.grounds import skin_points
from support.surfaces import distances


def surface_of(armature):
    return skin.read_surface(armature, open_rig(armature).body)


def girths(surface, *parts):
    assert not any(flesh.guessed for flesh in surface.parts(parts))
    return np.hstack([flesh.hulls.girths for flesh in surface.parts(parts)])


def edit(thing, change):
    mesh = bmesh.new()
    mesh.from_mesh(thing.data)
    change(mesh)
    mesh.to_mesh(thing.data)


def test_the_skin_is_found_along_a_ray_however_the_figure_is_posed_and_placed():
    figure = add_figure()
    top = skin_points(figure.children)[:, 2].max()
    figure.scale, figure.location.x = (100,) * 3, 7
    figure.pose.bones["spine"].rotation_quaternion = (1, 1, 0, 0)
    surface = surface_of(figure)
    inner = surface.body.joint(surface.body.rest, "head")[0]
    assert surface.exit("head", inner, rot.Z) == pytest.approx((7, inner[1], 100 * top), abs=1.5)


def test_a_dense_mesh_is_only_sampled():
    figure = add_figure()
    light = girths(surface_of(figure), "head", "torso")
    [mesh] = figure.children
    edit(mesh, lambda m: bmesh.ops.subdivide_edges(m, edges=m.edges, cuts=3, use_grid_fill=True))
    surface = surface_of(figure)
    assert len(mesh.data.vertices) > 2 * skin.SAMPLES + 2 >= len(surface.skin)
    assert girths(surface, "head", "torso") == pytest.approx(light, abs=0.005)


def test_half_a_mesh_with_mirror_and_subdivision_counts_as_whole_and_leaves_no_trace():
    figure = add_figure()
    whole, [mesh] = girths(surface_of(figure), "torso", "thigh.R", "forearm.R"), figure.children
    edit(mesh, lambda m: bmesh.ops.delete(m, geom=[v for v in m.verts if v.co.x < -1e-4]))
    for kind in ("SUBSURF", "MIRROR"):
        mesh.modifiers.new(kind, kind)
        mesh.modifiers.move(len(mesh.modifiers) - 1, 0)
    figure.pose.bones["spine"].rotation_quaternion = (1, 1, 0, 0)
    before = [len(each) for each in (bpy.data.objects, bpy.data.meshes, bpy.data.scenes)]
    found = girths(surface_of(figure), "torso", "thigh.R", "forearm.R")
    assert found == pytest.approx(whole, abs=0.015)
    assert before == [len(each) for each in (bpy.data.objects, bpy.data.meshes, bpy.data.scenes)]


def test_a_shape_key_that_is_on_counts():
    figure = add_figure()
    thin, [mesh] = girths(surface_of(figure), "head"), figure.children
    mesh.shape_key_add()
    key = mesh.shape_key_add()
    key.value = 1
    for point in key.data:
        point.co.x *= 1.5 if point.co.z > 1.55 else 1
    assert girths(surface_of(figure), "head") > 1.1 * thin


def test_a_mesh_on_a_bone_is_a_prop_unless_it_is_all_there_is():
    figure = add_figure()
    bpy.ops.mesh.primitive_cube_add(size=0.6)
    box = bpy.context.object
    box.parent, box.parent_type, box.parent_bone = figure, "BONE", "head"
    assert girths(surface_of(figure), "head") < 0.15
    bpy.data.objects.remove(next(child for child in figure.children if child != box))
    points, corners = surface_of(figure).flesh("head").points, skin_points([box])
    assert points.min(axis=0) == pytest.approx(corners.min(axis=0), abs=1e-4)
    assert points.max(axis=0) == pytest.approx(corners.max(axis=0), abs=1e-4)


@pytest.mark.parametrize("fault", ["no faces", "no weights", "not a number"])
def test_a_useless_mesh_leaves_an_adults_proportions(fault):
    figure = add_figure()
    [mesh] = figure.children
    if fault == "no faces":
        edit(mesh, lambda m: bmesh.ops.delete(m, geom=m.faces[:], context="FACES_ONLY"))
    elif fault == "no weights":
        mesh.vertex_groups.clear()
    else:
        mesh.data.vertices.foreach_set("co", np.full(3 * len(mesh.data.vertices), np.nan, "f"))
    assert [flesh.guessed for flesh in surface_of(figure).parts()] == [True] * 14


@needs_data
@pytest.mark.parametrize("name", ["quaternius_male_ue.glb", "rocketbox_female_biped.fbx"])
def test_real_rigs_are_fitted_to_a_centimetre(name):
    surface = surface_of(load(name))
    torso = surface.flesh("torso")
    gaps = distances(surface, "torso", torso.points)
    assert not torso.guessed and np.median(np.abs(gaps)) < 0.01


def test_an_outfit_that_does_not_render_is_left_out():
    figure = add_figure()
    bare, armour = girths(surface_of(figure), "torso"), figure.children[0].copy()
    bpy.context.scene.collection.objects.link(armour)
    armour.scale.x = 1.4
    assert (girths(surface_of(figure), "torso") > bare).all()
    armour.hide_render = True
    assert (girths(surface_of(figure), "torso") == bare).all()
