from pathlib import Path

import bpy
import numpy as np
import pytest
from limbwise.body.masses import masses_of
from limbwise.bridge.posing import locks, reaching
from limbwise.bridge.posing.lock_specs import read_ranges
from limbwise.bridge.posing.pose_status import read_status
from limbwise.bridge.posing.poser import RigPoser
from limbwise.bridge.rig import open_rig
from limbwise.bridge.versions import set_selected
from limbwise.motion.locks.spec import strength
from mathutils import Vector
from support import arms
from support.posing import FEET, SOLVERS, changed_bones, gap, heads, numbers, posed_figure, reach
from support.scenes import activate, editing, head

SAMPLE = Path(__file__).parents[1] / "samples" / "locks_v1.blend"
add = bpy.ops.limbwise.lock_add


def bent_figure():
    figure = posed_figure(FEET)
    reach("hips", (0, 0.05, 0.85))
    reach("hand.L", (0.2, -0.3, 1.1))
    reach("hand.R", (-0.1, -0.3, 1.1))
    return figure


def test_toggling_a_lock_a_hundred_times_moves_nothing():
    figure = bent_figure()
    before = numbers(figure)
    for bone in figure.pose.bones:
        set_selected(bone, bone.name in ("hand.L", "head"))
    for turn in range(100):
        bpy.ops.limbwise.lock_toggle(kind="POSITION" if turn % 4 else "BOTH")
        assert len(figure.limbwise_locks) == (2 if turn % 2 else 4)
        if turn % 10 == 0:
            figure.limbwise_locks[0].mute = not turn % 20
            bpy.ops.limbwise.solve_locks()
    assert (numbers(figure) == before).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_locks_outrank_the_goal(solver):
    figure = posed_figure(FEET)
    planted = heads(figure, FEET)
    [warning] = reaching.reach(figure, "hips", (0.9, 0, 1.5), None, solver=solver)
    assert "off by" in warning and "locks" in warning
    assert np.abs(heads(figure, FEET) - planted).max() < 3e-4
    assert head(figure, "hips")[0] > 0.2


def test_a_locked_bone_stays_unless_its_locks_are_moved_with_it():
    figure = posed_figure(FEET)
    planted, goal = head(figure, "foot.L"), (0.1, -0.3, 0.3)
    [warning] = reaching.reach(figure, "foot.L", goal, None)
    assert "It is locked" in warning and gap(figure, "foot.L", planted) < 1e-4
    reach("foot.L", goal, move_locks=True)
    reach("hips", (0, -0.1, 0.8))
    assert gap(figure, "foot.L", goal) < 1e-4


@pytest.mark.parametrize(
    "kind", ["POSITION", "ORIENTATION", "PLANE", "LINE", "AIM", "ATTACH", "FLOOR"]
)
def test_each_kind_holds_what_it_says_and_no_more(kind):
    figure = bent_figure()
    hand, other = figure.pose.bones["hand.L"], figure.pose.bones["hand.R"]
    add(bone="hand.L", kind=kind, target_bone="hand.R" if kind == "ATTACH" else "")
    was, on_other = hand.matrix.copy(), other.matrix.inverted() @ hand.head
    sight = Vector(figure.limbwise_locks[-1].location)
    reach("head", head(figure, "head") + (0.08, -0.1, -0.12), chain="BODY")
    if kind == "ATTACH":
        reach("hand.R", (-0.05, -0.35, 1.2))
    shift = np.abs(hand.head - was.translation)
    turn = hand.matrix.to_quaternion().rotation_difference(was.to_quaternion()).angle
    held, free = {
        "POSITION": (shift.max(), turn),
        "ORIENTATION": (turn / 10, shift.max()),
        "PLANE": (shift[2], shift[:2].max()),
        "LINE": (shift[:2].max(), shift[2]),
        "AIM": ((sight - hand.head).normalized().cross(hand.y_axis).length, shift.max()),
        "ATTACH": ((other.matrix @ on_other - hand.head).length, shift.max()),
        "FLOOR": (was.translation.z - hand.head.z, shift.max()),
    }[kind]
    assert held < 2e-4 and free > 5e-3


