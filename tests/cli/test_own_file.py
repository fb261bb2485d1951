"""The output is the user's own file plus a clip, as readers other than Blender see it."""

import json

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.files.fbx import scene as fbx_scene
from limbwise.bridge.files.fbx.records import read_fbx as read_records
from limbwise.bridge.files.fbx.records import write_fbx
from limbwise.bridge.files.gltf.document import read_gltf as read_document
from limbwise.bridge.versions import SLOTTED_ACTIONS
from limbwise.solvers.errors import LimbwiseError
from support.data import DATA, needs_data
from support.exports import changed_gltf, figure_with_idle, played_in_blender, write_vrm
from support.readers import gltf_json, play_fbx, read_fbx, read_gltf, worst_miss
from support.scenes import editing
from support.takes import bare_figure, path

MILLIMETRE = 1e-3


def fbx_without_armature_node(file, **options):
    """As other programs write it: the root bone is at the top."""
    bpy.ops.export_scene.fbx(filepath=str(file), add_leaf_bones=False, **options)
    document = read_records(file)
    [armature] = [model[0] for model in fbx_scene.objects(document, "Model") if model[2] == "Null"]
    for link in fbx_scene.connections(document):
        if link[0] == "OO" and link[2] == armature:
            link.packed[2] = b"L" + bytes(8)
    fbx_scene.remove_objects(document, {armature})
    write_fbx(document, file)


def assert_same_character(result, character):
    for part in ("default", "bones", "axes", "metres", "vertices"):
        assert result[part] == character[part], part


@pytest.mark.parametrize("travel", ["root", "object"])
def test_an_fbx_keeps_its_nodes_default_pose_units_and_axes(deliver, folder, travel):
    figure_with_idle()
    z_up = {"axis_up": "Z", "axis_forward": "Y", "apply_scale_options": "FBX_SCALE_ALL"}
    fbx_without_armature_node(folder / "hero.fbx", **z_up)
    character = read_fbx("hero.fbx", 24)
    assert (character["metres"], character["axes"][1], character["bones"][0]) == (1, 4, "/root")
    deliver(f"hero.fbx -o out.fbx --root-motion {travel}")
    result = read_fbx("out.fbx", 24)
    assert_same_character(result, character)
    assert (list(result["takes"]), result["takes"]["walk"]["start"]) == (["walk"], 0)
    played = play_fbx(result["takes"]["walk"], character)
    assert worst_miss(played, played_in_blender(16)) < MILLIMETRE
    assert np.ptp(path(played, "root")[:, 1]) > 0.5


def test_hips_straight_over_an_upright_root_bone_can_still_move(deliver):
    with editing(add_figure()) as bones:
        bones["root"].head.xy, bones["root"].tail = bones["hips"].head.xy, bones["hips"].head
    bpy.ops.export_scene.fbx(filepath="hero.fbx")
    deliver("hero.fbx -o out.fbx --root-motion root")
    played = play_fbx((result := read_fbx("out.fbx", 24))["takes"]["walk"], result)
    assert np.ptp(path(played, "root")[:, 2]) < 1e-5 < 0.005 < np.ptp(path(played, "hips")[:, 2])


def test_a_gltf_keeps_all_but_its_animations(deliver):
    figure_with_idle()
    bpy.ops.export_scene.gltf(filepath="hero.glb", export_rest_position_armature=False)
    deliver("hero.glb -o out.glb")
    before, after = gltf_json("hero.glb"), gltf_json("out.glb")
    for part in before.keys() - {"animations", "accessors", "bufferViews", "buffers"}:
        assert after[part] == before[part], part
    clips = read_gltf("out.glb", 24, on="hero.glb")
    assert list(clips) == ["walk"]
    assert worst_miss(clips["walk"]["nodes"], played_in_blender(16)) < MILLIMETRE


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_other_animations_stay_if_asked_and_play_as_they_did(deliver, suffix):
    figure_with_idle()
    exporter = bpy.ops.export_scene.gltf if suffix == "glb" else bpy.ops.export_scene.fbx
    exporter(filepath=f"hero.{suffix}")
    deliver(f"hero.{suffix} -o out.{suffix} --keep-animations")
    if suffix == "glb":
        before, after = (read_gltf(name, 24) for name in ("hero.glb", "out.glb"))
        assert worst_miss(after["idle"]["nodes"], before["idle"]["nodes"]) == 0
    else:
        before, after = (read_fbx(name, 24)["takes"] for name in ("hero.fbx", "out.fbx"))
        assert all(after[name] == before[name] for name in before)
    assert list(after) == [*before, "walk"] and len(before) == 1


