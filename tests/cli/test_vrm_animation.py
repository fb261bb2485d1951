"""VRM Animation, against its specification and as three-vrm plays it."""

import re

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from support import takes
from support.data import DATA, needs_data
from support.exports import HUMANOID, changed_gltf, played_in_blender, write_vrm
from support.readers import gltf_json, read_gltf, worst_miss

MILLIMETRE = 1e-3


def test_it_keeps_to_the_specification_and_plays_on_the_vrm(deliver, folder):
    write_vrm(folder / "hero.vrm")
    assert "Warning" not in deliver("hero.vrm -o out.vrma --root-motion root --root-turn")
    content = gltf_json("out.vrma")
    extension = content["extensions"]["VRMC_vrm_animation"]
    bones = extension["humanoid"]["humanBones"]
    assert extension["specVersion"] == "1.0" and set(bones) == set(HUMANOID)
    targets = [channel["target"] for channel in content["animations"][0]["channels"]]
    others = [target for target in targets if target["path"] != "rotation"]
    assert others == [{"node": bones["hips"]["node"], "path": "translation"}]
    assert not any("scale" in node for node in content["nodes"])
    played = read_gltf("out.vrma", 24, on="hero.vrm")["walk"]["nodes"]
    assert worst_miss(played, played_in_blender(16), HUMANOID.values()) < MILLIMETRE


@needs_data
def test_it_plays_on_a_vrm_0_which_faces_the_other_way(deliver):
    deliver(f"{(rig := DATA / 'rigs/cryptovoxels.vrm')} -o out.vrma")
    played = read_gltf("out.vrma", 24, on=rig)["walk"]["nodes"]
    assert worst_miss(played, played_in_blender(16)) < MILLIMETRE


def test_a_rig_in_an_a_pose_is_written_from_a_t_pose(deliver, folder):
    write_vrm(folder / "hero.vrm")
    figure = bpy.context.object
    for side, angle in (("L", 45), ("R", -45)):
        takes.swing_rest(figure, f"upper_arm.{side}", "Y", angle)
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "hero.blend"))
    deliver("hero.blend -o out.vrma")
    offsets = {node["name"]: node["translation"] for node in gltf_json("out.vrma")["nodes"]}
    assert offsets["leftLowerArm"][0] > 0.2 and np.abs(offsets["leftLowerArm"][1:]).max() < 1e-4
    played = read_gltf("out.vrma", 24, on="hero.vrm")["walk"]["nodes"]
    assert takes.worst_limb_angle(played, played_in_blender(16)) < 3


def test_it_is_read_by_its_humanoid_and_not_by_its_names(deliver, folder):
    add_figure()
    bpy.ops.export_scene.gltf(filepath="hero.glb")
    deliver("hero.glb -o clip.vrma")
    expected = played_in_blender(16)

    def change(content):
        for node in content["nodes"]:
            node["name"] = node["name"].replace("left", "?").replace("right", "left")
            node["name"] = node["name"].replace("?", "right")
        content["nodes"].append({"name": "smile"})
        smile = {"happy": {"node": len(content["nodes"]) - 1}}
        content["extensions"]["VRMC_vrm_animation"]["expressions"] = {"preset": smile}
        content["extensions"]["VRMC_vrm_animation"]["lookAt"] = smile["happy"]

    changed_gltf(folder / "clip.vrma", change)
    said = deliver("hero.glb -o out.glb --no-contacts", clips="clip.vrma")
    assert "16 frames at 24 fps" in said and re.search("Warning: .* expressions and gaze", said)
    assert takes.worst_distance(played_in_blender(16), expected) < MILLIMETRE


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda extensions: extensions.clear(), "lacks VRMC_vrm_animation"),
        (lambda e: e["VRMC_vrm_animation"].update(specVersion="2.0"), "only 1.0 is read"),
        (lambda e: e["VRMC_vrm_animation"].pop("humanoid"), "no humanoid bones"),
        (lambda e: e["VRMC_vrm_animation"]["humanoid"]["humanBones"].pop("head"), "'head'"),
    ],
)
def test_a_bad_one_is_refused_with_the_cause(deliver, limbwise, folder, change, cause):
    deliver("rig.bvh -o clip.vrma")
    changed_gltf(folder / "clip.vrma", lambda content: change(content["extensions"]))
    status, said = limbwise("clip.vrma rig.bvh -o out.bvh")
    assert status == 1 and cause in said
