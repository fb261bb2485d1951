"""Bad input, things in the way, failures and cancels: the file stays as it was."""

import itertools

import bpy
import numpy as np
import pytest
from limbwise.bridge import key_edits
from limbwise.bridge.timeline import clip_editing, holding, passes, planting, solved_keys
from limbwise.bridge.versions import assign_action, curves_of
from limbwise.solvers.errors import LimbwiseError
from limbwise.solvers.tasks import finish
from support.timeline import FEET, crouch, curve, drift, figure, key, line, state, time_lock

ops = bpy.ops.limbwise
FRAMES = range(1, 26)
LEGS = ["hips", *(f"{part}.{side}" for part in ("thigh", "shin") for side in "LR")]


def refused(armature, message, **arguments):
    bpy.context.view_layer.update()
    before = state(armature)
    with pytest.raises(RuntimeError, match=message):
        ops.hold_locks(**arguments)
    assert state(armature) == before


def test_ranges_and_locks_that_give_nothing_to_do_are_named():
    armature = crouch(figure())
    refused(armature, "runs backwards, from frame 9 to 3", frame_start=9, frame_end=3)
    refused(armature, "empty: it starts and ends on frame 9", frame_start=9, frame_end=9)
    refused(armature, "more than 100,000", frame_start=1, frame_end=10**6)
    armature.limbwise_locks[0].mute = True
    time_lock(armature, 50, 60)
    refused(armature, "No lock holds in frames 1 to 25")
    armature.limbwise_locks[1].bone = "gone"
    refused(armature, "Its bone 'gone' is gone")
    ops.lock_clear()
    refused(armature, "has no locks")


def test_a_missing_action_is_named():
    armature = figure()
    ops.lock_add(bone="foot.L")
    with pytest.raises(RuntimeError, match="has no action. Key a pose"):
        ops.hold_locks(frame_start=1, frame_end=25)
    assign_action(armature, bpy.data.actions.new("Empty"))
    with pytest.raises(RuntimeError, match="'Empty' has no keys"):
        ops.hold_locks(frame_start=1, frame_end=25)
    key(armature, 1)
    pushed_down(armature)
    with pytest.raises(RuntimeError, match="only NLA strips"):
        ops.hold_locks(frame_start=1, frame_end=25)


def pushed_down(armature):
    animation = armature.animation_data
    animation.nla_tracks.new().strips.new("Base", 1, animation.action)
    animation.action = None


def test_what_overrides_the_keys_is_named():
    armature = crouch(figure())
    shin, bend = armature.pose.bones["shin.L"], curve(armature, "shin.L", "rotation_quaternion", 1)
    noise = bend.modifiers.new("NOISE")
    refused(armature, "curve of 'shin.L' has a Noise modifier")
    bend.modifiers.remove(noise)
    for switch, word in (("mute", "muted"), ("lock", "protected")):
        setattr(bend, switch, True)
        refused(armature, f"curve of 'shin.L' is {word}")
        setattr(bend, switch, False)

    shin.driver_add("rotation_quaternion", 1).driver.expression = "0.3"
    refused(armature, "A driver moves 'shin.L'")
    shin.driver_remove("rotation_quaternion", 1)
    shin.parent.driver_add("rotation_quaternion", 1).driver.expression = "0.3"
    refused(armature, "A driver moves 'thigh.L'")
    shin.parent.driver_remove("rotation_quaternion", 1)
    limit = shin.constraints.new("LIMIT_ROTATION")
    limit.name, limit.owner_space, limit.use_limit_x, limit.max_x = "Stiff", "LOCAL", True, 0.5
    refused(armature, "Constraint 'Stiff' on 'shin.L'")
    limit.max_x = 3
    ops.hold_locks()
    assert drift(armature, FEET, FRAMES) < 0.001


def test_a_constraint_that_bites_only_on_the_result_is_caught():
    armature = figure()
    ops.lock_add(bone="foot.L")
    key(armature, 1, ["hips"])
    armature.pose.bones["hips"].location.y = -0.3
    key(armature, 25, ["hips"])
    limit = armature.pose.bones["shin.L"].constraints.new("LIMIT_ROTATION")
    limit.name, limit.owner_space, limit.use_limit_x, limit.max_x = "Stiff", "LOCAL", True, 0.5
    refused(armature, "Constraint 'Stiff' on 'shin.L'")


@pytest.mark.parametrize("mover", ["modifier", "driver", "constraint", "strip"])
def test_whatever_moves_the_hips_the_visible_feet_stay(mover):
    armature = figure()
    hips = armature.pose.bones["hips"]
    for foot in FEET:
        ops.lock_add(bone=foot)
    if mover == "strip":
        for frame, height in ((1, 0), (25, -0.2)):
            hips.location.y = height
            key(armature, frame, ["hips"])
        pushed_down(armature)
    for frame in (1, 25):
        key(armature, frame, ["thigh.L", *(["hips"] if mover == "modifier" else [])])
    if mover == "modifier":
        curve(armature, "hips", "location", 1).modifiers.new("GENERATOR").coefficients = (
            0.01,
            -0.01,
        )
    elif mover == "driver":
        hips.driver_add("location", 1).driver.expression = "(1 - frame) / 100"
    elif mover == "constraint":
        follow = hips.constraints.new("COPY_LOCATION")
        follow.target, follow.use_offset = line((0, 0, 0), (1, 0, 0)), True
        for frame, height in ((1, 0), (25, -0.2)):
            follow.target.location.z = height
            follow.target.keyframe_insert("location", frame=frame)
    assert drift(armature, FEET, FRAMES) > 0.19
    ops.hold_locks(frame_start=1, frame_end=25)
    assert drift(armature, FEET, FRAMES) < 0.001


