"""What restrains a command, how it is keyed, and what happens when things go wrong."""

from random import Random

import bpy
import numpy as np
import pytest
from limbwise.bridge.commands import applying as commands
from limbwise.bridge.versions import curves_of, set_selected
from limbwise.motion.commands import command as words
from limbwise.solvers.errors import LimbwiseError
from support.commands import (
    LEFT,
    SAMPLE,
    UP,
    apply,
    channels,
    degrees,
    heads,
    no_commands_of_the_users,  # noqa: F401
    posable_figure,
    report_of,
    rotate,
    run,
    segment,
    store,
    user_files,
)
from support.scenes import activate, editing, head, world_matrices

ops = bpy.ops.limbwise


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


def test_limits_hold_and_the_report_names_the_part():
    figure = posable_figure()
    shin = figure.pose.bones["shin.R"]
    shin.use_ik_limit_x, shin.ik_min_x, shin.ik_max_x = True, 0, np.radians(25)
    figure.pose.bones["forearm.L"].lock_rotation = (True, True, True)
    warnings = "\n".join(report_of(figure, "Step Right").warnings)
    assert np.degrees(shin.rotation_quaternion.angle) == pytest.approx(25, abs=0.1)
    assert figure.pose.bones["forearm.L"].rotation_quaternion.angle < 1e-3
    assert "Step Right: the right knee stops 35° short, at the limit of 'shin.R'" in warnings
    assert "the left elbow stops" in warnings
    store("Hyperextend", rotate("knee.L", flex=-40))
    assert "limit of 'shin.L'" in report_of(figure, "Hyperextend").warnings[0]


@pytest.mark.parametrize("name", ["Step Right", "Jump", "Sit"])
def test_locks_hold_and_the_report_says_so(name):
    figure = posable_figure()
    feet = [figure.pose.bones.find(f"foot.{side}") for side in "LR"]
    for side in "LR":
        ops.lock_add(bone=f"foot.{side}", kind="BOTH")
    before = world_matrices(figure)[feet]
    report = report_of(figure, name)
    assert np.abs(world_matrices(figure)[feet] - before).max() < 2e-3
    assert "is held back by the lock" in report.warnings[0]


@pytest.mark.parametrize(
    ("kind", "move_locks"), [("PLANT", False), ("PLANT", True), ("BOTH", True)]
)
def test_a_step_leaves_its_lock_or_takes_it_along_and_a_crouch_keeps_both(kind, move_locks):
    figure = posable_figure()
    for side in "LR":
        ops.lock_add(bone=f"foot.{side}", kind=kind)

    def targets():
        return np.array([lock.location for lock in figure.limbwise_locks])

    before, left = targets(), head(figure, "toe.L")
    ops.apply_command(name="Crouch", amount=0.3, move_locks=move_locks)
    assert (targets() == before).all()
    ops.apply_command(name="Step Right", move_locks=move_locks)
    assert head(figure, "foot.R")[2] > 0.25 and np.allclose(head(figure, "toe.L"), left, atol=1e-3)
    assert (targets()[0] == before[0]).all() and (targets()[1, 2] > 0.2) == move_locks


def test_a_missing_part_is_skipped_with_a_note():
    figure = posable_figure()
    lost = ("clavicle", "neck", "toe", "thumb", "index", "middle", "ring", "little", "hand")
    with editing(figure) as bones:
        for bone in [bone for bone in bones if bone.name.startswith(lost)]:
            bones.remove(bone)
    activate(figure)
    assert "lacks: clavicle, wrist, fingers, thumb and toes" in report_of(figure, "Stand").notes[0]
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
    step = {"do": kind} | (
        {"bone": chance.choice(["hand.L", "root", "lost"])} if names_bone else {}
    )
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
    for number in range(25):
        store(f"Fuzz {number}", random_step(chance))
        try:
            report_of(
                figure, f"Fuzz {number}", amount=chance.choice([1, 0.5, -10]), mirror=number % 2
            )
            played += 1
        except LimbwiseError as error:
            assert "step 1" in str(error)
        assert np.isfinite(channels(figure)).all()
    assert played > 12
