"""Commands and locks that name a control, in the form that the first release stored them."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.keys import rig_curves
from limbwise.bridge.rig import open_rig
from limbwise.solvers import rotations as rot
from mathutils import Euler
from support.commands import no_commands_of_the_users, rotate, store  # noqa: F401
from support.control_rigs import add_control_rig, made
from support.rigify import add_rigify
from support.scenes import head, world_matrices

ops = bpy.ops.limbwise


def step(do, bone, **numbers):
    return {"do": do, "bone": bone, "mode": "relative", **numbers}


def matrix(armature, bone):
    return world_matrices(armature)[armature.pose.bones.find(bone)]


def first_release_lock(armature, bone, shown):
    lock = armature.limbwise_locks.add()
    lock.bone, lock.kind = bone, "BOTH"
    lock.location, lock.rotation = shown[:3, 3], rot.to_euler(shown[:3, :3], "XYZ")
    lock.version = 1
    return lock


@pytest.mark.parametrize(
    ("control", "mirror", "turned", "above"),
    [
        ("forearm_fk.L", False, "ORG-forearm.L", "ORG-upper_arm.L"),
        ("thigh_fk.L", True, "ORG-thigh.R", "ORG-spine"),
        ("torso", False, "ORG-spine", "root"),
        ("spine_fk.001", False, "DEF-spine.001", "root"),
    ],
)
def test_an_fk_control_of_rigify_turns_its_part_even_in_ik(control, mirror, turned, above):
    armature = add_rigify("IK")

    def joint():
        return np.linalg.solve(matrix(armature, above), matrix(armature, turned))[:3, :3]

    before = joint()
    store("Bend", step("rotate", control, x=15))
    ops.apply_command(name="Bend", mirror=mirror)
    turn = np.degrees(rot.to_vector(rot.orthonormal(np.linalg.solve(before, joint()))))
    assert turn == pytest.approx((15, 0, 0), abs=0.3)


def test_a_recording_sets_the_controls_that_it_names_and_moves_their_parts_once():
    armature = add_control_rig("reverse_foot")
    end, heel = (armature.pose.bones[made(armature, f"{n} foot.L")] for n in ("end", "heel"))
    length = open_rig(armature).length
    end.location = np.array([0.0, 0.05, 0.1]) * length
    heel.matrix_basis = Euler((np.radians(20), 0, 0)).to_matrix().to_4x4()
    posed = world_matrices(armature)
    end.matrix_basis.identity()
    heel.matrix_basis.identity()
    store(
        "Lift",
        rotate("knee.L", flex=30),  # as it was seen when the controls were moved
        rotate("elbow.R", flex=40),
        step("translate", end.name, y=0.05, z=0.1),
        step("rotate", heel.name, x=20),
    )
    hand = head(armature, "hand.R")
    ops.apply_command(name="Lift", key=True)
    for bone in ("shin.L", "foot.L", "toe.L", end.name, heel.name):
        assert np.abs(matrix(armature, bone) - posed[armature.pose.bones.find(bone)]).max() < 2e-3
    assert rot.norm(head(armature, "hand.R") - hand) > 0.1
    keyed = {path for path, _ in rig_curves(armature)}
    assert end.path_from_id("location") in keyed and any(heel.name in path for path in keyed)


def test_a_lock_holds_against_a_step_that_names_a_control():
    armature = add_control_rig("three_layers")
    ops.lock_add(bone="foot.L", kind="BOTH")
    before = {side: head(armature, f"foot.{side}") for side in "LR"}
    store("Hop", *(step("translate", made(armature, f"end foot.{s}"), x=0.1) for s in "LR"))
    ops.apply_command(name="Hop")
    assert rot.norm(head(armature, "foot.L") - before["L"]) < 1e-3
    assert rot.norm(head(armature, "foot.R") - before["R"]) > 0.05


def test_a_lock_on_a_control_is_in_that_controls_own_axes():
    armature = add_control_rig("reverse_foot")
    control = made(armature, "end foot.L")
    held, foot = matrix(armature, control), matrix(armature, "foot.L")
    assert np.abs(held - foot).max() > 0.1
    lock = first_release_lock(armature, control, held)
    armature.limbwise_posing.use_live_locks = False
    armature.pose.bones[control].location = (0.02, 0.03, 0.04)
    ops.solve_locks()
    assert np.abs(matrix(armature, "foot.L") - foot).max() < 1e-3
    ops.reach(bone=control, location=held[:3, 3] + (0, -0.1, 0.1), move_locks=True)
    assert lock.location[:] == pytest.approx(held[:3, 3] + (0, -0.1, 0.1), abs=1e-3)


@pytest.mark.parametrize(
    ("control", "part"),
    [
        ("foot_ik.L", "ORG-foot.L"),
        ("spine_fk.001", "ORG-spine.001"),
        ("tweak_spine.001", "ORG-spine.001"),
        ("thigh_tweak.L.001", "ORG-thigh.L"),
    ],
)
def test_a_lock_on_a_control_of_rigify_is_in_its_parts_axes(control, part):
    armature = add_rigify()
    before = matrix(armature, part), head(armature, "DEF-toe.L")
    first_release_lock(armature, control, before[0])
    ops.solve_locks()
    assert np.abs(matrix(armature, part) - before[0]).max() < 1e-3
    assert rot.norm(head(armature, "DEF-toe.L") - before[1]) < 1e-3
