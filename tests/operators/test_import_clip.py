"""Import Clip: the true rate, a size and a place beside the target, and nothing left on failure."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.files.passing import all_data
from limbwise.bridge.rig import open_rig
from limbwise.bridge.source_rate import shown_rate
from support import data
from support.clips import write_bvh
from support.takes import bare_figure, path, take_of, walker

ops = bpy.ops.limbwise


@pytest.fixture
def settings():
    return bpy.context.scene.limbwise_retarget


def assert_beside(source, target, frame=5, height=1.0):
    given, own = open_rig(source).body, open_rig(target).body
    assert given.leg_length == pytest.approx(own.leg_length, rel=1e-3)
    take = take_of(source, [frame])
    hips, foot, head = (path(take, given.map.bones[role])[0] for role in ("hips", "foot.L", "head"))
    assert 0.8 < np.linalg.norm((hips - target.location)[:2]) < 1.8
    assert 0 < foot[2] - target.location.z < 0.4 and head[2] - foot[2] > height


def test_a_30_fps_bvh_stands_beside_the_target_and_plays_true(tmp_path, settings):
    target, scene = bare_figure(name="Target"), bpy.context.scene
    target.location = 3, 2, 1
    file = write_bvh(tmp_path / "wave.bvh", frames=40, frame_time="0.0333333")
    bpy.ops.ed.undo_push()
    assert ops.import_clip("EXEC_DEFAULT", True, filepath=str(file)) == {"FINISHED"}
    assert (settings.source.name, settings.target) == ("wave", target)
    assert_beside(settings.source, target)
    assert shown_rate(settings) == (30, False) and (scene.render.fps, scene.frame_end) == (30, 40)
    assert len(bpy.data.scenes) == 1 and len(scene.objects) == 2
    bpy.ops.ed.undo()
    assert list(bpy.data.objects.keys()) == ["Target"]


def test_an_animated_scene_keeps_its_rate_and_the_clip_its_own(tmp_path, settings):
    settings.target, settings.capture_rate = walker(), 120
    ops.import_clip(filepath=str(write_bvh(tmp_path / "wave.bvh", frame_time="0.02")))
    assert bpy.context.scene.render.fps == 24
    ops.retarget()
    ops.match_scene()
    assert bpy.context.scene.render.fps == settings.source_rate == 50


def test_a_guess_is_shown_as_one_and_correcting_it_corrects_the_result(tmp_path, settings):
    bpy.ops.import_anim.bvh(filepath=str(write_bvh(tmp_path / "wave.bvh")))
    settings.source, settings.target = bpy.context.object, bare_figure()
    assert shown_rate(settings) == (0, False)
    ops.retarget()
    assert shown_rate(settings) == (settings.report.capture_rate, True)
    settings.source_rate = 50
    assert shown_rate(settings) == (50, False)
    ops.match_scene()
    assert bpy.context.scene.render.fps == 50
    bpy.context.scene.render.fps = 24
    ops.retarget()
    assert settings.report.capture_rate == 50


def test_a_file_that_states_no_rate_is_a_guess(tmp_path, settings):
    ops.import_clip(filepath=str(write_bvh(tmp_path / "wave.bvh", frame_time="0")))
    assert shown_rate(settings)[1] and settings.target is None
    assert open_rig(settings.source).length == pytest.approx(0.85)


@pytest.mark.parametrize("suffix", [".fbx", ".glb"])
def test_a_file_in_another_size(tmp_path, settings, suffix):
    bpy.context.scene.render.fps = 60
    giant, file = walker(frame_end=20), str(tmp_path / f"walk{suffix}")
    giant.scale = 40, 40, 40
    bpy.context.scene.frame_end = 20
    (bpy.ops.export_scene.fbx if suffix == ".fbx" else bpy.ops.export_scene.gltf)(filepath=file)
    bpy.ops.wm.read_homefile(use_empty=True)
    settings, target = bpy.context.scene.limbwise_retarget, bare_figure()
    ops.import_clip(filepath=file)
    assert shown_rate(settings) == (60, False)
    assert_beside(settings.source, target)
    assert ops.retarget() == {"FINISHED"} and settings.report.plants


@data.needs_data
@pytest.mark.parametrize("file", ["fair_wave_zup.bvh", "cmu_09_11_run.fbx"])
def test_real_files(settings, file):
    target = bare_figure()
    ops.import_clip(filepath=str(data.DATA / "clips" / file))
    assert settings.source_rate == pytest.approx(120, abs=0.2)
    assert_beside(settings.source, target)


def test_a_blend_brings_its_character_and_nothing_else(tmp_path):
    bpy.context.scene.render.fps = 50
    add_figure()
    ops.generate_walk(frame_start=1, frame_end=20)
    bpy.ops.object.camera_add()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "walk.blend"), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    settings, target = bpy.context.scene.limbwise_retarget, bare_figure("SHORT_LIMBS")
    ops.import_clip(filepath=str(tmp_path / "walk.blend"))
    assert shown_rate(settings) == (50, False)
    assert_beside(settings.source, target, height=0.8)
    assert sorted(thing.type for thing in bpy.data.objects) == ["ARMATURE", "ARMATURE", "MESH"]
    assert settings.source.children[0].data.materials[0] and len(bpy.data.scenes) == 1


def test_a_bad_file_adds_nothing(tmp_path, settings):
    (tmp_path / "empty.bvh").write_text("HIERARCHY\n")
    (tmp_path / "notes.txt").write_text("walk")
    before = all_data()
    for name, cause in (
        ("empty.bvh", "empty.bvh"),
        ("notes.txt", "not a kind of file"),
        ("gone.fbx", "gone.fbx"),
    ):
        with pytest.raises(RuntimeError, match=cause):
            ops.import_clip(filepath=str(tmp_path / name))
    with pytest.raises(RuntimeError, match="No file is chosen"):
        ops.import_clip()
    assert all_data() == before and settings.source is None
