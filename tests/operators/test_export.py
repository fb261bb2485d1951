"""Export Clips: the command line's results, with the user's scene left as it was."""

from functools import partial
from itertools import islice

import bpy
import numpy as np
import pytest
from limbwise.bridge.export.exporting import export_task
from limbwise.bridge.export.options import ExportOptions
from limbwise.bridge.export.playing import whole_action
from limbwise.bridge.figure import add_figure
from limbwise.bridge.files.passing import all_data
from limbwise.cli import arguments, plan, pool, worker
from support.exports import export, figure_with_idle, open_character
from support.extension import ROOT
from support.readers import gltf_json, play_fbx, read_fbx, read_gltf, worst_miss
from support.rigify import add_rigify
from support.scenes import activate, editing, world_matrices
from support.takes import bake, rest_of, retarget, take_of, walker

MILLIMETRE = 1e-3
FRAMES = range(1, 13)


def export_clips(file, target, **options):
    bpy.ops.limbwise.export_clips(filepath=str(file), target=target.name, **options)


def played(file, character=None):
    if file.suffix != ".fbx":
        return {name: clip["nodes"] for name, clip in read_gltf(file, 24, character).items()}
    takes, own = read_fbx(file, 24)["takes"], read_fbx(character or file, 1)
    return {name: play_fbx(take, own) for name, take in takes.items()}


@pytest.mark.parametrize(
    ("suffix", "settings"),
    [
        (".fbx", {"primary_bone_axis": "X", "secondary_bone_axis": "-Y", "global_scale": 10}),
        (".glb", {"bone_heuristic": "TEMPERANCE"}),
    ],
)
def test_it_gives_the_command_lines_result_however_the_character_stands(tmp_path, suffix, settings):
    hero, clip = tmp_path / f"hero{suffix}", tmp_path / "clips/walk.bvh"
    export(clip, walker(), 1, 12, 24)
    bpy.ops.wm.read_homefile(use_empty=True)
    export(hero, figure_with_idle(), 1, 5, 24)
    words = ["retarget", clip, hero, "-o", tmp_path / f"a{suffix}", "--root-motion", "object"]
    parsed = arguments.make_parser().parse_args([*map(str, words), "--no-touch"])
    order = pool.order_for(plan.make_plan(parsed).jobs[0], arguments.settings_of(parsed))
    assert worker.convert(order, lambda done: None)["warnings"] == []

    bpy.ops.wm.read_homefile(use_empty=True)
    importer = bpy.ops.import_scene.fbx if suffix == ".fbx" else bpy.ops.import_scene.gltf
    importer(filepath=str(hero), **settings)
    target = open_character()
    target.location.x, target.rotation_mode = 3, "XYZ"
    target.rotation_euler.z += 1
    bpy.ops.limbwise.retarget_batch(
        target=target.name, folder=str(clip.parent), root_motion="OBJECT", use_touch=False
    )
    bpy.context.scene.frame_set(9)
    target.limbwise_character_file = str(hero)
    assert bpy.context.scene.limbwise_export.format == suffix[1:].upper()
    export_clips(tmp_path / f"b{suffix}", target)
    first, second = (played(tmp_path / f"{name}{suffix}", hero)["walk"] for name in "ab")
    assert worst_miss(first, second) < MILLIMETRE


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".vrma", ".bvh"])
def test_the_scene_is_left_as_it_was_and_a_cancel_writes_nothing(tmp_path, suffix):
    figure, scene = figure_with_idle(), bpy.context.scene
    figure.children[0].modifiers.new("Triangles", "TRIANGULATE")
    retarget(walker(frame_end=12), figure, action_name="walk", use_touch=False)
    activate(figure)
    scene.frame_set(4)
    figure.pose.bones["upper_arm.R"].rotation_quaternion = (1, 0, 0, 1)  # not keyed

    def state():
        names = sorted((type(each).__name__, each.name) for each in all_data())
        shown = bpy.context.mode, bpy.context.object, scene.frame_current, figure.data.pose_position
        return (
            names,
            shown,
            figure.animation_data.action,
            np.round(world_matrices(figure), 5).tolist(),
        )

    before = state()
    clips = [
        whole_action(bpy.data.actions[name]) for name in ["idle", "walk"][: 1 + (suffix != ".bvh")]
    ]
    start = partial(export_task, tmp_path / f"a{suffix}", figure, clips, ExportOptions())
    progress = list(start())
    assert progress and progress == sorted(progress)
    (tmp_path / f"a{suffix}").unlink()
    for steps in (1, len(progress)):  # Esc, at the first chance and at the last
        list(islice(task := start(), steps))
        task.close()
        assert state() == before and not list(tmp_path.iterdir())
    export_clips(tmp_path / f"a{suffix}", figure, actions="idle")
    assert state() == before and (tmp_path / f"a{suffix}").exists()


