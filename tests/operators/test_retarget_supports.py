"""A body on a wall, on a chair, on its knees or with a prop keeps what it holds and rests on."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.motion.signals import spans
from limbwise.solvers import rotations as rot
from support.data import load, needs_data
from support.exertions import CHAIR, CLIMB, SITTING, climber, marksman, sitter
from support.gestures import HELD, acted, both, pitched
from support.grounds import add_slope, skin_points
from support.takes import LIMBS, path, retarget, take_of

ODD = ["LONG_LIMBS", "SHORT_LIMBS"]


def retargeted(source, build, **options):
    """The target, the report, and what each of the two figures does."""
    target = add_figure(build)
    report = retarget(source, target, **options)
    frames = np.arange(1, report.frame_end + 1)
    skins = [*source.children, *target.children]
    for skin in skins:  # skinning would take most of the time
        skin.hide_viewport = True
    given, got = take_of(source, frames), take_of(target, frames)
    for skin in skins:
        skin.hide_viewport = False
    return target, report, given, got


def fastest_turn(take):
    """Degrees in a frame, of any limb segment."""
    segments = np.array([np.diff([path(take, bone) for bone in limb], axis=0) for limb in LIMBS])
    return np.degrees(rot.angle_between(segments[:, :, 1:], segments[:, :, :-1])).max()


def legs_of(figure):
    return figure.data.bones["thigh.L"].length + figure.data.bones["shin.L"].length


@pytest.mark.parametrize(
    ("build", "style"), [("LONG_LIMBS", {"rounds": 7}), ("SHORT_LIMBS", {"heels": 30})]
)
def test_a_climb_keeps_its_height_and_its_grips(build, style):
    source = climber(**style)
    target, report, given, got = retargeted(source, build)
    gain = np.ptp(path(got, "hips")[:, 2]) * legs_of(source) / legs_of(target)
    assert gain == pytest.approx(CLIMB, abs=0.01)
    assert fastest_turn(got) < fastest_turn(given) + 1
    assert not report.warnings and "Repaired" not in report.notes
    for *_, end in LIMBS:
        for start, stop in spans(rot.norm(np.diff(path(given, end), axis=0)) < 1e-4):
            assert rot.norm(np.ptp(path(got, end)[start + 1 : stop], axis=0)) < 0.01, end


@pytest.mark.parametrize("build", ODD)
def test_a_prop_in_both_hands_keeps_its_aim_and_its_length(build):
    given, got = (
        np.subtract(*(take[h][:, :3, 3] + 0.06 * take[h][:, :3, 1] for h in ("hand.L", "hand.R")))
        for take in retargeted(marksman(), build)[2:]
    )
    assert np.degrees(rot.angle_between(given, got)).max() < 2
    assert np.ptp(rot.norm(got)) < 0.005


def arms_out(at):
    return {bone: np.eye(3) for limb in LIMBS[:2] for bone in limb}


POSTURES = {
    "lying": (both(foot=-60) | {"hips": pitched(-90)}, ("hips", 0.11)),
    "kneeling": (both(thigh=0, shin=95, foot=165), ("shin.L", 0.05)),
    "sitting": (both(thigh=-90, shin=-90, foot=-70) | {"hips": pitched(0)}, ("thigh.L", 0.08)),
}


@pytest.mark.parametrize(
    ("posture", "build"), [("lying", "STOUT"), ("kneeling", "LONG_LIMBS"), ("sitting", "STOUT")]
)
def test_a_body_rests_on_the_floor(posture, build):
    target = add_figure(build)
    retarget(acted(arms_out, *POSTURES[posture]), target)
    bpy.context.scene.frame_set(HELD[0])
    points, bearer = skin_points(target.children), target.pose.bones[POSTURES[posture][1][0]]
    near = rot.norm(points[:, :2] - (target.matrix_world @ bearer.head).xy) < 0.2
    assert points[:, 2].min() > -0.012 and points[near, 2].min() < 0.015


@pytest.mark.parametrize(("degrees", "camber"), [(20, 0), (-15, 12)])
def test_a_body_lies_on_a_slope_as_it_does_on_the_level(degrees, camber):
    source, target = acted(arms_out, *POSTURES["lying"]), add_figure()
    retarget(source, target, ground=add_slope(0).name)
    level, ground = take_of(target, HELD[:1]), add_slope(degrees, camber)
    assert not retarget(source, target, ground=ground.name).warnings
    sloped, normal = take_of(target, HELD[:1]), np.array(ground.data.polygons[0].normal)
    tilt = rot.between(rot.Z, normal * np.sign(normal[2]))
    for bone in ("hips", "chest", "head", "upper_arm.L", "upper_arm.R"):
        wanted, got = tilt @ level[bone][0, :3, 1], sloped[bone][0, :3, 1]
        assert np.degrees(rot.angle_between(wanted, got)) < 3, bone


def test_a_body_that_only_kneels_stays_plumb_on_a_slope():
    source, target = acted(arms_out, *POSTURES["kneeling"]), add_figure()
    retarget(source, target, ground=add_slope(20).name)
    given, got = (take_of(each, HELD[:1])["chest"][0, :3, 1] for each in (source, target))
    assert np.degrees(rot.angle_between(given, got)) < 8


@needs_data
def test_short_arms_reach_the_floor_by_the_back_and_not_by_splaying_a_knee():
    source, target = load("kneel.fbx"), load("rocketbox_female_biped.fbx")
    retarget(source, target)
    given, got = (take_of(each, [5]) for each in (source, target))
    thighs = [
        path(take, knee) - path(take, hip)
        for take, hip, knee in (
            (given, "thigh_l", "calf_l"),
            (got, "Bip01 L Thigh", "Bip01 L Calf"),
        )
    ]
    assert np.degrees(rot.angle_between(*thighs)) < 20
    assert path(got, "Bip01 L Hand")[0, 2] < 0.12


def seat_height(figure):
    bpy.context.scene.frame_set(int(SITTING.mean()))
    points = skin_points(figure.children)
    off = np.abs(points - figure.matrix_world @ figure.pose.bones["hips"].head)
    return points[(off < (0.16, 0.12, 0.25)).all(axis=1), 2].min()


@pytest.mark.parametrize(
    ("build", "paths"), [("LONG_LIMBS", "hand_paths"), ("SHORT_LIMBS", "foot_paths")]
)
def test_with_world_paths_it_sits_on_the_chair(build, paths):
    source = sitter()
    target, report, given, got = retargeted(source, build, path_space="WORLD", **{paths: 1})
    assert seat_height(target) == pytest.approx(seat_height(source), abs=0.015)
    hip = path(got, "thigh.L")[SITTING]
    assert np.abs(hip[:, 1:] - (path(given, "thigh.L")[SITTING[0], 1], CHAIR)).max() < 0.015
    assert fastest_turn(got) < 7 and not report.warnings
    hangs = path(got, "foot.L")[SITTING, 2].min() > 0.15
    assert hangs == ("feet hang" in report.notes) == (build == "SHORT_LIMBS")
    assert path(got, "foot.L")[[0, -1], 2].max() < 0.085


def test_a_squat_is_no_chair():
    got = retargeted(sitter(back=0.25, lean=40), "SHORT_LIMBS", path_space="WORLD", foot_paths=1)[3]
    assert path(got, "thigh.L")[SITTING, 2].max() < 0.4
