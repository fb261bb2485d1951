import bpy
import numpy as np
import pytest
from limbwise.bridge.commands import command_files
from limbwise.bridge.versions import set_selected
from mathutils import Quaternion
from support.commands import (
    FIGURE,
    apply,
    channels,
    degrees,
    heads,
    no_commands_of_the_users,  # noqa: F401
    posable_figure,
    segment,
    store,
    user_files,
)
from support.data import LABELS, load, needs_data
from support.scenes import activate, build_armature, head, randomise_rolls

ops = bpy.ops.limbwise


def pose_freely(armature, seed=0, spread=0.35):
    """As Blender's own tools would: any bone about any axis."""
    random = np.random.default_rng(seed)
    for bone in armature.pose.bones:
        bone.rotation_quaternion @= Quaternion(random.normal(0, spread, 3))


def directions(armature, limbs):
    return [segment(armature, *limbs[limb][i : i + 2]) for limb in FIGURE for i in (0, 1)]


def clear(armature):
    for bone in armature.pose.bones:
        bone.matrix_basis.identity()


@needs_data
@pytest.mark.parametrize(
    "name", ["robot_expressive.glb", "rocketbox_female_biped.fbx", "cryptovoxels.vrm"]
)
def test_a_recording_gives_the_same_limb_directions_on_real_rigs(name):
    figure, wanted = posable_figure(), {}
    for mode in ("ABSOLUTE", "RELATIVE"):
        clear(figure)
        apply("A-Pose")
        ops.command_record()
        apply("Lunge")
        pose_freely(figure)
        ops.command_record_finish(name=mode, mode=mode)
        wanted[mode] = directions(figure, FIGURE)
    armature = load(name)
    randomise_rolls(armature)
    activate(armature)
    turn = np.array([-1, -1, 1]) if name.endswith(".vrm") else 1
    for mode, expected in wanted.items():
        apply("A-Pose", mode)
        found = directions(armature, LABELS[name])
        assert max(degrees(a * turn, b) for a, b in zip(found, expected, strict=True)) < 5


def test_a_capture_comes_back_exactly_and_fits_another_build():
    figure = posable_figure()
    pose_freely(figure)
    figure.pose.bones["root"].matrix_basis.identity()
    wanted, expected = heads(figure)[1:], directions(figure, FIGURE)
    ops.command_capture()
    apply("Wave", "Step Right", "Pose")
    assert np.abs(heads(figure)[1:] - wanted).max() < 1e-3
    other = posable_figure("SHORT_LIMBS")
    randomise_rolls(other)
    activate(other)
    apply("Pose")
    assert max(map(degrees, directions(other, FIGURE), expected)) < 0.1
    ops.command_capture()
    assert command_files.load_library().find("Pose 2")


def test_a_recording_holds_only_what_moved_and_a_relative_one_adds_up():
    figure = posable_figure()
    ops.command_record()
    figure.pose.bones["shin.L"].rotation_quaternion = Quaternion((1, 0, 0), np.radians(30))
    ops.command_record_finish(name="Bend", mode="RELATIVE")
    command = command_files.load_library().find("Bend")
    assert command.steps == ({"do": "rotate", "joint": "knee.L", "mode": "relative", "flex": 30},)
    assert command.human_ranges
    apply("Bend")
    assert np.degrees(figure.pose.bones["shin.L"].rotation_quaternion.angle) == pytest.approx(60)


def test_a_recorded_crouch_keeps_another_builds_feet_in_place():
    posable_figure()
    ops.command_record()
    apply("Shift Hips", amount=2)
    ops.command_record_finish(name="Dip", mode="RELATIVE")
    other = posable_figure("LONG_LIMBS")
    foot, hips = head(other, "foot.L"), head(other, "hips")
    apply("Dip")
    assert head(other, "foot.L") == pytest.approx(foot, abs=2e-3)
    assert head(other, "hips")[2] < hips[2] - 0.25


