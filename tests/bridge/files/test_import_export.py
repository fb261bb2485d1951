import json

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.files.actions import retime
from limbwise.bridge.files.importing import borrowed_clip, open_rig_file
from limbwise.bridge.sampling import animated_range
from limbwise.solvers.errors import LimbwiseError
from support.clips import bvh_text, write_bvh
from support.exports import export
from support.scenes import activate, head, play


def joint_paths(armature):
    """Each joint's (frames, 3) world positions, as Blender plays them."""
    scene = bpy.context.scene
    if armature.name not in scene.objects:
        scene.collection.objects.link(armature)
    first, last = animated_range(armature)
    heads = play(armature, range(first, last + 1))[..., :3, 3]
    return dict(zip(armature.pose.bones.keys(), heads.swapaxes(0, 1), strict=True))


def moving_figure():
    """Turned, scaled and keyed on the object, with a bone that slides."""
    figure = add_figure()
    figure.rotation_euler.z, figure.scale = 1, (2, 2, 2)
    bones = figure.pose.bones
    for frame in (1, 8):
        figure.location.x = bones["hips"].location.z = frame / 10
        for name in ("hips", "upper_arm.L", "shin.R"):
            bones[name].rotation_quaternion = (1, frame / 9, 0.2, -frame / 20)
            bones[name].keyframe_insert("rotation_quaternion", frame=frame)
        bones["hips"].keyframe_insert("location", frame=frame)
        figure.keyframe_insert("location", frame=frame)
    return figure


def census():
    kinds = ("objects", "armatures", "actions", "meshes", "materials", "scenes", "libraries")
    return {kind: getattr(bpy.data, kind).keys() for kind in kinds}


@pytest.mark.parametrize("suffix", [".glb", ".FBX", ".bvh", ".blend"])
def test_a_written_file_comes_back_with_its_motion_and_rate(tmp_path, suffix):
    figure, file = moving_figure(), tmp_path / f"歩き [1]{suffix}"
    expected = joint_paths(figure)
    export(file, figure, 1, 8, 60 / 1.001)
    assert list(tmp_path.iterdir()) == [file]
    bpy.ops.wm.read_homefile(use_empty=True)
    with borrowed_clip(file) as clip:
        assert clip.rate == pytest.approx(60 / 1.001, rel=1e-5)
        for name, path in joint_paths(clip.armature).items():
            assert np.abs(path - expected[name]).max() < 1e-3, name
    assert not any(names for kind, names in census().items() if kind != "scenes")


@pytest.mark.parametrize("suffix", [".glb", ".fbx", ".bvh", ".blend"])
def test_a_damaged_file_is_named_and_leaves_nothing(tmp_path, suffix):
    export(file := tmp_path / f"a{suffix}", moving_figure(), 1, 8, 30)
    file.write_bytes(file.read_bytes()[:300])
    before = census()
    with pytest.raises(LimbwiseError, match=f"'a{suffix}'") as caught, borrowed_clip(file):
        pass
    assert "Traceback" not in str(caught.value)
    assert census() == before


def test_frames_before_zero_are_written_too(tmp_path):
    figure = moving_figure()
    expected = joint_paths(figure)["hand.L"]
    retime(figure.animation_data.action, shift=-5)
    export(tmp_path / "a.fbx", figure, -4, 3, 30)
    with borrowed_clip(tmp_path / "a.fbx") as clip:
        assert np.allclose(
            joint_paths(clip.armature)["hand.L"][[0, 7]], expected[[0, 7]], atol=1e-3
        )


def test_borrowing_leaves_the_users_scene_as_it_was(tmp_path):
    figure, scene = moving_figure(), bpy.context.scene
    activate(figure)
    scene.frame_set(5)
    figure.pose.bones["upper_arm.L"].rotation_quaternion = (1, 0, 0, 1)  # not keyed
    before = census(), head(figure, "hand.L").tolist()
    with borrowed_clip(write_bvh(tmp_path / "a.bvh")) as clip:
        assert animated_range(clip.armature) == (1, 12)
    assert (census(), head(figure, "hand.L").tolist()) == before
    assert (bpy.context.object, bpy.context.mode, bpy.context.scene) == (figure, "POSE", scene)
    assert (scene.frame_current, scene.render.fps) == (5, 24)


def test_joints_keep_non_latin_names_and_their_motion(tmp_path):
    with borrowed_clip(write_bvh(tmp_path / "a.bvh")) as clip:
        expected = joint_paths(clip.armature)["LeftHand"]
    (tmp_path / "ход.BVH").write_text(bvh_text().replace("LeftArm", "左 腕"), encoding="utf-16")
    with borrowed_clip(tmp_path / "ход.BVH") as clip:
        paths = joint_paths(clip.armature)
    assert "左_腕" in paths
    assert np.array_equal(paths["LeftHand"], expected)


def test_a_joint_with_one_channel_turns_about_that_axis_alone(tmp_path):
    (tmp_path / "a.bvh").write_text(
        "HIERARCHY ROOT a { OFFSET 0 0 0 CHANNELS 1 Zrotation "
        "JOINT b { OFFSET 1 0 0 CHANNELS 1 Xrotation End Site { OFFSET 1 0 0 } } }\n"
        "MOTION\nFrames: 2\nFrame Time: 0.1\n0 30\n90 30\n"
    )
    with borrowed_clip(tmp_path / "a.bvh") as clip:
        assert np.allclose(joint_paths(clip.armature)["b"], [(1, 0, 0), (0, 0, 1)], atol=1e-5)


def test_an_action_is_chosen_by_name(tmp_path):
    figure = moving_figure()
    figure.animation_data.action.name = "Walk"
    other = figure.animation_data.action.copy()
    other.name, other.use_fake_user = "Run", True
    export(file := tmp_path / "a.blend", figure, 1, 8, 30)
    with borrowed_clip(file, action_name="Run") as clip:
        assert clip.armature.animation_data.action.name == "Run.001"
    with pytest.raises(LimbwiseError, match="no action named 'Hop'.*Run"):
        borrowed_clip(file, action_name="Hop").__enter__()


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"nodes": [{"children": [1]}, {"children": [0]}]}, "200 levels of nodes"),
        ({"accessors": [{"count": 10**12}]}, "elements in one array"),
        ({"nodes": 3}, "not a valid glTF"),
        ({"asset": {"version": "2.0"}}, "no armature"),
    ],
)
def test_gltf_is_checked_before_blender_reads_it(tmp_path, document, cause):
    (tmp_path / "a.gltf").write_text(json.dumps(document))
    with pytest.raises(LimbwiseError, match=cause):
        open_rig_file(tmp_path / "a.gltf")


def test_no_script_in_a_blend_file_runs(tmp_path):
    figure, file, trace = moving_figure(), tmp_path / "a.blend", tmp_path / "ran"
    expression = f"__import__('os').makedirs({str(trace)!r}, exist_ok=True) or 0"
    script = bpy.data.texts.new("start.py")
    script.write(expression)
    script.use_module = True
    figure.driver_add("location", 1).driver.expression = expression
    export(file, figure, 1, 8, 30)
    bpy.context.preferences.filepaths.use_scripts_auto_execute = True
    bpy.ops.wm.open_mainfile(filepath=str(file), use_scripts=True)
    trace.rmdir()  # so it does run when it may

    joint_paths(open_rig_file(file)[0])
    open_rig_file(write_bvh(tmp_path / "rig.bvh"))
    with borrowed_clip(file) as clip:
        joint_paths(clip.armature)
    assert not trace.exists()
