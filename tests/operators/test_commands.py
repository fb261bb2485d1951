import os
from random import Random

import bpy
import numpy as np
import pytest
from limbwise.bridge import command_files, commands
from limbwise.bridge.rig import open_rig
from limbwise.bridge.versions import curves_of, set_selected
from limbwise.motion.commands import command as words
from limbwise.motion.commands.moves import Use
from limbwise.solvers.errors import LimbwiseError
from mathutils import Quaternion
from support.commands import (  # noqa: F401
    FORWARD,
    LEFT,
    SAMPLE,
    UP,
    apply,
    channels,
    degrees,
    no_commands_of_the_users,
    posable_figure,
    rotate,
    run,
    segment,
    store,
    user_files,
)
from support.data import HUMANOID_RIGS, LABELS, load, needs_data
from support.rigify import add_rigify
from support.scenes import activate, editing, head, randomise_rolls, world_matrices

ops = bpy.ops.limbwise
ARM, LEG = ("upper_arm", "forearm", "hand"), ("thigh", "shin", "foot")
FIGURE = {
    f"{limb}.{side}": [f"{part}.{side}" for part in parts]
    for limb, parts in (("arm", ARM), ("leg", LEG))
    for side in "LR"
}
LOW = ("Sit", "Crouch", "Kneel", "Kneel on Both Knees", "Lunge", "Bow", "Walk Contact", "Walk Down")
MIRROR = np.array([-1, 1, 1])


def report_of(figure, name, **use):
    library = command_files.load_library()
    return commands.apply(open_rig(figure), library, library.find(name), Use(**use))


def heads(armature):
    return world_matrices(armature)[:, :3, 3]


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
            assert report_of(figure, command.name) == commands.Report([], []), command.name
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


@pytest.mark.parametrize("build", ["AVERAGE", "LONG_LIMBS", "SHORT_LIMBS"])
def test_touches_fit_the_build(build):
    figure = posable_figure(build)
    apply("Stand", "Clasp Hands")
    assert np.linalg.norm(segment(figure, "middle.01.L", "middle.01.R")) < 0.09
    apply("Cross Arms")
    assert head(figure, "middle.01.L")[0] < 0 < head(figure, "middle.01.R")[0]
    apply("Hands on Hips")
    assert np.linalg.norm(segment(figure, "thigh.L", "middle.01.L")) < 0.2
    assert head(figure, "forearm.L")[0] > head(figure, "hand.L")[0] + 0.08


@pytest.mark.parametrize("name", ["Kneel", "Salute", "Stand at Ease", "Run Push"])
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
    assert "step 1" in report.warnings[0]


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


def test_it_can_be_held_to_the_selected_bones_or_to_a_side():
    figure = posable_figure()
    names = np.array(figure.pose.bones.keys())
    for bone in figure.pose.bones:
        set_selected(bone, False)
    with pytest.raises(RuntimeError, match="No bone is selected"):
        apply("Sit", only_selected=True)
    chosen = {"thigh.L", "upper_arm.R", "forearm.R"}
    for name in chosen:
        set_selected(figure.pose.bones[name], True)
    before = channels(figure)
    apply("Sit", only_selected=True)
    assert set(names[(channels(figure) != before).any(axis=1)]) == chosen
    before = channels(figure)
    apply("Fist", side="LEFT")
    assert {name[-1] for name in names[(channels(figure) != before).any(axis=1)]} == {"L"}


def test_limits_hold_and_the_report_names_the_step():
    figure = posable_figure()
    shin = figure.pose.bones["shin.R"]
    shin.use_ik_limit_x, shin.ik_min_x, shin.ik_max_x = True, 0, np.radians(25)
    figure.pose.bones["forearm.L"].lock_rotation = (True, True, True)
    warnings = "\n".join(report_of(figure, "Step Right").warnings)
    assert np.degrees(shin.rotation_quaternion.angle) == pytest.approx(25, abs=0.1)
    assert figure.pose.bones["forearm.L"].rotation_quaternion.angle < 1e-3
    assert (
        "Step Right step 2 (rotate knee.R) was cut short by a limit on 'shin.R' by 35" in warnings
    )
    assert "step 6 (rotate elbow.L)" in warnings
    store("Hyperextend", rotate("knee.L", flex=-40))
    assert "limit on 'shin.L'" in report_of(figure, "Hyperextend").warnings[0]


@pytest.mark.parametrize("name", ["Step Right", "Jump", "Sit", "Turn", "Kick"])
def test_locks_hold_and_the_report_says_so(name):
    figure = posable_figure()
    feet = [figure.pose.bones.find(f"foot.{side}") for side in "LR"]
    for side in "LR":
        ops.lock_add(bone=f"foot.{side}", kind="BOTH")
    before = world_matrices(figure)[feet]
    report = report_of(figure, name)
    assert np.abs(world_matrices(figure)[feet] - before).max() < 2e-3
    assert name == "Turn" or "cut short by the lock" in report.warnings[0]


def test_a_missing_part_is_skipped_with_a_note():
    figure = posable_figure()
    lost = ("clavicle", "neck", "toe", "thumb", "index", "middle", "ring", "little", "hand")
    with editing(figure) as bones:
        for bone in [bone for bone in bones if bone.name.startswith(lost)]:
            bones.remove(bone)
    activate(figure)
    assert "lacks: clavicle, wrist, fingers, thumb, toes" in report_of(figure, "Stand").notes[0]
    apply("Kneel", "Hands on Hips", "Point At", "Walk Contact", "Fist", "T-Pose")
    assert degrees(segment(figure, "upper_arm.L", "forearm.L"), LEFT) < 1


