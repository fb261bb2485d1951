"""Natural posture and locks that follow the keys, through the operators."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.character import read_character
from limbwise.bridge.figure import add_figure
from limbwise.bridge.posing import reaching
from limbwise.bridge.posing.dragging import Drag
from limbwise.bridge.posing.pose_status import read_status
from limbwise.bridge.rig import open_rig
from limbwise.bridge.timeline.holding import hold_locks
from limbwise.solvers import rotations as rot
from limbwise.solvers.tasks import finish
from mathutils import Euler, Matrix, Vector
from support import arms
from support.data import LABELS, load, needs_data
from support.grounds import skin_points
from support.posing import FEET, gap, numbers, posed_figure, reach
from support.scenes import activate, editing, head

ops = bpy.ops.limbwise


def standing(kind="PLANT", figure=None):
    figure = figure or posed_figure()
    ops.apply_command(name="Stand")
    for foot in FEET:
        ops.lock_add(bone=foot, kind=kind)
    return figure


def sit_back(figure):
    reach("hips", head(figure, "hips") + (0, 0.2, -0.25), chain="BODY", natural=True)
    return np.array([head(figure, name) for name in ("head", "hand.L", "shin.R")])


def test_tails_play_no_part_in_the_posture():
    expected = sit_back(standing())
    figure, random = posed_figure(), np.random.default_rng(0)
    with editing(figure) as bones:
        for bone in bones:
            bone.use_connect = False
        for bone in bones:
            bone.tail = bone.head + Vector(random.normal(size=3)) * 25 * bone.length
    activate(figure)
    assert np.abs(sit_back(standing(figure=figure)) - expected).max() < 0.01


@pytest.mark.parametrize("scale", [(0.01, 0.01, 0.01), (-1, 1, 1)])
def test_a_scaled_or_mirrored_figure_lifts_its_heels(scale):
    figure = posed_figure()
    figure.scale, figure.rotation_euler.z, size = scale, 2, abs(scale[0])
    standing(figure=figure)
    ball, ankle = head(figure, "toe.L"), head(figure, "foot.L")
    goal = head(figure, "hips") - (0, 0, 0.5 * size)
    reach("hips", goal, natural=True)
    assert max(gap(figure, "hips", goal), gap(figure, "toe.L", ball)) < 3e-4 * size
    assert head(figure, "foot.L")[2] > ankle[2] + 0.04 * size


def test_a_rig_with_no_mesh_and_no_toes_has_handles_and_heels():
    figure = posed_figure()
    bpy.data.objects.remove(figure.children[0])
    with editing(figure) as bones:
        for side in "LR":
            bones.remove(bones[f"toe.{side}"])
    activate(figure)
    standing(figure=figure)
    assert len(read_status(figure).handles) == 13
    goal, ankle = head(figure, "hips") + (0, -0.04, 0.05), head(figure, "foot.L")
    reach("hips", goal, natural=True)
    assert gap(figure, "hips", goal) < 3e-4 and head(figure, "foot.L")[2] > ankle[2] + 0.04


def test_what_is_no_humanoid_drags_as_without_it_and_cannot_be_planted():
    poses = []
    for natural in (False, True):
        tail = arms.straight_chain({f"tail{index}": 0.1 for index in range(6)})
        ops.drag(bone="tail5", translation=(0.2, -0.2, 0), natural=natural)
        poses.append(numbers(tail))
    assert (poses[0] == poses[1]).all() and not read_status(tail).humanoid
    with pytest.raises(RuntimeError, match="Plant is for a humanoid's foot"):
        ops.lock_add(bone="tail5", kind="PLANT")
    assert not tail.limbwise_locks


def test_a_pull_past_all_balance_is_followed_and_shown_to_tip():
    figure = standing()
    drag = Drag(figure, "hips", natural=True)
    drag.move((0, 0.15, -0.2), far=True)
    assert not drag.status()[0].tips
    drag.move((0, 0.6, -0.5), far=True)
    status, summary = drag.status()
    assert status.tips and "Off balance" in summary and not drag.finish()


def test_x_mirror_counts_for_a_script_only_if_it_asks():
    figure = posed_figure()
    figure.pose.use_mirror_x, right = True, head(figure, "hand.R")
    ops.drag(bone="hand.L", translation=(-0.2, -0.2, 0))
    assert gap(figure, "hand.R", right) == 0
    ops.drag(bone="hand.L", translation=(0, 0, 0.1), natural=True)
    assert gap(figure, "hand.R", head(figure, "hand.L") * (-1, 1, 1)) < 1e-3


@pytest.mark.parametrize("kind", ["BOTH", "PLANT"])
def test_a_foot_moved_with_its_lock_leaves_the_earlier_key_alone(kind):
    figure, scene = standing(kind), bpy.context.scene
    first = head(figure, "toe.L")
    ops.key_pose()
    scene.frame_set(20)
    ops.drag(bone="hips", translation=(0, -0.25, -0.08), natural=True)
    ops.drag(bone="foot.L", translation=(0, -0.5, 0), natural=True, move_locks=True)
    ops.key_pose()
    report = finish(hold_locks(figure, 1, 20, 5e-4))
    assert not report.warnings and "key pose" not in report.summary
    scene.frame_set(1)
    assert gap(figure, "toe.L", first) < 1e-5
    figure.pose.bones["hips"].location.y -= 0.1  # as by Blender's own tools
    assert gap(figure, "toe.L", first) < 3e-4

    scene.frame_set(2)
    figure.limbwise_locks[0].keyed = False
    report = finish(hold_locks(figure, 1, 20, 5e-4))
    assert "key pose on frame 1" in report.summary and "frame 1," in report.warnings[-1]


@pytest.mark.parametrize("name", ["Kneel", "Kneel on Both Knees"])
def test_kneeling_keeps_the_toes_out_of_the_floor(name):
    figure = add_figure()
    activate(figure)
    ops.apply_command(name=name)
    assert skin_points(figure.children)[:, 2].min() > -0.008


def test_the_skin_is_read_once_and_again_after_an_edit():
    def skin():
        bpy.context.view_layer.update()
        return read_character(open_rig(figure)).surface.skin

    figure = add_figure()
    activate(figure)
    first = skin()
    ops.drag(bone="hand.L", translation=(-0.2, -0.2, 0), natural=True)
    assert skin() is first
    mesh = figure.children[0].data
    mesh.transform(Matrix.Diagonal((1, 2, 1, 1)))
    mesh.update()
    assert np.ptp(skin().points[:, 1]) > 1.8 * np.ptp(first.points[:, 1])


@pytest.mark.parametrize("kind", ["PLANE", "AIM", "ATTACH", "BALANCE", "KEEP_OUT"])
def test_other_locks_hold_under_a_natural_reach_that_turns_the_hand(kind):
    figure = standing()
    bone = {"AIM": "head", "BALANCE": "hips"}.get(kind, "hand.L")
    ops.lock_add(bone=bone, kind=kind, target_bone="thigh.L" if kind == "ATTACH" else "")
    goal, turn = (-0.25, -0.55, 0.95), Euler((0.3, 0.2, np.pi)).to_quaternion()
    warnings = reaching.reach(figure, "hand.R", goal, turn, chain="BODY", natural=True)
    assert not warnings and gap(figure, "hand.R", goal) < 4e-4


def test_a_natural_reach_far_out_of_range_keeps_the_feet_and_says_so():
    figure = standing()
    ball = head(figure, "toe.L")
    for goal in ((0, -50, 1), (0, 0, 1e6), (0.3, -0.5, -3)):
        [warning] = reaching.reach(figure, "hand.R", goal, None, chain="BODY", natural=True)
        assert "is off by" in warning and gap(figure, "toe.L", ball) < 4e-4


@needs_data
@pytest.mark.parametrize("file", ["rocketbox_female_biped.fbx", "mobu_template.fbx"])
def test_a_hand_to_the_floor_stoops_forward_on_bent_knees(file):
    figure, labels = load(file), LABELS[file]
    figure.animation_data_clear()
    activate(figure)
    ops.apply_command(name="Stand")
    for leg in ("leg.L", "leg.R"):
        ops.lock_add(bone=labels[leg][2], kind="PLANT")
    goal = head(figure, labels["leg.R"][2]) + (-0.1, -0.2, 0.15)
    reach(labels["arm.R"][2], goal, chain="BODY", natural=True)
    hip, knee, ankle = (head(figure, name) for name in labels["leg.L"][:3])
    assert head(figure, labels["arm.L"][0])[1] < hip[1] - 0.3
    assert 40 < np.degrees(rot.angle_between(knee - hip, ankle - knee)) < 120
