"""A flat capture, retargeted onto a mesh."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.solvers import rotations as rot
from support import takes
from support.grounds import add_ground, add_slope, add_stairs, lowest_clearances
from support.takes import bare_figure, path, retarget, take_of, walker

FRAMES = np.arange(1, 97)


def flat_footed(take, side):
    """The frames on which neither heel nor toe moves."""
    moves = [rot.norm(np.diff(path(take, f"{b}.{side}"), axis=0)) for b in ("foot", "toe")]
    still = np.max(moves, axis=0) < 2e-4
    return np.flatnonzero(still[1:] & still[:-1]) + 1


@pytest.mark.parametrize(("degrees", "camber", "use_ik"), [(-12, 8, False), (15, 0, True)])
def test_soles_lie_on_a_slope_and_stay_planted(degrees, camber, use_ik):
    source, target = walker(), add_figure("LONG_LIMBS", use_ik=use_ik)
    ground, rest = add_slope(degrees, camber), takes.rest_of(target)
    report = retarget(source, target, ground=ground.name)
    given, got = take_of(source), take_of(target)
    assert not report.warnings and takes.stance_slide(given, got) < 2e-3
    normal = np.array(ground.data.polygons[0].normal)
    normal *= np.sign(normal[2])
    for side in "LR":
        rows, foot = flat_footed(given, side), f"foot.{side}"
        sole = got[foot][rows, :3, :3] @ rest[foot][2, :3]
        assert np.degrees(rot.angle_between(sole, normal)).max() < 2
        assert np.abs(path(got, foot)[rows] @ normal - rest[foot][2, 3]).max() < 0.005
    assert np.abs(lowest_clearances(target.children[:1], ground, takes.FRAMES[::4])).max() < 0.01


def test_a_flat_walk_goes_up_and_down_stairs_on_whole_treads():
    source, target = walker(frame_end=len(FRAMES)), add_figure()
    ground = add_stairs(start=1.0, tread=0.45, riser=0.14, count=3, landing=1.0)
    report = retarget(source, target, ground=ground.name)
    given, got = take_of(source, FRAMES), take_of(target, FRAMES)
    assert not report.warnings and takes.stance_slide(given, got) < 3e-3
    assert (path(got, "hips") - path(given, "hips"))[:, 2].max() == pytest.approx(0.42, abs=0.04)
    for side in "LR":
        treads = (path(got, f"foot.{side}")[flat_footed(given, side), 2] - 0.08) / 0.14
        assert np.abs(treads - treads.round()).max() < 0.04
    assert lowest_clearances(target.children, ground, FRAMES).min() > -0.01


def test_a_capture_that_climbs_the_same_slope_does_not_climb_twice():
    ground = add_slope(15)
    source, target = walker(ground=ground.name), bare_figure()
    retarget(source, target, ground=ground.name)
    assert (
        takes.worst_distance(take_of(source), take_of(target), ["hips"])
        < 0.1
        < path(take_of(source), "foot.L")[-1, 2] / 4
    )


def test_past_the_meshs_edge_it_walks_on_level_and_says_so():
    source, target = walker(), bare_figure()
    report = retarget(source, target, ground=add_ground([(-1, 0.3), (1, 0.3)]).name)
    assert "no ground under frames" in report.warnings
    rise = path(take_of(target), "hips") - path(take_of(source), "hips")
    assert np.abs(rise[:, 2] - 0.3).max() < 0.01


@pytest.mark.parametrize(
    ("name", "cause"),
    [("Ground", "nowhere under"), ("Source", "not a mesh"), ("Gone", "no object named 'Gone'")],
)
def test_a_ground_that_is_of_no_use_changes_nothing(name, cause):
    source, target = walker(), bare_figure()
    add_ground([(50, 0), (60, 0)])
    with pytest.raises(RuntimeError, match=cause):
        retarget(source, target, ground=name)
    assert not target.animation_data and len(bpy.data.actions) == 1
