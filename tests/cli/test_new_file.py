"""A character from a .blend arrives whole, as readers other than Blender see it."""

import bmesh
import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from support.exports import played_in_blender
from support.readers import gltf_json, play_fbx, read_fbx, read_gltf, worst_miss
from support.rigify import add_rigify
from support.takes import path, walker

MILLIMETRE = 1e-3
FORMATS = pytest.mark.parametrize("suffix", ["glb", "fbx"])


@pytest.fixture
def exported(deliver, folder):
    """Saves the scene as the rig. Gives the clip's nodes and shape keys, and what was printed."""

    def run(suffix, options=""):
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "hero.blend"))
        said = deliver(f"hero.blend -o out.{suffix} {options}")
        if suffix == "glb":
            clip = read_gltf("out.glb", 24)["walk"]
            return clip["nodes"], clip["shapes"], said
        result = read_fbx("out.fbx", 24)
        return play_fbx(result["takes"]["walk"], result), result["takes"]["walk"]["shapes"], said

    return run


@FORMATS
def test_rest_position_and_time_stretching_do_not_reach_the_clip(exported, suffix):
    add_figure(location=(1, 2, 0)).data.pose_position = "REST"
    bpy.context.scene.render.frame_map_new = 200
    played, _, said = exported(suffix)
    assert "Warning" not in said and np.ptp(path(played, "hips")[:, 1]) > 0.5
    assert worst_miss(played, played_in_blender(16)) < MILLIMETRE


@FORMATS
def test_a_scene_in_centimetres_gives_a_character_of_its_true_size(exported, suffix):
    add_figure().scale = (100, 100, 100)
    bpy.context.scene.unit_settings.scale_length = 0.01
    played = path(exported(suffix)[0], "head")
    assert np.abs(played - path(played_in_blender(16), "head") / 100).max() < MILLIMETRE


def test_a_written_blend_is_set_up_to_play(deliver, folder):
    add_figure().data.pose_position = "REST"
    bpy.context.scene.render.frame_map_new = 200
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "hero.blend"))
    deliver("hero.blend -o out.blend")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "out.blend"))
    assert bpy.context.scene.render.frame_map_new == bpy.context.scene.render.frame_map_old
    assert np.ptp(path(played_in_blender(16), "hips")[:, 1]) > 0.5


def half_figure():
    """The left half with Mirror and Subdivision, and a shape key that the left knee drives."""
    figure = add_figure()
    skin, mesh = figure.children[0], bmesh.new()
    bmesh.ops.create_cube(mesh, size=0.1)
    bmesh.ops.translate(mesh, verts=mesh.verts, vec=figure.data.bones["shin.L"].head_local)
    mesh.to_mesh(skin.data)
    skin.vertex_groups.clear()
    skin.vertex_groups.new(name="shin.L").add(range(8), 1, "REPLACE")
    skin.vertex_groups.new(name="shin.R")
    skin.shape_key_add(name="Basis")
    for point in (bulge := skin.shape_key_add(name="bulge", from_mix=False)).data:
        point.co.z += 0.25
    driver = bulge.driver_add("value").driver
    driver.type, (variable := driver.variables.new()).type = "SUM", "ROTATION_DIFF"
    for target, bone in zip(variable.targets, ("thigh.L", "shin.L"), strict=True):
        target.id, target.bone_target = figure, bone
    for kind in ("MIRROR", "SUBSURF"):
        skin.modifiers.new(kind, kind)
    skin.modifiers.move(0, 2)
    return skin.name


@FORMATS
def test_modifiers_are_applied_and_shape_keys_kept_and_played(exported, suffix):
    name = half_figure()
    _, shapes, said = exported(suffix)
    expected = []
    for frame in range(1, 17):
        bpy.context.scene.frame_set(frame)
        expected.append(bpy.data.shape_keys[0].key_blocks["bulge"].value)
    assert "Warning" not in said and np.ptp(expected) > 0.2
    assert shapes["bulge"] == pytest.approx(expected, abs=1e-4)

    bpy.ops.wm.read_homefile(use_empty=True)
    importer = bpy.ops.import_scene.gltf if suffix == "glb" else bpy.ops.import_scene.fbx
    importer(filepath=f"out.{suffix}")
    [skin] = [thing for thing in bpy.data.objects if thing.find_armature()]
    assert name in bpy.data.objects
    basis, bulge = (
        np.array([skin.matrix_world @ point.co for point in key.data])
        for key in skin.data.shape_keys.key_blocks
    )
    assert len(np.unique(basis.round(5), axis=0)) == 2 * 26
    assert np.allclose(bulge - basis, (0, 0, 0.25), atol=1e-5)
    for point, vertex in zip(basis, skin.data.vertices, strict=True):
        heaviest = max(vertex.groups, key=lambda group: group.weight).group
        assert skin.vertex_groups[heaviest].name == ("shin.L" if point[0] > 0 else "shin.R")


