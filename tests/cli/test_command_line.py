import json
import os
import shutil

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.files.importing import borrowed_clip
from limbwise.bridge.maps.editing import open_map
from limbwise.bridge.sampling import animated_range
from support.clips import bvh_text, write_bvh
from support.data import load, needs_data
from support.extension import ROOT
from support.scenes import play
from support.takes import walker

pytestmark = pytest.mark.usefixtures("without_workers")


def entries(file):
    clips = json.loads(file.read_text(encoding="utf-8"))["clips"]
    return {os.path.basename(entry["clip"]): entry for entry in clips}


def hand_rise(file, hand):
    """How far a hand rises over the clip, with the clip's frame count and rate."""
    with borrowed_clip(file) as clip:
        bpy.context.scene.collection.objects.link(clip.armature)
        first, last = animated_range(clip.armature)
        heights = play(clip.armature, (first, last))[:, clip.armature.pose.bones.find(hand), 2, 3]
        return heights[1] - heights[0], last - first + 1, clip.rate


@pytest.mark.parametrize("suffix", ["glb", "fbx", "bvh", "blend"])
def test_a_clip_is_written_on_the_rig_at_its_true_rate(limbwise, folder, suffix):
    add_figure("LONG_LIMBS")
    bpy.ops.export_scene.gltf(filepath="figure.glb")
    status, said = limbwise(f"clips/wave.bvh figure.glb -o new/wave.{suffix}")
    assert status == 0 and "12 frames at 60 fps" in said
    assert os.listdir("new") == [f"wave.{suffix}"]
    bpy.ops.wm.read_homefile(use_empty=True)
    rise, frames, rate = hand_rise(folder / f"new/wave.{suffix}", "hand.L")
    lengths = 0.38 + 0.35 * np.cos(np.radians(50))
    assert (rise, frames, rate) == (
        pytest.approx(lengths * np.sin(np.radians(40)), abs=0.02),
        12,
        60,
    )


def test_a_blend_keyed_by_hand_keeps_its_scenes_rate(limbwise):
    arm = add_figure().pose.bones["upper_arm.L"]
    for frame in (1, 20):
        arm.rotation_quaternion = (1, frame / 40, 0, 0)
        arm.keyframe_insert("rotation_quaternion", frame=frame)
    bpy.context.scene.render.fps = 50
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("clip.blend"))
    said = limbwise("clip.blend rig.bvh -o a.bvh")[1]
    assert "20 frames at 50 fps" in said and "was estimated" not in said


@needs_data
def test_a_capture_saved_in_a_24_fps_blend_is_written_at_its_own_rate(limbwise):
    load("cmu_12_01_walk.bvh")
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("clip.blend"))
    said = limbwise("clip.blend rig.bvh -o a.bvh")[1]
    assert "523 frames at 120 fps" in said and "was estimated" in said


def test_options_reach_the_retarget(limbwise, folder):
    options = "--mirror --frames 2 10 --output-rate 30 --root-motion in-place --action-name Left"
    assert limbwise(f"clips/wave.bvh rig.bvh -o a.bvh {options} --report a.json")[0] == 0
    rise, frames, rate = hand_rise(folder / "a.bvh", "RightHand")
    assert (rise > 15, frames, rate) == (True, 5, 30)
    assert entries(folder / "a.json")["wave.bvh"]["action"] == "Left"


def test_a_bone_map_file_decides_which_bones_move(limbwise, folder):
    with borrowed_clip(folder / "rig.bvh") as clip:
        open_map(clip.armature).save("map.json")
    text = (folder / "map.json").read_text()
    swapped = text.replace("Left", "?").replace("Right", "Left").replace("?", "Right")
    (folder / "map.json").write_text(swapped, encoding="utf-16")
    assert limbwise("clips/wave.bvh rig.bvh -o a.bvh --target-map map.json")[0] == 0
    assert abs(hand_rise(folder / "a.bvh", "RightHand")[0]) > 15


