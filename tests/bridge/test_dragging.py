import bpy
import numpy as np
import pytest
from limbwise.bridge.posing import reaching
from limbwise.bridge.posing.dragging import Drag
from limbwise.solvers import rotations as rot
from support import arms
from support.posing import FEET, SOLVERS, changed_bones, gap, heads, numbers, posed_figure
from support.scenes import head


def follow(drag, path):
    """(steps, bones, 3) heads."""
    places = []
    for place in path:
        drag.pull.follow(place)
        places.append(drag.pull.world().heads[0])
    return np.array(places)


@pytest.mark.parametrize(("solver", "chain"), [("NLP", "BODY"), *((s, "LIMB") for s in SOLVERS)])
def test_a_drag_is_smooth_keeps_the_locks_and_comes_home(solver, chain):
    figure = posed_figure(FEET)
    drag = Drag(figure, "hand.L", chain=chain, solver=solver)
    start, feet = drag.pull.world().heads[0], [drag.poser.rig.index(foot) for foot in FEET]
    out = np.linspace(drag.pull.origin, (0.15, -0.6, 0.9), 25)
    places = follow(drag, [*out[1:], *out[-2::-1]])
    assert np.abs(places[:, feet] - start[feet]).max() < 3e-4
    assert rot.norm(np.diff(places, axis=0)).max() < 0.13
    assert rot.norm(places[23, drag.pull.bone] - out[-1]) < (
        0.25 if chain == "LIMB" or solver != "NLP" else 1e-3
    )
    assert np.abs(places[-1] - start).max() < 1e-3


def test_circling_does_not_wring_the_arm_and_a_still_pointer_moves_nothing():
    drag = Drag(posed_figure(), "hand.L", grab=(0, 0.05, 0))
    drag.move(np.array((0.55, -0.35, 1.4)) - drag.pull.origin, far=True)
    turn = np.linspace(0, 2 * np.pi, 30)[1:]
    lap = np.column_stack([0.35 + 0.2 * np.cos(turn), np.full(29, -0.35), 1.4 + 0.2 * np.sin(turn)])
    ends = [follow(drag, lap)[-1] for _ in range(4)]
    assert np.abs(ends[3] - ends[2]).max() < 0.005
    still = follow(drag, [lap[-1]] * 5)
    assert np.ptp(still[1:], axis=0).max() < 1e-3


def test_legs_pulled_straight_do_not_jitter():
    drag = Drag(posed_figure(FEET), "hips")
    places = follow(
        drag, np.linspace(drag.pull.origin - (0, 0, 0.02), drag.pull.origin + (0.3, 0, 0.3), 40)
    )
    assert np.abs(np.diff(places[10:], n=2, axis=0)).max() < 0.004


def test_a_tail_curls_towards_the_pointer_in_one_plane():
    tail = arms.straight_chain({f"tail{index}": 0.1 for index in range(12)})
    drag = Drag(tail, "tail11", grab=(0, 0.1, 0))
    drag.move((0.5, -0.6, 0), far=True)
    assert not drag.finish()
    angles = [bone.rotation_quaternion.angle for bone in tail.pose.bones]
    assert max(angles) < 0.6 and np.abs(heads(tail, tail.pose.bones.keys())[:, 2]).max() < 1e-4


def test_the_wheel_walks_the_chain_from_the_bone_to_the_body():
    figure = posed_figure()
    before, drag = numbers(figure), Drag(figure, "hand.L", grab=(0, 0.05, 0))
    drag.move((-0.3, -1.0, -0.3), far=True)
    drag.lengthen(1)
    assert drag.chain_settings == ("BASE", "upper_chest")
    drag.lengthen(9)
    assert drag.chain_settings[0] == "BODY" and any(figure.pose.bones["hips"].location)
    drag.lengthen(-99)
    drag.finish()
    assert changed_bones(figure, before) == {"hand.L"}


def test_the_operator_repeats_a_drag_and_a_failure_restores_everything(monkeypatch):
    figure = posed_figure(FEET)
    start = head(figure, "hips")
    bpy.ops.limbwise.drag(
        bone="hips", translation=(0, 0.1, -0.3), use_rotation=True, rotation=(0.4, 0, 0)
    )
    assert gap(figure, "hips", start + (0, 0.1, -0.3)) < 1e-4
    assert figure.pose.bones["hips"].rotation_quaternion.angle == pytest.approx(0.4, abs=1e-3)
    before, target = numbers(figure), figure.limbwise_locks[0].location.copy()
    monkeypatch.setattr(reaching, "auto_key", lambda *_: 1 / 0)
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        bpy.ops.limbwise.drag(bone="foot.L", translation=(0, -0.1, 0.1), move_locks=True)
    assert (numbers(figure) == before).all() and figure.limbwise_locks[0].location == target
