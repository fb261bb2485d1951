"""Control rigs that cannot follow, corrected controls, and probing that leaves no trace."""

import json

import bpy
import numpy as np
import pytest
from limbwise.bridge import pose_values, retarget_keys
from limbwise.bridge.batch import retarget_actions
from limbwise.bridge.controls import stage
from limbwise.bridge.figure import add_figure
from limbwise.bridge.keys import rig_curves
from limbwise.bridge.maps.control_choices import forget, list_controls
from limbwise.bridge.posing.reaching import reach
from limbwise.bridge.retargeting import retarget
from limbwise.bridge.rig import open_rig
from limbwise.motion.retarget.options import RetargetOptions
from limbwise.solvers.errors import LimbwiseError
from limbwise.solvers.tasks import finish
from support.control_rigs import add_control_rig, made
from support.rigify import add_rigify
from support.scenes import activate, editing, head, world_matrices

ops = bpy.ops.limbwise


def walker():
    source = add_figure()
    ops.generate_walk(frame_start=1, frame_end=10)
    return source


def state(armature):
    kinds = (bpy.data.objects, bpy.data.armatures, bpy.data.scenes, bpy.data.actions)
    values = [rows.tobytes() for rows in pose_values.read_values(armature).values()]
    return [sorted(kind.keys()) for kind in kinds], values, bpy.context.scene.frame_current


def test_a_leg_without_a_control_is_refused_and_an_arm_is_named():
    source, armature = walker(), add_control_rig("ik_on_the_shin")
    armature.pose.bones[made(armature, "end hand.R")].lock_location = (True,) * 3
    [warning] = retarget(source, armature).warnings
    assert "No control poses the right arm" in warning and "unlock" in warning
    armature.pose.bones[made(armature, "end foot.L")].lock_location = (True,) * 3
    before, action = state(armature), armature.animation_data.action
    with pytest.raises(LimbwiseError, match="No control poses the left leg"):
        retarget(source, armature)
    assert state(armature) == before and armature.animation_data.action == action


def test_a_leg_whose_ik_is_locked_is_posed_once_it_is_unlocked():
    source, armature = walker(), add_control_rig("ik_on_the_shin")
    armature.pose.bones["shin.L"].lock_ik_x = True
    armature.pose.bones["shin.L"].lock_ik_z = True
    with pytest.raises(LimbwiseError, match="left leg"):
        retarget(source, armature)
    armature.pose.bones["shin.L"].lock_ik_x = False
    assert not retarget(source, armature).warnings


def test_a_leg_whose_ik_ignores_position_is_posed_once_it_heeds_it():
    source, armature = walker(), add_control_rig("ik_on_the_shin")
    [chain] = [each for each in armature.pose.bones["shin.L"].constraints if each.type == "IK"]
    chain.use_location = False
    with pytest.raises(LimbwiseError, match="left leg"):
        retarget(source, armature)
    chain.use_location = True
    assert not retarget(source, armature).warnings


def test_a_part_that_is_not_turned_along_is_named_with_the_cause():
    source, armature = walker(), add_control_rig("ik_on_the_shin")
    armature.scale.x = -1  # Copy Rotation then turns the hands round
    warnings = retarget(source, armature).warnings
    assert any("do not turn the left hand" in warning for warning in warnings)
    assert all("negative scale" in warning for warning in warnings)
    armature.scale.x = 1
    assert not retarget(source, armature).warnings


def test_a_solver_that_stops_short_is_named_and_the_remedy_works():
    source, armature = walker(), add_control_rig("ik_on_the_shin")
    armature.pose.ik_solver = "ITASC"
    armature.pose.ik_param.mode, armature.pose.ik_param.iterations = "ANIMATION", 1
    with pytest.raises(LimbwiseError, match="leg.*iTaSC"):
        retarget(source, armature)
    armature.pose.ik_solver = "LEGACY"
    assert not retarget(source, armature).warnings


