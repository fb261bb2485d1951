"""A cycle whose last pose equals its first is retargeted without a seam."""

import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from support import takes
from support.loops import joints_of, lapped, pose_seam, speed_seam, walk_cycle
from support.takes import bare_figure, retarget, take_of


@pytest.mark.parametrize(
    ("period", "fps", "options"),
    [
        (24, 24, {}),
        (55, 60, {}),  # solved on every second frame, which does not repeat
        (24, 24, {"root_motion": "OBJECT", "root_turn": True}),
    ],
)
def test_a_travelling_cycle_has_no_seam_and_stays_planted(period, fps, options):
    source, frames = walk_cycle(period, fps), np.arange(1, period + 2)
    given, target = take_of(source, frames), add_figure("SHORT_LIMBS")
    report = retarget(source, target, **options)
    got = take_of(target, frames)
    assert report.frame_end == period + 1 and not report.warnings
    assert pose_seam(joints_of(got)) < 2e-5
    assert speed_seam(joints_of(got)) < 1.2 * max(speed_seam(joints_of(given)), 1)
    assert takes.stance_slide(lapped(given), lapped(got)) < 1e-3
    assert abs(np.ptp(takes.path(got, "hips")[[0, -1], 2])) < 1e-5


def test_a_cycle_in_place_comes_back_to_its_spot():
    source, target = walk_cycle(path="IN_PLACE"), bare_figure("LONG_LIMBS")
    retarget(source, target)
    joints = joints_of(take_of(target, np.arange(1, 26)))
    assert np.abs(joints[-1] - joints[0]).max() < 2e-5


def test_taking_the_travel_away_and_changing_the_rate_keep_the_loop():
    source, target = walk_cycle(25), bare_figure("LONG_LIMBS")
    report = retarget(source, target, root_motion="IN_PLACE", output_rate=30)
    joints = joints_of(take_of(target, [1, report.frame_end]))
    assert report.frame_end == 32 and np.abs(joints[-1] - joints[0]).max() < 2e-5


def test_one_lap_is_the_middle_of_many():
    """So nothing of the lap depends on where it was cut."""
    source, target = walk_cycle(), bare_figure("SHORT_LIMBS")
    retarget(source, target)
    lap = joints_of(take_of(target, np.arange(1, 26)))
    source = walk_cycle(laps=5)
    retarget(source, target, use_frame_range=True, frame_start=1, frame_end=115)
    middle = joints_of(take_of(target, np.arange(49, 74)))
    assert np.abs(lap - lap[0, 0] - (middle - middle[0, 0])).max() < 0.003