def test_a_shape_key_that_changes_what_mirror_merges_is_named(exported):
    skin = bpy.data.objects[half_figure()]
    for point in skin.shape_key_add(name="pinch", from_mix=False).data:
        point.co.x = 0
    _, shapes, said = exported("glb")
    assert list(shapes) == ["bulge"] and "'pinch'" in said


def test_what_the_format_cannot_hold_is_named(exported):
    figure = add_figure()
    figure.data.bones["spine"].bbone_segments = 4
    for group in list(figure.children[0].vertex_groups)[:5]:
        group.add([0], 0.2, "REPLACE")
    figure.data.bones["forearm.L"].inherit_scale = "NONE"
    stretch = figure.pose.bones["upper_arm.L"].constraints.new("LIMIT_SCALE")
    stretch.use_min_y, stretch.min_y, stretch.owner_space = True, 2, "LOCAL"
    said = exported("glb")[2]
    for words in (
        "4 strongest bones",
        "bendy bones, so 'spine'",
        "the shear that stretching gives",
    ):
        assert words in said


@FORMATS
def test_props_go_along_and_the_rest_of_the_scene_does_not(exported, suffix):
    figure = add_figure()
    for name in ("sword", "shield", "scenery"):
        bpy.ops.mesh.primitive_cube_add(size=0.1, location=(0.2, 0.1, 0))
        bpy.context.object.name = name
    sword, shield = bpy.data.objects["sword"], bpy.data.objects["shield"]
    sword.parent, sword.parent_type, sword.parent_bone = figure, "BONE", "hand.R"
    shield.parent, held = figure, shield.constraints.new("COPY_TRANSFORMS")
    held.target, held.subtarget = figure, "hand.L"
    figure.parent = bpy.data.objects.new("carrier", None)
    bpy.context.collection.objects.link(figure.parent)
    figure.parent.location, figure.parent.scale = (0, 1, 0), (2, 2, 2)
    played, _, _ = exported(suffix, "--root-motion object")
    expected = played_in_blender(16) | {"sword": [], "shield": []}
    for frame in range(1, 17):
        bpy.context.scene.frame_set(frame)
        for name in ("sword", "shield"):
            expected[name].append(np.array(bpy.data.objects[name].matrix_world))
    assert worst_miss(played, {n: np.array(m) for n, m in expected.items()}) < MILLIMETRE
    assert "scenery" not in played and "carrier" in played


def test_a_control_rig_gives_its_deforming_skeleton_in_one_hierarchy(exported):
    rig = add_rigify()
    deforming = {bone.name for bone in rig.data.bones if bone.use_deform}
    exported("fbx", "--root-motion root")
    result, expected = read_fbx("out.fbx", 24), played_in_blender(16)
    parents = {bone.split("/")[-1]: bone.split("/")[-2] for bone in result["bones"]}
    assert set(parents) == deforming | {"root"}
    assert [name for name, parent in parents.items() if parent not in parents] == ["root"]
    wanted = {"spine": "root", "thigh.L": "DEF-spine", "shoulder.R": "DEF-spine.003"}
    wanted |= {
        "upper_arm.R": "DEF-shoulder.R",
        "palm.01.L": "DEF-hand.L",
        "spine.004": "DEF-spine.003",
    }
    assert {name: parents[f"DEF-{name}"] for name in wanted} == wanted
    played = play_fbx(result["takes"]["walk"], result)
    assert worst_miss(played, expected, parents) < MILLIMETRE
    assert np.ptp(path(played, "root")[:, 1]) > 0.5


def test_a_named_animation_brings_the_nodes_that_carry_the_skeleton(deliver, folder):
    """The file's first animation moves the carrier sideways, and the second one forward."""
    source = walker(frame_end=16)
    walk, source.parent = source.animation_data.action, bpy.data.objects.new("carrier", None)
    bpy.context.collection.objects.link(carrier := source.parent)
    source.animation_data.action = None
    for name, axis in (("Aside", 0), ("Forward", 1)):
        for frame in (1, 16):
            carrier.location = np.eye(3)[axis] * (1 - frame) / 5
            carrier.keyframe_insert("location", frame=frame)
        for thing, action in ((source, walk.copy()), (carrier, carrier.animation_data.action)):
            track = thing.animation_data.nla_tracks.new()
            track.name = name
            track.strips.new(name, 1, action)
        carrier.animation_data.action = None
    bpy.ops.export_scene.gltf(filepath="library.glb", export_animation_mode="NLA_TRACKS")
    assert len(gltf_json("library.glb")["animations"]) == 2
    add_figure()
    bpy.data.objects.remove(source)
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "hero.blend"))
    travels = {}
    for name in ("Aside", "Forward"):
        deliver(f"hero.blend -o out.bvh --action {name}", clips="library.glb")
        travels[name] = np.ptp(path(played_in_blender(16), "hips"), axis=0)
    assert travels["Aside"][0] == pytest.approx(3, abs=0.1) and travels["Forward"][0] < 0.1
    assert travels["Forward"][1] - travels["Aside"][1] == pytest.approx(3, abs=0.1)