def test_either_of_two_clasped_hands_leads_the_other():
    figure = bent_figure()
    add(bone="hand.L", kind="ATTACH", target_bone="hand.R")
    for hand in ("hand.L", "hand.R"):
        before = heads(figure, ("hand.L", "hand.R"))
        goal = head(figure, hand) + (0, 0, 0.15)
        reach(hand, goal)
        after = heads(figure, ("hand.L", "hand.R"))
        assert gap(figure, hand, goal) < 1e-4 and (after - before)[:, 2].min() > 0.03
        assert np.linalg.norm(np.subtract(*after)) == pytest.approx(0.3, abs=1e-3)


def test_a_floor_lets_go_upward():
    figure = bent_figure()
    add(bone="hand.L", kind="FLOOR")
    reach("hand.L", (0.3, -0.3, 0.9))
    assert gap(figure, "hand.L", (0.3, -0.3, 1.1)) < 1e-3
    reach("hand.L", (0.3, -0.3, 1.4))
    assert gap(figure, "hand.L", (0.3, -0.3, 1.4)) < 2e-4


def test_balance_keeps_the_centre_of_mass_over_the_locked_feet():
    def lean(figure):
        poser = RigPoser(open_rig(figure))
        return masses_of(poser.rig.skeleton, poser.rig.body).centre(poser.world)[0]

    goal, leans = (0.2, -0.95, 1.1), []
    for balanced in (False, True):
        figure = posed_figure(FEET)
        if balanced:
            add(kind="BALANCE")
        reach("hand.L", goal, chain="BODY")
        assert gap(figure, "hand.L", goal) < 1e-3
        leans.append(lean(figure)[1] - head(figure, "toe.L")[1])
    assert leans[0] < -0.04 < leans[1]
    figure = posed_figure(FEET[:1])
    add(kind="BALANCE")
    bpy.ops.limbwise.solve_locks()
    assert abs(lean(figure)[0] - head(figure, "foot.L")[0]) < 0.03


def test_keep_out_stops_a_hand_at_the_chest():
    figure = bent_figure()
    add(bone="hand.L", kind="KEEP_OUT")
    inside = head(figure, "chest") + (0.03, 0, 0)
    [warning] = reaching.reach(figure, "hand.L", inside, None)
    assert 0.08 < gap(figure, "hand.L", inside) < 0.25
    with pytest.raises(RuntimeError, match="hand or arm"):
        add(bone="foot.L", kind="KEEP_OUT")


def test_conflicting_locks_settle_by_weight_and_stay():
    figure = bent_figure()
    figure.limbwise_posing.use_live_locks = False
    start = head(figure, "hand.L")
    add(bone="hand.L", kind="POSITION", weight=3)
    add(bone="hand.L", kind="POSITION", weight=1)
    figure.limbwise_locks[-1].location = start + (0.2, 0, 0)
    assert len(reaching.solve_locks(figure)) == 2
    assert gap(figure, "hand.L", start + (0.05, 0, 0)) < 2e-4
    settled = numbers(figure)
    for _ in range(3):
        bpy.ops.limbwise.solve_locks()
    assert (numbers(figure) == settled).all()
    reach("hips", (0, 0, 0.8))
    assert gap(figure, "hips", (0, 0, 0.8)) < 2e-4
    assert gap(figure, "hand.L", start + (0.05, 0, 0)) < 5e-4


def test_a_lock_is_served_only_by_its_own_joints():
    figure = bent_figure()
    add(bone="hand.R", chain="BODY")
    add(bone="hand.L", kind="POSITION", chain="BASE", base="upper_arm.L")
    before, figure.limbwise_locks[-1].location = numbers(figure), (2, 0, 1)
    [warning] = reaching.solve_locks(figure)
    assert "'hand.L' is off by" in warning
    assert changed_bones(figure, before) == {"upper_arm.L", "forearm.L"}
    assert [lock.met for lock in read_status(figure).locks.values()] == [True, True, True, False]


def test_locks_survive_renames_and_saving_and_a_deleted_bone_is_flagged(tmp_path):
    figure = posed_figure(FEET)
    planted, name = head(figure, "foot.L"), figure.name
    figure.data.bones["foot.L"].name = "swap"
    figure.data.bones["hand.L"].name = "foot.L"
    with editing(figure) as bones:
        bones["swap"].name = "left paw"
        bones.remove(bones["foot.R"])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "locks.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "locks.blend"))
    figure = bpy.data.objects[name]
    activate(figure)
    kept, lost = figure.limbwise_locks
    assert (kept.bone, kept.problem()) == ("left paw", "")
    assert "'foot.R' is gone" in lost.problem()
    [warning] = reaching.reach(figure, "hips", (0, 0, 0.8), None)
    assert "'foot.R' was left out" in warning and gap(figure, "left paw", planted) < 1e-4


