"""Bodies mapped by hand, random builds, and stored settings."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from support import takes
from support.scenes import activate, build_armature, editing, randomise_rolls
from support.takes import bare_figure, path, retarget, take_of, walker

LEGS = [(name, side) for name in ("front", "middle", "hind") for side in "LR"]


def beetle(name, reach, knee, length):
    bones = [("body", None, (0, 0, 0.4), (0, -0.3, 0.4))]
    for number, (leg, side) in enumerate(LEGS):
        x, y = (1 if side == "L" else -1), length * (number // 2 - 1)
        joints = [
            (0.2 * x, y, 0.4),
            (0.6 * reach * x, y, knee),
            (reach * x, y, 0),
            (reach * x, y, -0.1),
        ]
        names = [f"{leg}{side}{index}" for index in range(3)]
        bones += zip(names, ["body", *names], joints, joints[1:], strict=False)
    armature = build_armature(bones, name)
    activate(armature)
    bpy.ops.limbwise.map_set(role="hips", bone="body")
    for leg, side in LEGS:
        first, last = f"{leg}{side}0", f"{leg}{side}2"
        bpy.ops.limbwise.map_chain(part="OTHER", chain=leg, side=side, first=first, last=last)
        bpy.ops.limbwise.map_foot(role=f"chain_{leg}.3.{side}")
    return armature


def test_six_legs_mapped_by_hand_keep_their_feet_planted():
    source = beetle("Source", 0.9, 0.7, 0.4)
    for leg, side in LEGS:
        bpy.ops.limbwise.lock_add(bone=f"{leg}{side}2", kind="POSITION")
    for frame, shift in ((1, (0, 0, 0)), (20, (0.12, 0.1, -0.1)), (49, (-0.1, 0, 0.05))):
        source.pose.bones["body"].location = shift
        source.pose.bones["body"].keyframe_insert("location", frame=frame)
    bpy.ops.limbwise.hold_locks(frame_start=1, frame_end=49)
    target = beetle("Target", 1.3, 0.6, 0.7)
    rest = takes.rest_of(target)
    assert retarget(source, target).plants == len(LEGS)
    got = take_of(target)
    assert np.ptp(path(got, "body"), axis=0).max() > 0.15
    for foot in (f"{leg}{side}2" for leg, side in LEGS):
        assert np.ptp(path(got, foot), axis=0).max() < 2e-3
        assert np.allclose(path(got, foot)[:, 2], rest[foot][2, 3], atol=2e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_build_at_any_size_gives_the_same_planted_walk(seed):
    random, source, target = np.random.default_rng(seed), walker(), bare_figure()
    with editing(target) as bones:
        for name in ("spine", "upper_arm.{}", "forearm.{}", "thigh.{}", "shin.{}"):
            gain = random.uniform(-0.3, 0.4)
            for bone in {bones[name.format(side)] for side in "LR"}:
                for below in bone.children_recursive:
                    below.translate(bone.vector * gain)
    randomise_rolls(target, seed)
    retarget(source, target)
    expected = take_of(target)
    assert takes.stance_slide(take_of(source), expected) < 1e-3
    size = 10.0 ** (3 * (-1) ** seed * random.uniform(0.7, 1))
    target.scale, target.location = (size,) * 3, size * random.normal(size=3)
    target.rotation_euler.z = random.uniform(-3, 3)
    retarget(source, target)
    got = take_of(target)
    got = takes.moved(got, np.linalg.inv(np.array(target.matrix_world, dtype=float)))
    assert takes.worst_distance(expected, got) < 1e-3


def test_the_version_1_settings_open():
    bpy.ops.wm.open_mainfile(filepath=str(Path(__file__).parents[1] / "samples/retarget_v1.blend"))
    settings = bpy.context.scene.limbwise_retarget
    assert (settings.version, settings.source.name, settings.target.name) == (1, "Clip", "Hero")
    assert (settings.root_motion, settings.up_axis) == ("OBJECT", "NEGATIVE_Y")
    assert (settings.path_space, settings.source_reference) == ("WORLD", "FRAME")
    assert (settings.target_reference, settings.hand_paths, settings.mirror) == (
        "CURRENT",
        0.5,
        True,
    )
    assert (settings.report.action, settings.report.plants) == ("Clip on Hero", 3)
