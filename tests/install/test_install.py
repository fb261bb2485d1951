"""Installing and running as a new user would, from outside the checkout."""

import csv
import os
import site
import subprocess
import sys
import venv

import bpy
import pytest
from limbwise.bridge.files.importing import borrowed_clip
from limbwise.bridge.sampling import animated_range
from support.application import MISSING, blender_command, run_blender
from support.clips import write_bvh
from support.exports import export
from support.extension import ROOT
from support.extension_zip import build_zip
from support.scenes import play
from support.takes import walker


@pytest.fixture
def files(tmp_path):
    """The words of a command that retargets a clip onto a sample figure."""
    bpy.ops.limbwise.add_figure()
    bpy.ops.export_scene.fbx(filepath=str(tmp_path / "rig.fbx"))
    clip = write_bvh(tmp_path / "ход.bvh")
    return ["retarget", clip, tmp_path / "rig.fbx", "-o", tmp_path / "out.glb"]


def check_result(file):
    with borrowed_clip(file) as clip:
        assert (clip.rate, animated_range(clip.armature)) == (60, (0, 11))


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")
def test_pip_installs_the_last_commit_and_its_command_retargets(tmp_path, files):
    venv.create(folder := tmp_path / "venv", with_pip=True)
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    packages = next(folder.glob("**/site-packages"))
    # pip then finds bpy installed, which saves fetching a gigabyte again.
    (packages / "bpy.pth").write_text("\n".join(site.getsitepackages()))
    address = ROOT.as_uri().replace("file://", "git+file://localhost")
    install = [programs / "python", "-m", "pip", "install", f"limbwise[cli] @ {address}"]
    said = subprocess.run(install, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert "already satisfied: bpy" in said
    assert not {"tests", "docs", "benchmarks", "dev.py"} & set(os.listdir(packages / "limbwise"))
    subprocess.run([programs / "limbwise", *files], cwd=tmp_path, check=True, timeout=300)
    check_result(tmp_path / "out.glb")


@pytest.mark.skipif(not blender_command(window=False), reason=MISSING)
def test_the_application_validates_and_installs_the_zip_and_runs_its_command(tmp_path, files):
    built = build_zip(tmp_path)
    for words, expected in (
        (["extension", "validate", built], 0),
        (["extension", "install-file", "--repo", "user_default", "--enable", built], 0),
        (["limbwise", *files], 0),
        (["limbwise", *files[:-1], tmp_path / "rig.fbx"], 2),
    ):
        status, said = run_blender(["--command", *words], tmp_path, window=False)
        assert status == expected and "Traceback" not in said, said
    check_result(tmp_path / "out.glb")


def test_the_demo_writes_four_figures_that_walk(tmp_path):
    file = tmp_path / "demo.blend"
    subprocess.run([sys.executable, ROOT / "docs/demo.py", "-o", file], check=True, timeout=300)
    bpy.ops.wm.open_mainfile(filepath=str(file))
    strides = {}
    for figure in (thing for thing in bpy.data.objects if thing.pose):
        hips = play(figure, (1, bpy.context.scene.frame_end))[:, 1, :3, 3]
        strides[figure.name] = hips[0, 1] - hips[1, 1]
    assert strides["Long-Limbed Figure"] > strides["Figure"] > strides["Short-Limbed Figure"] > 2
    assert strides["Figure"] > strides["Stout Figure"] > 2


def test_the_quality_benchmark_scores_a_folder_and_names_what_it_refused(tmp_path):
    (clips := tmp_path / "clips").mkdir()
    export(clips / "walk.bvh", walker(), 1, 49, 24)
    (clips / "broken.bvh").write_text("HIERARCHY")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.limbwise.add_figure(build="STOUT")
    bpy.ops.export_scene.gltf(filepath=str(rig := tmp_path / "stout.glb"))
    words = ["--clips", clips, "--rigs", rig, "--csv", table := tmp_path / "scores.csv"]
    script = [sys.executable, ROOT / "benchmarks/retarget_quality.py", *words]
    said = subprocess.run(script, check=True, capture_output=True, text=True, timeout=300).stdout
    assert "Refused: broken.bvh onto stout.glb" in said
    _, copied, ours = csv.DictReader(table.read_text().splitlines())
    assert float(copied["correction"]) == 0 and float(copied["inside_body"]) > 4
    assert float(ours["inside_body"]) < 1 and float(ours["slide"]) < float(copied["slide"])