def test_the_first_stored_form_opens_and_a_newer_one_is_refused():
    bpy.ops.wm.open_mainfile(filepath=str(SAMPLE))
    arm = bpy.data.objects["Arm"]
    activate(arm)
    held, timed = arm.limbwise_locks
    assert (held.version, held.bone, held.kind, held.chain, held.base) == (
        1,
        "grip",
        "POSITION",
        "BASE",
        "upper",
    )
    assert (held.target.name, held.weight, arm.limbwise_posing.solver) == ("Handle", 2, "CCD")
    assert (timed.label, timed.kind, timed.mute, timed.is_plant) == ("Table", "PLANE", True, False)
    assert [(r.frame_start, r.frame_end, r.ease_in, r.ease_out) for r in timed.ranges] == [
        (10, 20, 2, 3)
    ]
    assert not reaching.solve_locks(arm) and gap(arm, "grip", (0.1, 0.4, 0.2)) < 1e-4
    held.version = 2
    assert "newer Limbwise" in reaching.solve_locks(arm)[0]


def test_a_timed_lock_counts_only_on_its_frames():
    figure = posed_figure(FEET[:1])
    span = figure.limbwise_locks[0].ranges.add()
    span.frame_start, span.frame_end, span.ease_in, span.ease_out = 10, 20, 1, 0
    ramp = strength(read_ranges(figure.limbwise_locks[0]), np.array([8, 9, 10, 20, 21]))
    assert ramp.tolist() == [0, 0.5, 1, 1, 0]
    reach("hips", (0, 0, 0.8))
    assert head(figure, "foot.L")[2] < 0
    bpy.context.scene.frame_set(10)
    bpy.ops.limbwise.solve_locks()
    assert head(figure, "foot.L")[2] == pytest.approx(0.08, abs=1e-3)


def test_a_target_moves_to_the_cursor_an_empty_and_back_to_the_bone():
    figure = bent_figure()
    add(bone="hand.L")
    bpy.context.scene.cursor.location = place = (0.3, -0.3, 1.2)
    bpy.ops.limbwise.lock_target(to="CURSOR")
    assert gap(figure, "hand.L", place) < 1e-4
    before, lock = numbers(figure), figure.limbwise_locks[-1]
    bpy.ops.limbwise.lock_target(to="EMPTY")
    assert (numbers(figure) == before).all()
    lock.target.location.z += 0.1
    assert gap(figure, "hand.L", (0.3, -0.3, 1.3)) < 1e-4
    lock.mute = True
    reach("hand.L", place)
    bpy.ops.limbwise.lock_target(to="BONE")
    assert np.allclose(lock.location, (0, 0, -0.1), atol=1e-4)


def test_a_target_follows_another_characters_bone():
    partner = arms.straight_chain({"rail": 1})
    partner.location = (0.2, -1, 1.1)
    figure = bent_figure()
    add(bone="hand.L", kind="POSITION", target=partner.name, target_bone="rail")
    start = head(figure, "hand.L")
    partner.data.bones["rail"].name = "bar"
    partner.pose.bones["bar"].location.x = 0.1
    assert gap(figure, "hand.L", start + (0.1, 0, 0)) < 1e-4


def test_the_list_is_edited_and_a_failed_add_leaves_it_as_it_was(monkeypatch):
    figure = posed_figure([*FEET, "head"])
    bpy.ops.limbwise.lock_move(direction="UP")
    bpy.ops.limbwise.lock_remove(index=0)
    for options, words in (
        ({"bone": "paw"}, "no bone"),
        ({"bone": "head", "kind": "ATTACH"}, "two bones"),
    ):
        for bone in figure.pose.bones:
            set_selected(bone, False)
        with pytest.raises(RuntimeError, match=words):
            add(**options)
    monkeypatch.setattr(locks, "capture", lambda *_: 1 / 0)
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        bpy.ops.limbwise.lock_toggle(bone="hand.L")
    assert [lock.bone for lock in figure.limbwise_locks] == ["head", "foot.R"]
    bpy.ops.limbwise.lock_clear()
    assert not bpy.ops.limbwise.solve_locks.poll()