def test_hips_that_cannot_travel_are_refused():
    source, armature = walker(), add_control_rig("ik_on_the_shin")
    armature.pose.bones["hips"].lock_location = (True,) * 3
    with pytest.raises(LimbwiseError, match="No control poses the hips"):
        retarget(source, armature)
    assert not list(rig_curves(armature))


def test_an_armature_that_follows_another_names_it_and_can_be_a_source():
    source, controls, follower = walker(), add_control_rig("ik_on_the_shin"), add_figure()
    for bone in follower.pose.bones:
        copy = bone.constraints.new("COPY_TRANSFORMS")
        copy.target, copy.subtarget = controls, bone.name
    with pytest.raises(LimbwiseError, match=f"'hips' follows '{controls.name}'. Animate that"):
        retarget(source, follower)
    retarget(source, controls)
    retarget(follower, target := add_figure())
    bpy.context.scene.frame_set(10)
    assert np.abs(head(target, "foot.R") - head(source, "foot.R")).max() < 0.01


def test_drivers_that_blender_has_blocked_are_named(tmp_path):
    armature = add_control_rig("three_layers")
    for curve in armature.animation_data.drivers:
        curve.driver.expression = "1 - var + 0 * bpy.context.scene.frame_current"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "rig.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "rig.blend"), use_scripts=False)
    armature = bpy.data.objects["Figure"]
    [warning] = retarget(walker(), armature).warnings
    assert "blocked the drivers" in warning and "Trusted Source" in warning


@pytest.mark.parametrize("kind", ["empties", "spline_spine"])
def test_probing_leaves_no_trace_even_when_it_fails(kind, monkeypatch):
    armature = add_control_rig(kind)
    armature.pose.bones["head"].rotation_quaternion.x = 0.2
    before = state(armature)
    forget()
    assert list_controls(armature) and state(armature) == before
    forget()
    monkeypatch.setattr(stage.Stage, "play", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        list_controls(armature)
    assert state(armature) == before


def test_a_cancel_while_the_rig_is_played_leaves_no_trace():
    armature = add_control_rig("empties")
    rig, before = open_rig(armature), state(armature)
    pose = rig.rest_pose(200)
    pose.location[:, rig.body.bone("hips"), 1] = -0.1
    task = retarget_keys.write_task(rig, rig.body, pose, np.arange(200.0), "Clip", "HIPS")
    assert 0 < next(task) < 1 and state(armature) != before
    task.close()
    assert state(armature) == before


def test_a_batch_keys_the_empties_too_and_a_cancel_takes_their_actions_back():
    source, armature = walker(), add_control_rig("empties")
    actions = [source.animation_data.action, source.animation_data.action.copy()]
    before = state(armature)
    task = retarget_actions(source, actions, armature, RetargetOptions())
    while next(task) < 0.6:
        pass
    task.close()
    assert state(armature) == before
    outcomes = finish(retarget_actions(source, actions, armature, RetargetOptions()))
    assert [outcome.report.warnings for outcome in outcomes] == [[], []]
    foot = bpy.data.objects[made(armature, "end foot.L")].animation_data.action
    assert foot.name.startswith(outcomes[1].report.action)


def test_a_library_override_is_posed_and_retargeted(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "rig.blend"), {add_control_rig("three_layers")})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "rig.blend"), link=True) as (_, loaded):
        loaded.objects = ["Figure"]
    bpy.context.scene.collection.objects.link(loaded.objects[0])
    scene, layer = bpy.context.scene, bpy.context.view_layer
    armature = loaded.objects[0].override_hierarchy_create(scene, layer, do_fully_editable=True)
    activate(armature)
    ops.reach(bone="hand.L", location=(0.3, -0.3, 1.3))
    assert np.abs(head(armature, "hand.L") - (0.3, -0.3, 1.3)).max() < 1e-3
    assert not retarget(walker(), armature).warnings