def test_each_ticked_action_is_a_clip_that_owes_nothing_to_the_others(tmp_path):
    figure = figure_with_idle()
    expected = {"idle": take_of(figure, range(1, 6))}
    source = walker(frame_end=12)
    retarget(source, figure, action_name="walk", root_motion="OBJECT", use_touch=False)
    expected["walk"] = take_of(figure, FRAMES)
    for name in expected:
        bpy.data.actions[name].limbwise_in_export = True
    export_clips(tmp_path / "a.glb", figure, use_ticked=True)
    clips = played(tmp_path / "a.glb")
    assert clips.keys() == expected.keys()
    assert all(worst_miss(clips[name], expected[name]) < MILLIMETRE for name in expected)
    assert {node["name"] for node in gltf_json(tmp_path / "a.glb")["nodes"]} > {figure.name}


def test_a_wrong_export_is_refused_and_writes_nothing(tmp_path):
    def refused(cause, name, target, **options):
        before = {file: file.read_bytes() for file in tmp_path.iterdir()}
        with pytest.raises(RuntimeError, match=cause):
            export_clips(tmp_path / name, target, **options)
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before

    figure = figure_with_idle()
    export(hero := tmp_path / "hero.glb", figure, 1, 5, 24)
    refused("has no action", "a.glb", add_figure())
    refused("is ticked", "a.glb", figure, use_ticked=True)
    refused("End the name", "a.obj", figure)
    refused("own VRM file", "a.vrm", figure, character=str(hero))
    refused("is an input", "hero.glb", figure, character=str(hero))
    refused("does not exist", "a.glb", figure, character=str(tmp_path / "none.glb"))
    with editing(figure) as bones:
        bones["hand.L"].head.x += 0.1
    refused("rest pose is not that of 'hero.glb': 'hand.L'", "a.glb", figure, character=str(hero))
    for bone in figure.data.bones:
        bone.name += " of another"
    refused("does not hold this character", "a.glb", figure, character=str(hero))


@pytest.mark.parametrize("state", ["hidden", "override"])
def test_a_hidden_or_overridden_character_is_exported(tmp_path, state):
    figure = add_figure()
    if state == "override":
        (group := bpy.data.collections.new("Hero")).objects.link(figure)
        group.objects.link(figure.children[0])
        bpy.data.libraries.write(str(tmp_path / "library.blend"), {group})
        bpy.ops.wm.read_homefile(use_empty=True)
        with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, loaded):
            loaded.collections = ["Hero"]
        scene, layer = bpy.context.scene, bpy.context.view_layer
        scene.collection.children.link(loaded.collections[0])
        local = loaded.collections[0].override_hierarchy_create(
            scene, layer, do_fully_editable=True
        )
        figure = next(thing for thing in local.objects if thing.pose)
    retarget(walker(frame_end=12), figure, action_name="walk", use_touch=False)
    expected = take_of(figure, FRAMES)
    figure.hide_viewport = figure.children[0].hide_viewport = state == "hidden"
    export_clips(tmp_path / "a.glb", figure)
    assert worst_miss(played(tmp_path / "a.glb")["walk"], expected) < MILLIMETRE
    assert [mesh["name"] for mesh in gltf_json(tmp_path / "a.glb")["meshes"]] == ["Figure Skin"]


