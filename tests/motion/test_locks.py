"""Every kind of lock, from its record alone."""

from dataclasses import replace

import numpy as np
import pytest
from limbwise.motion.locks.goals import BUILDERS, lock_chains
from limbwise.motion.locks.kinds import FIELDS, KINDS
from limbwise.motion.locks.spec import FrameRange, strength
from limbwise.motion.posing.reach import Effector, PullOptions, reach
from limbwise.motion.posing.status import pose_status
from limbwise.solvers.chain import Chain
from limbwise.solvers.errors import LimbwiseError
from support.characters import character, lock, place, poser, rest_pose

FIGURE = character()
REST = rest_pose(FIGURE)


def test_the_table_is_whole():
    assert set(BUILDERS) == set(FIELDS) == {held for k in KINDS.values() for held in k.holds}
    assert sorted(kind.number for kind in KINDS.values()) == list(range(len(KINDS)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_lock_moves_nothing_is_drawn_and_holds_while_the_hips_move(kind):
    role = "hand.L" if kind in ("KEEP_OUT", "ATTACH") else "foot.L"
    other = FIGURE.body.bone("head") if KINDS[kind].space == "BONE" else None
    posing = poser(FIGURE, REST, [lock(FIGURE, REST, role, kind, other=other, index=0)])
    assert posing.begin().moved() == ([], [])
    status = pose_status(posing, REST, posing.world, None, Chain())
    assert status.locks[0].met and status.locks[0].strokes

    hips = Effector(FIGURE.body.bone("hips"))
    goal = place(FIGURE, REST, "hips") + (0.02, -0.03, -0.15)
    solved = reach(posing, hips, goal, None, "ALL", PullOptions())
    assert solved.reached and solved.locks[0].reached


def test_a_target_that_is_not_a_number_is_refused():
    spec = replace(lock(FIGURE, REST, "foot.L"), location=np.array([np.nan, 0, 0]))
    with pytest.raises(LimbwiseError, match="not a number"):
        poser(FIGURE, REST, [spec])


def test_clasped_hands_both_give_and_the_hips_do_not():
    spec = lock(FIGURE, REST, "hand.L", "ATTACH", other=FIGURE.body.bone("hand.R"))
    chain, reserve = lock_chains(spec, FIGURE)
    assert {FIGURE.body.bone(f"forearm.{side}") for side in "LR"} <= chain.bones
    assert reserve.turns and not reserve.slides


def test_strength_eases_outside_a_range_and_is_full_without_one():
    frames = np.array([8, 9, 10, 20, 21])
    assert strength([FrameRange(10, 20, 1, 0)], frames).tolist() == [0, 0.5, 1, 1, 0]
    assert strength([], frames).tolist() == [1] * 5