def test_a_bad_clip_is_reported_and_a_second_run_does_only_what_is_left(limbwise, folder):
    (folder / "clips/bad.bvh").write_text(bvh_text().replace("94.5000", "x", 1))
    status, said = limbwise("clips rig.bvh -o clips/out --format bvh")
    report = entries(folder / "clips/out/limbwise-report.json")
    assert status == 1 and "2 written, 0 already up to date, 1 failed" in said
    assert "'x' on line" in report["bad.bvh"]["error"] and report["bad.bvh"]["error"] in said
    assert (report["挥手.BVH"]["frames"], report["挥手.BVH"]["rate"]) == (9, 25)
    assert report["wave.bvh"]["plants"] == 4
    assert (folder / "clips/out/ещё/挥手.bvh").exists()

    write_bvh(folder / "clips/bad.bvh")
    again = "clips rig.bvh -o clips/out --format bvh"
    assert "1 written, 2 already up to date, 0 failed" in limbwise(again)[1]
    (folder / "clips/out/wave.bvh").unlink()
    assert "1 written, 2 already" in limbwise(again)[1]
    assert "3 written, 0 already" in limbwise(again + " --force")[1]
    assert "3 written, 0 already" in limbwise(again + " --mirror")[1]


def test_clips_that_share_a_name_get_a_file_each(limbwise, folder):
    assert limbwise("clips/wave.bvh rig.bvh -o clips/wave.blend")[0] == 0
    assert limbwise("clips rig.bvh -o out --format bvh")[0] == 0
    assert {"wave_bvh.bvh", "wave_blend.bvh"} < set(os.listdir("out"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("clips/wave.bvh rig.bvh -o rig.bvh", "is an input"),
        ("clips/wave.bvh rig.bvh -o clips/../clips/wave.bvh", "is an input"),
        ("clips/wave.bvh rig.bvh -o same.bvh", "is an input"),
        ("clips/wave.bvh rig.bvh -o clips --format bvh", "is an input"),
        ("clips/wave.bvh rig.bvh -o a.glb --target-map mine.json --report mine.json", "an input"),
        ("clips/wave.bvh rig.bvh -o a.glb --report mine.json", "not a Limbwise report"),
        ("clips/wave.bvh rig.bvh -o a.glb --report newer.json", "newer Limbwise"),
        ("clips rig.bvh -o clips", "holds the clips"),
        ("clips rig.bvh -o a.glb", "2 clips cannot go to the one file"),
        ("clips rig.bvh -o out --combine", "is a folder"),
        ("clips rig.bvh -o a.bvh --combine", "holds one clip"),
        ("clips rig.bvh -o a.glb --combine --action-name A", "cannot all be named"),
        ("clips/wave.bvh rig.bvh -o a.vrm", "the character's own VRM file"),
        ("clips/wave.bvh rig.bvh -o a.blend --no-mesh", "keeps its meshes"),
        ("clips/wave.bvh rig.bvh -o a.glb --root-turn", "needs --root-motion"),
        ("clips rig.bvh -o a.obj", "does not write .obj"),
        ("clips none.glb -o out", "none.glb' does not exist"),
        ("clips mine.json -o out", "not a kind of file"),
        ("clips rig.bvh -o out --target-armature Hero", "no armature named 'Hero'"),
        ("clips rig.bvh -o out --hand-paths nan", "not a number from 0 to 1"),
    ],
)
def test_a_refused_command_says_why_and_changes_nothing(limbwise, folder, words, cause):
    os.link("clips/wave.bvh", "same.bvh")
    (folder / "mine.json").write_text("{}")
    (folder / "newer.json").write_text('{"format": "limbwise-report", "version": 2}')

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    before = contents()
    status, said = limbwise(words)
    assert status == 2 and cause in said
    assert contents() == before


def test_a_report_of_version_1_still_opens(limbwise, folder):
    shutil.copy(ROOT / "tests/samples/report_v1.json", "a.json")
    assert limbwise("clips/wave.bvh rig.bvh -o a.bvh --report a.json")[0] == 0
    assert set(entries(folder / "a.json")) == {"walk.bvh", "broken.bvh", "wave.bvh"}


def test_a_repair_is_named_and_has_a_flag(limbwise, folder):
    head, rows = bvh_text(frames=30).split("Frame Time: 0.0166667\n")
    values = np.loadtxt(rows.splitlines())
    values[6, 6:] += 25
    np.savetxt(folder / "wild.bvh", values, header=head + "Frame Time: 0.0166667", comments="")
    assert "1 wild frame" in limbwise("wild.bvh rig.bvh -o one.bvh")[1]
    status, said = limbwise("wild.bvh rig.bvh -o two.bvh --no-repair-glitches")
    assert status == 0 and "wild frame" not in said


def test_a_clip_is_looped_and_reduced(limbwise):
    walker(frame_end=60, cadence=113)
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("walk.blend"))
    shutil.copy("walk.blend", "rig.blend")
    status, said = limbwise("walk.blend rig.blend -o loop.glb --make-loop --key-tolerance 0.01")
    assert status == 0 and "Kept" in said
    assert "26 frames at 24 fps" in said or "27 frames at 24 fps" in said
