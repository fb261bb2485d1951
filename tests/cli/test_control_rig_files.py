"""The command line with a control rig in a .blend, as the target and as the source."""

import os

import bpy
import numpy as np
import pytest
from limbwise.solvers import rotations as rot
from support.control_rigs import add_control_rig
from support.readers import read_gltf, worst_miss
from support.scenes import play


def strides(armature):
    """(frames, 3): from the left foot to the right, in leg lengths."""
    bones = [armature.pose.bones.find(name) for name in ("thigh.L", "shin.L", "foot.L", "foot.R")]
    first = int(armature.animation_data.action.frame_range[0])
    joints = play(armature, range(first, first + 16, 3))[..., :3, 3][:, bones]
    return (joints[:, 3] - joints[:, 2]) / rot.norm(np.diff(joints[0, :3], axis=0)).sum()


@pytest.mark.parametrize("kind", ["three_layers", "empties"])
def test_a_walk_goes_onto_the_controls_and_from_them_onto_a_plain_skeleton(deliver, kind):
    add_control_rig(kind)
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("rig.blend"))
    deliver("rig.blend -o posed.blend")
    deliver("walk.bvh -o back.bvh --capture-rate 24", clips="posed.blend")
    bpy.ops.wm.open_mainfile(filepath=os.path.abspath("posed.blend"))
    takes = [strides(bpy.data.objects["Figure"])]
    for file in ("walk.bvh", "back.bvh"):
        bpy.ops.import_anim.bvh(filepath=file)
        takes.append(strides(bpy.context.object))
    posed, walk, back = takes
    assert np.ptp(walk[:, 1]) > 0.5 and np.abs([posed - walk, back - walk]).max() < 0.03


def test_each_of_many_clips_plays_its_own_actions_on_the_rigs_empties(deliver, folder):
    add_control_rig("empties")
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "rig.blend"))
    deliver("rig.blend -o one.glb")
    deliver("rig.blend -o all.glb --combine", clips="walk.bvh clips/wave.bvh")
    deliver("rig.blend -o all.blend --combine", clips="clips/wave.bvh walk.bvh")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "all.blend"))
    empties = [
        thing for thing in bpy.data.objects if thing.type == "EMPTY" and thing.animation_data
    ]
    shown = [thing.animation_data.action for thing in empties]
    assert shown and all(action.name.startswith("wave") for action in shown)
    bpy.ops.limbwise.export_clips(filepath=str(folder / "side.glb"), target="Figure", actions="*")
    assert [thing.animation_data.action for thing in empties] == shown
    alone = read_gltf("one.glb", 24)["walk"]["nodes"]
    for file in ("all.glb", "side.glb"):
        assert worst_miss(read_gltf(file, 24)["walk"]["nodes"], alone, ["foot.L", "hand.R"]) < 1e-3