def test_a_deforming_bone_that_the_characters_file_lacks_is_named(tmp_path):
    export(hero := tmp_path / "hero.glb", figure := figure_with_idle(), 1, 5, 24)
    with editing(figure) as bones:
        for name in ("tail", "control"):
            bones.new(name).length = 1
    figure.children[0].vertex_groups.new(name="tail")
    export_clips(tmp_path / "a.glb", figure, character=str(hero))
    assert "lacks the bones 'tail', so" in bpy.context.scene.limbwise_export.warnings


@pytest.mark.parametrize("all_bones", [False, True])
def test_a_control_rig_in_rest_position_is_exported_moving_and_stays_so(tmp_path, all_bones):
    rig = add_rigify()
    for frame in (1, 5):
        rig.pose.bones["torso"].location.z = (1 - frame) / 20
        rig.pose.bones["torso"].keyframe_insert("location", frame=frame)
    rig.data.pose_position = "REST"
    export_clips(tmp_path / "a.glb", rig, all_bones=all_bones)
    [clip] = played(tmp_path / "a.glb").values()
    assert np.ptp(clip["DEF-spine"][:, 2, 3]) == pytest.approx(0.2, abs=1e-4)
    assert ("torso" in clip, rig.data.pose_position) == (all_bones, "REST")


def test_settings_of_version_1_still_open():
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/samples/export_v1.blend"))
    settings = bpy.context.scene.limbwise_export
    assert (settings.format, settings.clips) == ("VRMA", "TICKED")
    assert (settings.use_mesh, settings.keep_animations, settings.all_bones) == (False, True, False)
    assert bpy.data.objects["Hero"].limbwise_character_file == "//hero.fbx"
    assert bpy.data.actions["Walk"].limbwise_in_export


def test_a_calibration_frame_stays_in_the_action_and_out_of_the_file(tmp_path):
    take = take_of(source := walker(), FRAMES)
    for name, rest in rest_of(source).items():
        take[name][0] = rest
    bake(source, take)
    figure, scene = add_figure("STOUT"), bpy.context.scene
    report = retarget(source, figure, action_name="walk", capture_rate=24, use_touch=False)
    action, expected = figure.animation_data.action, take_of(figure, FRAMES[1:])
    assert (report.lead_frames, tuple(action.frame_range)) == (1, (1, 12))
    bpy.ops.limbwise.match_scene()
    assert (scene.frame_start, scene.frame_end) == (2, 12)
    export_clips(tmp_path / "a.glb", figure)
    assert worst_miss(played(tmp_path / "a.glb")["walk"], expected) < MILLIMETRE

    export(tmp_path / "clip.bvh", source, 1, 12, 24)
    action.use_frame_range, action.frame_start, action.frame_end = True, 1, 12
    assert whole_action(action).first == 1
    words = ["retarget", tmp_path / "clip.bvh", tmp_path / "a.glb", "-o", tmp_path / "b.glb"]
    parsed = arguments.make_parser().parse_args([*map(str, words), "--no-touch"])
    order = pool.order_for(plan.make_plan(parsed).jobs[0], arguments.settings_of(parsed))
    assert worker.convert(order, lambda done: None)["frames"] == 11
    assert len(played(tmp_path / "b.glb")["clip"]["hips"]) == 11


def test_shape_keys_that_a_vrm_animation_leaves_out_are_named(tmp_path):
    figure = figure_with_idle()
    for name in ("Basis", "smile"):
        key = figure.children[0].shape_key_add(name=name)
    key.driver_add("value").driver.expression = "frame / 5"
    export_clips(tmp_path / "a.vrma", figure)
    assert "lacks the shape keys 'smile'" in bpy.context.scene.limbwise_export.warnings