def test_a_vrm_keeps_its_humanoid_expressions_springs_licence_and_materials(deliver, folder):
    before = read_document(write_vrm(folder / "hero.vrm"))
    assert "Warning" not in deliver("hero.vrm -o out.vrm")
    after = read_document(folder / "out.vrm")
    for part in before.json.keys() - {"accessors", "bufferViews", "buffers"}:
        assert after.json[part] == before.json[part], part
    assert after.data.startswith(before.data)
    played = read_gltf("out.vrm", 24, on="hero.vrm")["walk"]["nodes"]
    assert worst_miss(played, played_in_blender(16)) < MILLIMETRE
    assert "spring bones" in deliver("hero.vrm -o out.fbx")


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_a_clip_without_the_mesh_plays_on_the_character(deliver, folder, suffix):
    add_figure("SHORT_LIMBS")
    exporter = bpy.ops.export_scene.gltf if suffix == "glb" else bpy.ops.export_scene.fbx
    exporter(filepath=f"hero.{suffix}")
    deliver(f"hero.{suffix} -o out.{suffix} --no-mesh")
    if suffix == "glb":
        assert not gltf_json("out.glb").keys() & {"meshes", "materials"}
        assert (folder / "out.glb").stat().st_size < (folder / "hero.glb").stat().st_size / 4
        played = read_gltf("out.glb", 24, on="hero.glb")["walk"]["nodes"]
    else:
        assert (result := read_fbx("out.fbx", 24))["vertices"] == []
        played = play_fbx(result["takes"]["walk"], read_fbx("hero.fbx", 24))
    expected = played_in_blender(16)
    assert worst_miss(played, expected) < MILLIMETRE
    deliver("rig.bvh -o again.bvh", clips=f"out.{suffix}")  # and it is a clip in its own right


@pytest.mark.parametrize("scale", [0.01, 2.0])
def test_a_scaled_root_joint_keeps_the_characters_size(deliver, folder, scale):
    add_figure()
    bpy.ops.export_scene.gltf(filepath="hero.glb")

    def change(content):
        next(node for node in content["nodes"] if node["name"] == "root")["scale"] = [scale] * 3

    changed_gltf(folder / "hero.glb", change)
    assert "Warning" not in deliver("hero.glb -o out.glb --root-motion root")
    played = read_gltf("out.glb", 24, on="hero.glb")["walk"]["nodes"]
    for name, matrices in played_in_blender(16).items():
        assert np.abs(path(played, name) / scale - matrices[:, :3, 3]).max() < MILLIMETRE


def test_a_scale_in_mid_chain_keeps_the_bones_rigid_and_is_warned_of(deliver, folder):
    add_figure()
    bpy.ops.export_scene.gltf(filepath="hero.glb")

    def change(content):
        next(node for node in content["nodes"] if node["name"] == "hand.L")["scale"] = [1.5] * 3

    nodes = {n["name"]: n for n in gltf_json(changed_gltf(folder / "hero.glb", change))["nodes"]}
    assert "scaled bones" in deliver("hero.glb -o out.glb")
    played = read_gltf("out.glb", 24, on="hero.glb")["walk"]["nodes"]
    for parent, child, size in (("hand.L", "index.01.L", 1.5), ("thigh.R", "shin.R", 1)):
        lengths = np.linalg.norm(path(played, child) - path(played, parent), axis=1)
        assert lengths == pytest.approx(
            size * np.linalg.norm(nodes[child]["translation"]), abs=1e-5
        )


@pytest.mark.parametrize("scale", [(-1, 1, 1), (1, 1.2, 1)])
def test_a_mirrored_or_stretched_character_is_known_for_its_own_file(deliver, folder, scale):
    add_figure()
    bpy.ops.export_scene.gltf(filepath="hero.glb")

    def change(content):
        content["nodes"].append({"scale": scale, "children": content["scenes"][0]["nodes"]})
        content["scenes"][0]["nodes"] = [len(content["nodes"]) - 1]

    changed_gltf(folder / "hero.glb", change)
    deliver("hero.glb -o out.glb")
    played = read_gltf("out.glb", 24, on="hero.glb")["walk"]["nodes"]
    assert worst_miss(played, played_in_blender(16)) < MILLIMETRE