def test_a_run_of_keyed_commands_blocks_out_a_shot():
    figure, scene, shown = posable_figure(), bpy.context.scene, {}
    for name in ("Wave", "Step Right", "Crouch"):
        frame = scene.frame_current
        apply(name, key=True, advance=8)
        shown[frame] = heads(figure)
    assert scene.frame_current == 25
    for frame, wanted in shown.items():
        scene.frame_set(frame)
        assert np.abs(heads(figure) - wanted).max() < 1e-5


def test_auto_keying_is_respected(monkeypatch):
    figure = posable_figure()
    apply("Wave", advance=5)
    assert not curves_of(figure) and bpy.context.scene.frame_current == 1
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = True
    preferences = bpy.context.preferences.edit
    monkeypatch.setattr(preferences, "use_keyframe_insert_available", False)
    apply("Wave")
    assert curves_of(figure)


@pytest.mark.parametrize("keyed_before", [False, True])
@pytest.mark.parametrize("stage", ["perform", "key_current"])
def test_a_failure_leaves_the_pose_and_the_keys_as_they_were(monkeypatch, stage, keyed_before):
    figure, real = posable_figure(), getattr(commands, stage)
    apply("Wave", key=keyed_before, advance=5)

    def state():
        curves = {
            (c.data_path, c.array_index): [k.co[:] for k in c.keyframe_points]
            for c in curves_of(figure)
        }
        return (
            channels(figure).tolist(),
            curves,
            len(bpy.data.actions),
            bpy.context.scene.frame_current,
        )

    def fail(*arguments):
        real(*arguments)
        raise LimbwiseError("injected")

    before = state()
    monkeypatch.setattr(commands, stage, fail)
    with pytest.raises(RuntimeError, match="injected"):
        apply("Sit", key=True, advance=5)
    assert state() == before


@pytest.mark.parametrize(
    ("steps", "says"),
    [
        ([rotate("hip.L", flex=9), rotate("tail")], "'Bad.json', step 2: unknown joint"),
        ([rotate("hip.L", flex=9), run("Bad")], "'Bad.json', step 2: 'Bad' runs itself"),
    ],
)
def test_a_bad_command_changes_nothing(steps, says):
    figure = posable_figure()
    store("Bad", *steps)
    before, files = channels(figure), user_files()
    with pytest.raises(RuntimeError, match=says):
        apply("Bad")
    with pytest.raises(RuntimeError, match="Did you mean 'Crouch'"):
        apply("Crouh")
    assert (channels(figure) == before).all() and user_files() == files
    apply("Sit")


def test_the_stored_sample_plays():
    figure = posable_figure()
    with editing(figure) as bones:
        for name, parent, y in (("tail", "hips", 0.1), ("tail tip", "tail", 0.4)):
            bone = bones.new(name)
            bone.head, bone.tail, bone.parent = (0, y, 1), (0, y + 0.3, 1), bones[parent]
    activate(figure)
    ops.command_import(filepath=str(SAMPLE))
    assert not report_of(figure, "Sample").notes
    assert degrees(segment(figure, "thigh.R", "shin.R"), -UP) == pytest.approx(50, abs=0.1)


def test_the_stored_settings_open():
    bpy.ops.wm.open_mainfile(filepath=str(SAMPLE.with_name("command_settings_v1.blend")))
    stored = bpy.context.scene.limbwise_commands
    assert (stored.version, stored.key, stored.advance, stored.target.name) == (1, True, 12, "Ball")


def random_step(chance):
    """Any step that the format allows, however senseless."""
    kind, names_bone = chance.choice([key for key in words.FIELDS if key[0] != "run"])
    step = {"do": kind} | ({"bone": chance.choice(["hand.L", "root", "lost"])} if names_bone else {})
    for index, name in enumerate(words.fields_of(step)):
        choices = words.choices_of(step, name)
        if name == "bone" or (index and name != "mode" and chance.random() < 0.5):
            continue
        if name in words.NUMBERS:
            step[name] = chance.choice([0, 0.2, -1, 180, 1e4])
        elif name in words.DIRECTIONS:
            step[name] = chance.choice([[0, 0, 1], [0, 0, -1], [1e-300, 0, 0]])
        elif name in ("hold", "on", "anchor"):
            step[name] = chance.sample(choices, 2)
        else:
            others = {"shape": [[180, 0, 0]] * 3, "avoid": True, "from": "upper_arm.L"}
            step[name] = chance.choice(choices) if choices else others[name]
    return step


def test_random_steps_are_played_or_refused_and_never_give_nan():
    figure, chance, played = posable_figure(), Random(0), 0
    for number in range(int(os.environ.get("FUZZ", 25))):
        store(f"Fuzz {number}", random_step(chance))
        try:
            report_of(figure, f"Fuzz {number}", amount=chance.choice([1, 0.5]), mirror=number % 2)
            played += 1
        except LimbwiseError as error:
            assert "step 1" in str(error)
        assert np.isfinite(channels(figure)).all()
    assert played > 12


def test_rigify_is_posed_through_its_controls():
    rig = add_rigify()
    check_thesis_poses(rig, {k: [f"ORG-{name}" for name in v] for k, v in FIGURE.items()}, within=2)


def test_extreme_numbers_never_give_a_pose_that_is_not_finite():
    figure, random = posable_figure(), np.random.default_rng(3)
    for command in random.choice(command_files.built_ins(), 6, replace=False):
        values = {p.name: random.choice([p.low, p.high]) for p in command.parameters}
        report_of(figure, command.name, amount=random.choice([-10, 2.5]), parameters=values)
        assert np.isfinite(channels(figure)).all()