def test_controls_and_poles_are_listed_and_a_choice_is_kept_and_saved(tmp_path):
    armature = add_control_rig("reverse_foot")
    end, heel, pole = (made(armature, f"{n}.L") for n in ("end foot", "heel foot", "pole shin"))
    assert list_controls(armature)["foot.L"].name == end
    listed = list_controls(armature, drawing=True)["shin.L"]
    assert (listed.name, listed.is_pole) == (pole, True)
    with pytest.raises(RuntimeError, match="does not carry the left foot"):
        ops.map_control(role="foot.L", control=pole)
    assert not armature.limbwise_bone_map
    ops.map_control(role="foot.L", control=heel)
    ops.map_save(filepath=str(tmp_path / "map.json"))
    saved = json.loads((tmp_path / "map.json").read_text())
    assert (saved["version"], saved["controls"]) == (2, {"foot.L": heel})
    ops.map_reset()
    ops.map_load(filepath=str(tmp_path / "map.json"))
    ops.reach(bone="foot.L", location=(0.1, -0.2, 0.3))
    assert np.abs(head(armature, "foot.L") - (0.1, -0.2, 0.3)).max() < 1e-3
    assert any(armature.pose.bones[heel].location) and not any(armature.pose.bones[end].location)
    ops.map_control(role="foot.L", control="")
    assert list_controls(armature)["foot.L"].name == end


@pytest.mark.parametrize("controls", [[], {"foot.L": 3}, {"foot.L": ""}, {"paw": "b"}])
def test_bad_choices_in_a_file_are_refused(controls, tmp_path):
    add_control_rig("ik_on_the_shin")
    text = {"format": "limbwise-bone-map", "version": 2, "bones": {"hips": "hips"}}
    (tmp_path / "map.json").write_text(json.dumps(text | {"controls": controls}))
    with pytest.raises(RuntimeError, match="Correct the file"):
        ops.map_load(filepath=str(tmp_path / "map.json"))


def test_a_first_version_map_that_names_controls_or_originals_still_holds():
    armature = add_rigify()
    bones = {"neck.2": None, "head": "ORG-spine.005", "hand.L": "hand_ik.L"}
    armature.limbwise_bone_map = json.dumps({"version": 1, "bones": bones})
    found = open_rig(armature).body.map.bones
    assert (found["head"], found["hand.L"]) == ("DEF-spine.005", "DEF-hand.L")


def test_a_reach_that_a_limit_blocks_names_the_limb_and_the_bone():
    armature = add_control_rig("one_leg_in_fk")
    open_rig(armature).obstacles(())
    goal = head(armature, "foot.R") + (0, 0, 0.3)
    assert not reach(armature, "foot.R", goal, None)
    limit = armature.pose.bones["shin.R"].constraints.new("LIMIT_ROTATION")
    limit.owner_space, limit.use_limit_x, limit.min_x, limit.max_x = "LOCAL", True, -0.3, 0.3
    [warning] = reach(armature, "foot.R", goal + (0, 0, 0.1), None)
    assert "right leg" in warning and "The limits of 'shin.R'" in warning


def test_bones_that_the_rig_twists_at_rest_are_named_and_their_rolls_can_be_matched():
    source, armature = walker(), add_control_rig("three_layers")
    with editing(armature) as bones:
        bones["thigh.L"].roll += np.pi
        bones["forearm.R"].roll += np.pi / 2
    activate(armature)
    [warning] = retarget(source, armature).warnings
    assert all(word in warning for word in ("'thigh.L'", "'forearm.R'", "Match Rolls"))
    played = world_matrices(armature)
    ops.map_match_rolls()
    assert armature.mode == "POSE" and np.abs(world_matrices(armature) - played).max() < 1e-4
    assert not retarget(source, armature).warnings
    with pytest.raises(RuntimeError, match="No bone"):
        ops.map_match_rolls()