def test_a_strip_that_new_keys_would_hide_is_named():
    armature = crouch(figure())
    pushed_down(armature)
    key(armature, 1, ["head"])
    refused(armature, "NLA strip 'Base' moves 'foot.L'", frame_end=25)
    key(armature, 1)
    armature.pose.bones["hips"].location.y = -0.3
    key(armature, 25)
    armature.animation_data.action_influence = 0.5
    refused(armature, "only blended")


def worked_on():
    """Earlier passes, plants, made curves and a path, so that every kind of loss would show."""
    armature = crouch(figure(), bones=LEGS)
    ops.fix_sliding()
    curve(armature, "hips", "location", 1).keyframe_points[1].co_ui.y += 0.005
    line((0.5, -0.1, 1.3), (0.4, -0.3, 1.1))
    bpy.context.scene.frame_set(13)
    return armature


def start(tool, armature):
    shared = {"chain": "AUTO", "tolerance": 5e-4}
    path, place = bpy.data.objects["Line"], (0.5, -0.1, 1.2)
    return {
        "hold": lambda: holding.hold_locks(armature, 1, 25, 5e-4),
        "find": lambda: planting.find_plants(armature, 1, 25, planting.PlantOptions()),
        "fix": lambda: planting.fix_sliding(armature, 1, 25, planting.PlantOptions(), 5e-4),
        "draw": lambda: clip_editing.draw_path(armature, "hand.L", 1, 25, bpy.context.collection),
        "follow": lambda: clip_editing.follow_path(
            armature, "hand.L", path, (5, 20), ease=3, timing="EVEN", **shared
        ),
        "adjust": lambda: clip_editing.adjust_clip(
            armature, "hand.L", 13, (5, 20), location=place, rotation=None, **shared
        ),
    }[tool]()


@pytest.mark.parametrize("tool", ["hold", "find", "fix", "draw", "follow", "adjust"])
def test_a_cancel_at_any_stage_changes_nothing(tool):
    armature = worked_on()
    before, progress = state(armature), []
    for steps in (1, 2, 7):
        task = start(tool, armature)
        if steps <= {"find": 2, "draw": 1}.get(tool, 7):
            assert len(list(itertools.islice(task, steps))) == steps
        task.close()
        assert state(armature) == before
    task = start(tool, armature)
    while not progress or progress[-1] < 0.9 or (tool == "fix" and progress[-1] < 0.915):
        progress.append(next(task))
    task.close()  # with everything solved, and nothing written
    assert state(armature) == before
    assert progress == sorted(progress)


def failing(monkeypatch, holder, name, call):
    real, count = getattr(holder, name), itertools.count(1)

    def fail(*arguments, **keywords):
        if next(count) == call:
            raise LimbwiseError("injected")
        return real(*arguments, **keywords)

    monkeypatch.setattr(holder, name, fail)


@pytest.mark.parametrize("tool", ["fix", "follow", "adjust"])
def test_a_failure_at_any_stage_changes_nothing(tool, monkeypatch):
    armature = worked_on()
    before = state(armature)
    stages = [
        (solved_keys, "take_back", 1),
        (solved_keys, "CurveRewrite", 6),
        (key_edits.CurveRewrite, "write", 7),
        (solved_keys, "_played", 2),
        (passes, "_packed", 5),
        (passes, "reverted", 2),
        (planting, "new_lock", 2),
    ]
    # Fix Foot Sliding passes through every stage; the others share them.
    stages = stages if tool == "fix" else stages[2:5:2]
    for stage in stages:
        with monkeypatch.context() as patch, pytest.raises(LimbwiseError, match="injected"):
            failing(patch, *stage)
            finish(start(tool, armature))
        assert state(armature) == before, stage


@pytest.mark.parametrize(("operator", "name"), [("remove", "reverted"), ("keep", "as_own")])
def test_a_failure_while_removing_or_keeping_changes_nothing(operator, name, monkeypatch):
    armature = worked_on()
    before = state(armature)
    failing(monkeypatch, passes, name, 5)
    with pytest.raises(RuntimeError, match="injected"):
        getattr(ops, f"solver_keys_{operator}")()
    assert state(armature) == before


def test_a_path_that_cannot_be_linked_leaves_nothing_behind():
    armature = crouch(figure(), bones=LEGS)
    before = state(armature)
    with pytest.raises(AttributeError):
        finish(clip_editing.draw_path(armature, "hand.L", 1, 25, collection=None))
    assert state(armature) == before


def test_a_key_that_is_not_a_number_is_named():
    armature = crouch(figure())
    next(iter(curves_of(armature))).keyframe_points[0].co.y = np.nan
    with pytest.raises(RuntimeError, match="not a number"):
        ops.hold_locks()


def test_frame_ranges_are_added_and_removed():
    armature, scene = figure(), bpy.context.scene
    ops.lock_add(bone="hand.L")
    scene.frame_set(7)
    ops.lock_range_add()
    scene.use_preview_range, scene.frame_preview_start, scene.frame_preview_end = True, 30, 44
    ops.lock_range_add()
    spans = armature.limbwise_locks[0].ranges
    assert [(span.frame_start, span.frame_end) for span in spans] == [(7, 19), (30, 44)]
    ops.lock_range_remove()
    ops.lock_range_remove()
    with pytest.raises(RuntimeError, match="no frame range"):
        ops.lock_range_remove()