def test_of_two_characters_with_one_skeleton_the_one_asked_for_moves(deliver):
    for name in ("Anna", "Bert"):
        bare_figure(name=name)
    bpy.ops.export_scene.fbx(filepath="both.fbx", add_leaf_bones=False)
    for name in ("Anna", "Bert"):
        deliver(f"both.fbx -o out.fbx --target-armature {name}")
        nodes = read_fbx("out.fbx", 24)["takes"]["walk"]["nodes"]
        assert {node.split("/")[1] for node, keys in nodes.items() if keys[0] != keys[-1]} == {name}


def test_what_the_rigs_own_take_does_to_its_carrier_stays_in_that_take(deliver):
    figure = figure_with_idle()
    figure.parent = carrier = bpy.data.objects.new("carrier", None)
    bpy.context.collection.objects.link(carrier)
    for frame in (1, 5):
        carrier.location.x = frame - 1
        carrier.keyframe_insert("location", frame=frame)
    one_take = {"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False}
    bpy.ops.export_scene.fbx(filepath="hero.fbx", **one_take)
    deliver("hero.fbx -o out.glb --keep-animations")
    walk, idle = (path(clip["nodes"], "hips")[:, 0] for clip in read_gltf("out.glb", 24).values())
    assert np.ptp(walk) < 0.1 and np.ptp(idle) == pytest.approx(4, abs=MILLIMETRE)


@pytest.mark.skipif(not SLOTTED_ACTIONS, reason="the importer splits an animation by object")
def test_each_kept_animation_takes_its_shape_keys_to_another_format(deliver):
    figure = figure_with_idle()
    idle, skin = figure.animation_data.action, figure.children[0]
    _, smile = (skin.shape_key_add(name=name) for name in ("Basis", "smile"))
    widths, keys = {"grin": 1, "smirk": 0.25}, skin.data.shape_keys
    for name, width in widths.items():
        for frame, smile.value in ((1, 0), (5, width)):
            smile.keyframe_insert("value", frame=frame)
        for owner, action in ((figure, idle.copy()), (keys, keys.animation_data.action)):
            (track := owner.animation_data.nla_tracks.new()).name = name
            track.strips.new(name, 1, action)
            owner.animation_data.action = None
    bpy.ops.export_scene.gltf(filepath="hero.glb", export_animation_mode="NLA_TRACKS")
    deliver("hero.glb -o out.fbx --keep-animations")
    takes = read_fbx("out.fbx", 24)["takes"]
    found = {name: np.ptp(take["shapes"]["smile"]) for name, take in takes.items()}
    assert found == pytest.approx(widths | {"walk": 0}, abs=1e-4)
    assert bpy.data.shape_keys[0].animation_data.action.name == "grin"


@pytest.mark.parametrize("extension", ["KHR_draco_mesh_compression", "ACME_unheard_of"])
def test_meshes_that_blender_cannot_read_come_through_or_are_refused(
    deliver, limbwise, folder, extension
):
    add_figure()
    bpy.ops.export_scene.gltf(filepath="hero.glb")

    def change(content):
        content["extensionsUsed"] = content["extensionsRequired"] = [extension, "ACME_required"]
        for primitive in content["meshes"][0]["primitives"]:
            view = content["accessors"][primitive["indices"]].pop("bufferView")
            primitive["extensions"] = {extension: {"bufferView": view, "attributes": {}}}

    before = read_document(changed_gltf(folder / "hero.glb", change))
    assert "Only its skeleton was read" in deliver("hero.glb -o out.glb")
    after = read_document(folder / "out.glb")
    assert after.data.startswith(before.data) and after.json["meshes"] == before.json["meshes"]
    assert after.json["extensionsRequired"] == before.json["extensionsRequired"]
    status, said = limbwise("walk.bvh hero.glb -o out.fbx")
    assert status == 2 and "ACME_" in said and not (folder / "out.fbx").exists()


def test_a_clip_whose_motion_is_compressed_says_so(limbwise, folder, without_workers):
    figure_with_idle()
    bpy.ops.export_scene.gltf(filepath="clip.glb")

    def change(content):
        name = "EXT_meshopt_compression"
        content["extensionsUsed"] = content["extensionsRequired"] = [name]
        content["buffers"].append({"byteLength": 10**7, "extensions": {name: {"fallback": True}}})
        for view in content["bufferViews"]:
            packed = view | {
                "mode": "ATTRIBUTES",
                "byteStride": 4,
                "count": view["byteLength"] // 4,
            }
            view |= {"buffer": 1, "extensions": {name: packed}}

    changed_gltf(folder / "clip.glb", change)
    status, said = limbwise("clip.glb rig.bvh -o out.bvh")
    assert status == 1 and "cannot unpack the EXT_meshopt_compression" in said
    assert limbwise("clips/wave.bvh clip.glb -o out.glb")[0] == 0


@pytest.mark.parametrize("suffix", ["glb", "fbx", "blend"])
def test_many_clips_go_in_one_file_and_a_bad_one_is_passed_over(deliver, limbwise, folder, suffix):
    (folder / "clips/bad.bvh").write_text("HIERARCHY")
    words = f"walk.bvh clips rig.bvh -o all.{suffix} --combine --report all.json --no-touch"
    assert limbwise(words)[0] == 1
    lengths = {"walk": 16, "wave": 12, "ещё/挥手": 9}
    if suffix == "blend":
        bpy.ops.wm.open_mainfile(filepath=str(folder / "all.blend"))
        assert {name: bpy.data.actions[name].frame_range[1] for name in lengths} == lengths
        return
    report = json.loads((folder / "all.json").read_text(encoding="utf-8"))["clips"]
    assert {each["action"]: each["frames"] for each in report if "action" in each} == lengths
    (folder / "clips/bad.bvh").unlink()
    assert "3 written, 0 already" in limbwise(words)[1]
    assert "0 written, 3 already" in limbwise(words)[1]
    deliver(f"rig.bvh -o one.{suffix}")
    if suffix == "glb":
        played = {name: clip["nodes"] for name, clip in read_gltf("all.glb", 24).items()}
    else:
        result = read_fbx("all.fbx", 24)
        played = {name: play_fbx(take, result) for name, take in result["takes"].items()}
    assert list(played) == list(lengths)
    assert worst_miss(played["walk"], played_in_blender(16)) < MILLIMETRE


@pytest.mark.parametrize("suffix", ["glb", "fbx", "blend"])
def test_the_clip_has_the_name_asked_for_though_the_rig_has_one_like_it(deliver, folder, suffix):
    figure_with_idle("walk")
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "hero.blend"))
    said = deliver(f"hero.blend -o out.{suffix} --action-name walk")
    if suffix == "glb":
        kept = deliver("hero.blend -o kept.glb --keep-animations")
        assert "takes the place of the file's own 'walk'" in kept and "takes the place" not in said
    if suffix == "blend":
        bpy.ops.wm.open_mainfile(filepath=str(folder / "out.blend"))
        lengths = {action.name: action.frame_range[1] for action in bpy.data.actions}
        assert lengths == {"walk": 16, "walk.001": 5} and "is now 'walk.001'" in said
    elif suffix == "glb":
        assert [each["name"] for each in gltf_json("out.glb")["animations"]] == ["walk"]
    else:
        assert list(read_fbx("out.fbx", 24)["takes"]) == ["walk"]


@needs_data
@pytest.mark.parametrize(
    "name",
    ["rocketbox_female_biped.fbx", "mobu_template.fbx", "robot_expressive.glb", "cryptovoxels.vrm"],
)
def test_files_from_other_programs_take_a_clip(deliver, name):
    rig, out = DATA / "rigs" / name, f"out{name[-4:]}"
    deliver(f"{rig} -o {out} --root-motion object --root-turn")
    if name.endswith(".fbx"):
        result, character = read_fbx(out, 24), read_fbx(rig, 1)
        assert_same_character(result, character)
        played = play_fbx(result["takes"]["walk"], character)
    else:
        assert gltf_json(out)["nodes"] == gltf_json(rig)["nodes"]
        played = read_gltf(out, 24, on=rig)["walk"]["nodes"]
    assert worst_miss(played, played_in_blender(16)) < MILLIMETRE


def test_another_format_under_the_name_of_a_glb_is_said_to_be_one(tmp_path):
    bare_figure()
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "hero.fbx"))
    with pytest.raises(LimbwiseError, match="'hero.glb' is not a glTF file"):
        read_document((tmp_path / "hero.fbx").rename(tmp_path / "hero.glb"))
