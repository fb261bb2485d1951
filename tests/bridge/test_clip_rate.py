"""A clip's rate comes from what the file records, and only then from how it moves."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.keys import Channel
from limbwise.bridge.rig import open_rig
from limbwise.bridge.sampling import animated_range, presumed_rate
from limbwise.motion.capture_rate import CERTAIN, clip_rate
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from limbwise.solvers.tasks import finish
from support import data
from support.actions import write_action
from support.clips import write_bvh
from support.takes import bare_figure


def rate_of(armature, noise=0.0):
    rig, (first, last) = open_rig(armature), animated_range(armature)
    pose = finish(rig.sample(np.arange(first, last + 1.0)))
    shake = np.random.default_rng(0).normal(0, np.radians(noise), pose.location.shape)
    pose.rotation = pose.rotation @ rot.from_vector(shake)
    return clip_rate(rig.body, forward(rig.skeleton, pose), *presumed_rate(armature))


def test_a_slow_clip_keyed_by_location_alone_has_the_scenes_rate():
    figure = bare_figure()
    hips = figure.pose.bones["hips"]
    for frame, drop in ((1, 0), (60, -0.2), (120, 0)):
        hips.location.y = drop
        hips.keyframe_insert("location", frame=frame)
    assert presumed_rate(figure) == (24, CERTAIN)


def test_a_slow_baked_clip_whose_object_has_euler_keys_has_the_scenes_rate():
    """As the FBX importer leaves a game's idle."""
    figure, frames = bare_figure(), np.arange(1.0, 49)
    sway = 0.1 * np.sin(frames / 8)[:, None]
    turns = rot.to_quaternion(rot.from_vector(sway * rot.X))
    channels = [Channel(None, "rotation_euler", sway * rot.Z)]
    channels += [Channel(bone, "rotation_quaternion", turns) for bone in ("forearm.L", "shin.R")]
    write_action(figure, "Idle", frames, channels)
    assert rate_of(figure) == 24


def test_a_short_slow_gesture_is_not_taken_for_a_fast_capture(tmp_path):
    bpy.ops.import_anim.bvh(filepath=str(write_bvh(tmp_path / "wave.bvh", frames=40)))
    assert rate_of(bpy.context.object) == 30


def test_a_bvh_fitted_to_the_scenes_rate_has_that_rate(tmp_path):
    bpy.ops.import_anim.bvh(filepath=str(write_bvh(tmp_path / "wave.bvh")), use_fps_scale=True)
    assert presumed_rate(bpy.context.object) == (24, CERTAIN)


def test_the_file_that_blender_last_imported_states_the_rate(tmp_path):
    file = write_bvh(tmp_path / "wave.bvh", frame_time="0.02")
    bpy.ops.import_anim.bvh(filepath=str(file))
    last = bpy.context.window_manager.operator_properties_last("import_anim.bvh")
    try:
        last.filepath = str(file)  # as the file browser leaves it
        assert presumed_rate(bpy.context.object) == (50, CERTAIN)
        write_bvh(file, frames=13)  # another take by now
        assert presumed_rate(bpy.context.object)[1] < 1
        file.unlink()
        assert presumed_rate(bpy.context.object)[1] < 1
    finally:
        last.filepath = ""


@data.needs_data
@pytest.mark.parametrize(
    ("file", "noise", "rate"),
    [
        ("levitate.fbx", 0, 24),
        ("network_walk.bvh", 0, 30),
        ("cmu_16_15.bvh", 0, 30),
        ("cmu_16_15.bvh", 1.5, 30),
        ("cmu_05_02.bvh", 1.5, 30),
    ],
)
def test_real_clips(file, noise, rate):
    assert rate_of(data.load(file), noise) == rate
