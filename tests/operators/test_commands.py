import bpy
import numpy as np
import pytest
from limbwise.bridge.commands import applying as commands
from limbwise.bridge.commands import command_files
from limbwise.bridge.posing.poser import RigPoser
from limbwise.bridge.rig import open_rig
from mathutils import Quaternion
from support.commands import (
    FIGURE,
    FORWARD,
    LEFT,
    UP,
    apply,
    channels,
    degrees,
    heads,
    no_commands_of_the_users,  # noqa: F401
    posable_figure,
    report_of,
    segment,
)
from support.data import HUMANOID_RIGS, LABELS, load, needs_data
from support.rigify import add_rigify
from support.scenes import activate, head, randomise_rolls, world_matrices

LOW = ("Sit", "Crouch", "Kneel", "Kneel on Both Knees", "Lunge", "Bow", "Walk Contact", "Walk Down")
MIRROR = np.array([-1, 1, 1])


def scramble(armature, seed=0, spare=("root",)):
    random = np.random.default_rng(seed)
    for bone in armature.pose.bones:
        if bone.name not in spare:
            bone.rotation_quaternion = Quaternion(random.normal(0, 0.5, 3))


def check_thesis_poses(armature, limbs, forward=FORWARD, within=1):
    left = np.cross(UP, forward)
    apply("T-Pose")
    for side, out in (("L", left), ("R", -left)):
        shoulder, elbow, wrist = limbs[f"arm.{side}"]
        assert degrees(segment(armature, shoulder, elbow), out) < within
        assert degrees(segment(armature, elbow, wrist), out) < within
    for mirror, moving, still in ((False, "leg.R", "leg.L"), (True, "leg.L", "leg.R")):
        apply("Stand")
        apply("Step Right", mirror=mirror)
        for leg, raised, bent in ((moving, 70, 60), (still, 0, 0)):
            for bones, angle in zip(
                (limbs[leg][:2], limbs[leg][1:3]), (raised, raised - bent), strict=True
            ):
                wanted = forward * np.sin(np.radians(angle)) - UP * np.cos(np.radians(angle))
                assert degrees(segment(armature, *bones), wanted) < within


@needs_data
@pytest.mark.parametrize("name", [name for name in HUMANOID_RIGS if "fox" not in name])
def test_t_pose_and_step_right_on_real_rigs(name):
    armature = load(name)
    for _ in ("as it comes", "with random rolls"):
        activate(armature)
        check_thesis_poses(
            armature, LABELS[name], -FORWARD if name.endswith(".vrm") else FORWARD, 5
        )
        randomise_rolls(armature)
        scramble(armature, spare=armature.pose.bones.keys()[:1])


@pytest.mark.parametrize("scale", [0.001, 1000])
def test_any_roll_mode_size_and_starting_pose(scale):
    figure = posable_figure()
    randomise_rolls(figure)
    activate(figure)
    scramble(figure)
    for bone, mode in zip(
        figure.pose.bones, ("ZXY", "AXIS_ANGLE", "QUATERNION") * 99, strict=False
    ):
        bone.rotation_mode = mode
    figure.scale, figure.rotation_euler.z, figure.location.x = (scale,) * 3, np.pi / 2, 3 * scale
    check_thesis_poses(figure, FIGURE, forward=LEFT)


def test_the_whole_library_applies_without_a_cut_and_keeps_above_the_floor():
    figure = posable_figure()
    for command in command_files.built_ins():
        if not command_files.load_library().extent(command).needs_target:
            for bone in figure.pose.bones:
                bone.matrix_basis.identity()
            assert report_of(figure, command.name) == commands.CommandReport([], [], False), (
                command.name
            )
            assert heads(figure)[1:, 2].min() > 0, command.name


@pytest.mark.parametrize("build", ["LONG_LIMBS", "SHORT_LIMBS"])
def test_low_poses_keep_both_feet_on_the_floor(build):
    figure = posable_figure(build)
    ball, standing = head(figure, "toe.L")[2], head(figure, "hips")[2]
    for name in LOW:
        apply(name)
        assert head(figure, "hips")[2] < standing
        for side in "LR":
            heel_down = abs(head(figure, f"foot.{side}")[2] - 0.08) < 0.015
            assert heel_down or abs(head(figure, f"toe.{side}")[2] - ball) < 0.002, name


@pytest.mark.parametrize("amount", [0.3, 1])
def test_a_crouch_leaves_the_feet_where_they_stand(amount):
    figure = posable_figure()
    feet = [figure.pose.bones.find(name) for name in ("foot.L", "toe.L", "foot.R", "toe.R")]
    before, hips = heads(figure)[feet], head(figure, "hips")
    apply("Crouch", amount=amount)
    assert np.abs(heads(figure)[feet] - before).max() < 1e-3
    assert hips[2] - head(figure, "hips")[2] == pytest.approx(amount * 0.48 * 0.85, abs=0.01)
    assert segment(figure, "thigh.L", "shin.L") @ FORWARD > 0.1