def test_what_a_constraint_did_is_captured():
    figure = posable_figure()
    ball = bpy.data.objects.new("Ball", None)
    ball.location = (0.3, -0.3, 1.3)
    bpy.context.scene.collection.objects.link(ball)
    constraint = figure.pose.bones["forearm.L"].constraints.new("IK")
    constraint.target, constraint.chain_count = ball, 2
    ops.command_capture(name="Held")
    figure.pose.bones["forearm.L"].constraints.remove(constraint)
    apply("Held")
    assert head(figure, "hand.L") == pytest.approx(np.array(ball.location), abs=2e-3)


def test_a_capture_can_be_held_to_the_selected_bones():
    figure = posable_figure()
    for bone in figure.pose.bones:
        set_selected(bone, bone.name == "forearm.R")
    ops.command_capture(name="Elbow", only_selected=True)
    assert [s["joint"] for s in command_files.load_library().find("Elbow").steps] == ["elbow.R"]


def test_a_refused_name_keeps_the_recording_and_a_cancel_saves_nothing():
    figure = posable_figure()
    ops.command_record()
    with pytest.raises(RuntimeError, match="Nothing has moved"):
        ops.command_record_finish(name="Still")
    apply("Wave")
    posed = channels(figure)
    with pytest.raises(RuntimeError, match="exists already"):
        ops.command_record_finish(name="Wave")
    posable_figure()
    assert not ops.command_record_finish.poll()
    ops.command_record_cancel()
    assert not user_files() and (channels(figure) == posed).all()
    assert ops.command_record.poll()


def crab():
    bones = [("shell", None, (0, 0, 1), (0, 1, 1))]
    for side, x in (("L", 1), ("R", -1)):
        bones.append((f"claw.{side}", "shell", (x, 0, 1), (2 * x, -1, 1)))
        bones.append((f"tip.{side}", f"claw.{side}", (2 * x, -1, 1), (2 * x, -2, 1)))
    armature = build_armature(bones)
    randomise_rolls(armature)
    activate(armature)
    return armature


@pytest.mark.parametrize("mode", ["ABSOLUTE", "RELATIVE"])
def test_other_armatures_record_by_bone_and_mirror_whatever_the_rolls(mode):
    armature = crab()
    ops.command_record()
    pose_freely(armature)
    armature.pose.bones["claw.L"].location = (0.1, 0.2, 0.3)
    ops.command_record_finish(name="Snap", mode=mode)
    wanted = heads(armature)
    clear(armature)
    apply("Snap")
    assert np.abs(heads(armature) - wanted).max() < 1e-3
    clear(armature)
    apply("Snap", mirror=True)
    assert np.abs(heads(armature)[[0, 3, 4, 1, 2]] * [-1, 1, 1] - wanted).max() < 1e-3
    with pytest.raises(RuntimeError, match="'Sit' is for humanoids"):
        apply("Sit")


def test_a_named_bone_is_positioned_and_aimed():
    armature = crab()
    target = bpy.context.scene.cursor.location = (1, 0, 1 + np.sqrt(2))
    position = {"do": "position", "bone": "tip.L", "mode": "absolute", "at": "target"}
    store("Raise", position | {"from": "claw.L"}, {"do": "aim", "bone": "claw.R"})
    apply("Raise")
    assert head(armature, "tip.L") == pytest.approx(target, abs=2e-3)
    assert degrees(segment(armature, "claw.R", "tip.R"), target - head(armature, "claw.R")) < 0.1


@needs_data
def test_a_quadruped_captures_and_mirrors_by_bone():
    fox = load("fox.glb")
    activate(fox)
    pose_freely(fox, spread=0.2)
    wanted, paw = heads(fox), head(fox, "b_LeftHand_011")
    ops.command_capture(name="Prowl")
    clear(fox)
    apply("Prowl")
    assert np.abs(heads(fox) - wanted).max() < 2e-3
    apply("Prowl", mirror=True)
    assert head(fox, "b_RightHand_08") == pytest.approx(paw * [-1, 1, 1], abs=0.01)