@pytest.mark.parametrize("build", ["LONG_LIMBS", "SHORT_LIMBS"])
def test_touches_fit_the_build(build):
    figure = posable_figure(build)
    apply("Stand", "Clasp Hands")
    assert np.linalg.norm(segment(figure, "middle.01.L", "middle.01.R")) < 0.09
    apply("Cross Arms")
    assert head(figure, "middle.01.L")[0] < 0 < head(figure, "middle.01.R")[0]
    apply("Hands on Hips")
    assert np.linalg.norm(segment(figure, "thigh.L", "middle.01.L")) < 0.2
    assert head(figure, "forearm.L")[0] > head(figure, "hand.L")[0] + 0.08


@pytest.mark.parametrize("name", ["Kneel", "Salute", "Stand at Ease"])
def test_a_mirrored_command_is_the_mirror_image_whatever_the_rolls(name):
    figure = posable_figure()
    randomise_rolls(figure)
    activate(figure)
    twins = [figure.pose.bones.find(bpy.utils.flip_name(bone.name)) for bone in figure.pose.bones]
    apply(name)
    plain = heads(figure)
    for bone in figure.pose.bones:
        bone.matrix_basis.identity()
    apply(name, mirror=True)
    assert np.abs(heads(figure)[twins] * MIRROR - plain).max() < 2e-3


def test_amounts_scale_a_change_and_blend_a_pose():
    figure = posable_figure()
    scramble(figure)
    before = channels(figure)
    apply("Sit", "Hands on Hips", amount=0)
    assert (channels(figure) == before).all()
    apply("T-Pose")
    apply("A-Pose", "Step Right", amount=0.5)
    assert degrees(segment(figure, "thigh.R", "shin.R"), -UP) == pytest.approx(35, abs=0.1)
    apply("Step Right", amount=-0.5)
    assert degrees(segment(figure, "upper_arm.L", "hand.L"), -UP) == pytest.approx(67.5, abs=0.1)


def test_parameters_change_one_use_only():
    figure = posable_figure()
    apply("Step Left", angles=[{"name": "Hip", "value": np.radians(40)}])
    apply("Step Right")
    assert degrees(segment(figure, "thigh.L", "shin.L"), -UP) == pytest.approx(40, abs=0.1)
    assert degrees(segment(figure, "thigh.R", "shin.R"), -UP) == pytest.approx(70, abs=0.1)
    apply("Stand")
    standing = head(figure, "hips")
    apply("Shift Hips", lengths=[{"name": "Down", "value": 0.2}])
    assert head(figure, "hips") == pytest.approx(standing - 0.2 * UP, abs=1e-3)
    with pytest.raises(RuntimeError, match="'Knees'. Its angles are: Hip, Knee"):
        apply("Step Right", angles=[{"name": "Knees", "value": 1}])


def test_held_feet_outrank_a_shift_that_the_legs_cannot_follow():
    figure = posable_figure()
    foot = head(figure, "foot.L")
    report = report_of(figure, "Shift Hips", parameters={"Down": -0.3})
    assert head(figure, "foot.L") == pytest.approx(foot, abs=1e-3)
    assert "the body goes only as far as" in report.warnings[0]


def test_poses_keep_the_heading_and_walk_keys_travel():
    figure = posable_figure()
    apply("Turn", "Turn", "Sit")
    assert degrees(segment(figure, "thigh.L", "shin.L"), LEFT) < 10
    apply("Straighten Up")
    start = head(figure, "hips")
    for mirror in (False, True):
        apply("Walk Contact", "Walk Down", "Walk Passing", "Walk Up", mirror=mirror)
    assert (head(figure, "hips") - start) @ LEFT > 1.1


def test_targets_are_the_cursor_or_an_object():
    figure = posable_figure()
    ball = bpy.data.objects.new("Ball", None)
    ball.location, bpy.context.scene.cursor.location = (-0.3, -0.75, 1.1), (1.0, -2.0, 2.2)
    bpy.context.scene.collection.objects.link(ball)
    cursor = np.array(bpy.context.scene.cursor.location)
    apply("Stand", "Look At")
    gaze = world_matrices(figure)[figure.pose.bones.find("head"), :3, 2]
    assert degrees(gaze, cursor - head(figure, "head")) < 4
    apply("Point At", mirror=True)
    assert (
        degrees(segment(figure, "upper_arm.L", "hand.L"), cursor - head(figure, "upper_arm.L")) < 1
    )
    apply("Stand", "Reach For", target="Ball")
    assert np.linalg.norm(head(figure, "middle.01.R") - ball.location) < 0.06
    with pytest.raises(RuntimeError, match="no object named 'Bell'"):
        apply("Look At", target="Bell")


def test_rigify_is_posed_through_its_controls():
    rig = add_rigify()  # in IK, which never quite straightens a limb
    check_thesis_poses(rig, {k: [f"ORG-{name}" for name in v] for k, v in FIGURE.items()}, within=5)


@needs_data
def test_stand_hangs_a_stout_figures_arms_outside_its_body():
    figure = load("kaykit_mage.glb")
    figure.animation_data_clear()
    activate(figure)
    apply("Stand")
    poser = RigPoser(open_rig(figure))
    for side in "LR":
        depths = poser.character.surface.keep_out(side, ("torso",)).depths(poser.world)
        assert depths.max() < 0.02 * poser.character.surface.size
