"""Damaged capture comes out as the clean one would, and clean capture is left alone."""

from dataclasses import dataclass

import numpy as np
import pytest
from limbwise.body.feet import foot_paths, foot_points
from limbwise.body.surface import Surface
from limbwise.motion.ground import MeshGround
from limbwise.motion.repair.options import RepairOptions
from limbwise.motion.repair.repairs import repair
from limbwise.motion.walk.generate import WalkOptions, generate_walk
from limbwise.motion.whole_body.travel import move_body, turn_body
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward, place
from limbwise.solvers.skeleton import Pose
from limbwise.solvers.tasks import finish
from support import damage
from support.characters import character
from support.damage import RATE, pelvis, seconds
from support.surfaces import retargeted

FRAMES = 100


@pytest.fixture(scope="module")
def body():
    return character().body


def walk(body, **options):
    options = WalkOptions(frame_end=FRAMES, rate=RATE, **options)
    return finish(generate_walk(Surface(body), Pose.at_rest(len(body.skeleton)), options)).pose


@pytest.fixture(scope="module")
def clean(body):
    return walk(body)


@dataclass
class Result:
    pose: Pose
    repairs: list
    soles: np.ndarray  # (frames, points, 3): the ground under each heel and toe
    pelvis: np.ndarray


def result_of(body, pose, **options):
    target = character("LONG_LIMBS").body
    result = retargeted(body, pose.copy(), Surface(target), use_touch=False, **options)
    repairs = [note for note in result.report.notes if note.startswith("Repaired")]
    return Result(result.pose, repairs, soles(target, result.pose), pelvis(target, result.pose))


def soles(body, pose):
    points = foot_points(body)
    paths = foot_paths(points, forward(body.skeleton, pose))
    return paths - np.array([point.height for point in points])[:, None] * rot.Z


def foot_speeds(paths):
    """(frames - 1, feet): of each foot's stiller point."""
    return rot.norm(np.diff(paths, axis=0)).reshape(len(paths) - 1, 2, 2).min(axis=2) * RATE


def stance(body, pose):
    still = foot_speeds(soles(body, pose)) < 0.02
    return still & np.roll(still, 1, axis=0) & np.roll(still, -1, axis=0)


def repairs_of(body, pose):
    return repair(body, pose.copy(), forward(body.skeleton, pose), RATE, RepairOptions()).notes


def shake(pose):
    return np.abs(np.diff(pose.rotation, n=2, axis=0)).mean()


@pytest.mark.parametrize(
    ("spoil", "word", "switch"),
    [
        (damage.jitter, "jitter", "repair_jitter"),
        (damage.glitches, "5 wild frames", "repair_glitches"),
        (damage.skate, "travel", "repair_travel"),
        (damage.fall_short, "travel", "repair_travel"),
        (damage.rise, "drifted", "repair_drift"),
        (damage.wander, "drifted", "repair_drift"),
        (damage.tilt, "tilted by 5 degrees", "repair_tilt"),
    ],
)
def test_a_repair_is_named_plants_the_feet_and_has_a_switch(body, clean, spoil, word, switch):
    spoiled = clean.copy()
    spoil(body, spoiled)
    truth, result, down = result_of(body, clean), result_of(body, spoiled), stance(body, clean)
    assert len(result.repairs) == 1 and word in result.repairs[0]
    assert foot_speeds(result.soles)[down].mean() < 0.01
    heights = result.soles[1:, :, 2].reshape(-1, 2, 2).min(axis=2)
    assert np.abs(heights[down]).mean() < 0.005 and heights.min() > -0.01
    assert shake(result.pose) < 1.5 * shake(truth.pose)
    travels = [rot.norm(each.pelvis[-1] - each.pelvis[0]) for each in (result, truth)]
    assert travels[0] == pytest.approx(travels[1], rel=0.05)
    assert not any(word in note for note in result_of(body, spoiled, **{switch: False}).repairs)


def test_a_sharp_move_stays_sharp_when_jitter_is_smoothed(body, clean):
    punching, elbow = clean.copy(), body.bone("forearm.L")
    bend = np.radians(90) * np.clip((np.arange(FRAMES) - 50) / 2, 0, 1)
    punching.rotation[:, elbow] = rot.about(body.hinge("forearm.L"), bend)
    damage.jitter(body, punching)
    assert repair(body, punching, forward(body.skeleton, punching), RATE, RepairOptions()).notes
    angles = np.degrees(rot.to_vector(punching.rotation[:, elbow]) @ body.hinge("forearm.L"))
    assert angles[52] - angles[50] > 80 and np.abs(angles[10:40]).max() < 2


@pytest.mark.parametrize(
    "ground",
    [
        lambda x, y, z: 0.0,
        lambda x, y, z: -0.05 * y,
        lambda x, y, z: -0.09 * y,
        lambda x, y, z: 0.09 * y,
        lambda x, y, z: 0.18 * y,
        lambda x, y, z: 0.15 * np.floor(-y / 0.35),
        lambda x, y, z: 0.18 * (-y < 2.8),
    ],
    ids=["level", "gentle", "up", "down", "steep", "stairs", "kerb"],
)
def test_real_ground_keeps_its_height(body, ground):
    pose = walk(body, ground=MeshGround(ground))
    result, scale = result_of(body, pose), character("LONG_LIMBS").body.leg_length / body.leg_length
    climbs = [
        path[:, 2] - path[:20, 2].mean() for path in (scale * pelvis(body, pose), result.pelvis)
    ]
    assert not result.repairs and np.abs(climbs[0] - climbs[1]).max() < 0.04


def test_what_an_animator_meant_is_not_repaired(body, clean):
    on_twos = clean.of_frames(np.arange(FRAMES) // 2 * 2)
    gliding = clean.of_frames(np.zeros(FRAMES, int))
    move_body(body, gliding, -1.5 * seconds(gliding) * rot.Y)
    hovering = Pose.at_rest(len(body.skeleton), FRAMES)
    move_body(body, hovering, (0.5 + 0.15 * np.sin(1.5 * seconds(hovering))) * rot.Z)
    air_walking = clean.copy()
    damage.pin_hips(body, air_walking)
    move_body(body, air_walking, 0.6 * rot.Z)
    for pose in (air_walking, on_twos, gliding, hovering, walk(body, in_place=True)):
        assert not repairs_of(body, pose)


def test_a_walk_whose_hips_never_move_stands_on_the_ground_and_travels_if_asked(body, clean):
    pinned = clean.copy()
    damage.pin_hips(body, pinned)
    lowest = [
        result_of(body, pinned, repair_height=on, use_contacts=False).soles[..., 2].min(axis=1)
        for on in (False, True)
    ]
    assert np.ptp(lowest[1]) < np.ptp(lowest[0]) / 2
    result = result_of(body, pinned)
    assert "never moved" in result.repairs[0] and np.ptp(result.pelvis[:, 1]) < 0.1
    assert np.abs(result.soles[..., 2].min(axis=1)).max() < 0.01
    asked, truth = result_of(body, pinned, travel_from_steps=True), result_of(body, clean)
    assert np.ptp(asked.pelvis[:, 1]) == pytest.approx(np.ptp(truth.pelvis[:, 1]), rel=0.05)
    assert foot_speeds(asked.soles)[stance(body, clean)].mean() < 0.01


def test_quick_steps_that_dip_under_the_floor_are_all_planted_on_it(body):
    quick = walk(body, speed=1.9)
    dipping = quick.copy()
    move_body(body, dipping, -0.25 * np.exp(-(((seconds(quick) - 1.7) / 0.5) ** 4)) * rot.Z)
    result, down = result_of(body, dipping), stance(body, quick)
    assert "dipped" in result.repairs[0] and foot_speeds(result.soles)[down].mean() < 0.01
    heights = result.soles[1:, :, 2].reshape(-1, 2, 2).min(axis=2)
    assert np.abs(heights[down]).mean() < 0.005 and heights.min() > -0.01


@pytest.mark.parametrize("period", [2.0, 7.0, 30.0])
def test_a_creeping_foot_is_never_faster_than_in_the_source(body, period):
    pose = Pose.at_rest(len(body.skeleton), 240)
    time = seconds(pose)
    turn_body(body, pose, rot.about(rot.Y, 0.04 * np.sin(2 * time[:, 0])), np.zeros(3))
    speed = 0.075 + 0.035 * np.sin(2.3 * time)
    way = np.hstack([np.cos(6.3 * time / period), np.sin(6.3 * time / period), 0 * time])
    move_body(body, pose, np.cumsum(speed * way, axis=0) / RATE)
    made = foot_speeds(result_of(body, pose).soles[..., :2])
    scale = character("LONG_LIMBS").body.leg_length / body.leg_length
    assert made.max() < 1.05 * scale * foot_speeds(soles(body, pose)[..., :2]).max()


def aloft(body, height, pitch=0.0, speed=0.0):
    """Stretched out, toes pointed, and bobbing."""
    pose = Pose.at_rest(len(body.skeleton), 48)
    for side in "LR":
        pointed = body.rotation_for(f"foot.{side}", rot.about(rot.X, np.radians(55)))
        pose = place(body.skeleton, pose, {body.bone(f"foot.{side}"): pointed})[0]
    turn_body(body, pose, rot.about(rot.X, pitch), pelvis(body, pose)[0])
    time = seconds(pose)
    wanted = (height + 0.03 * np.sin(3 * time)) * rot.Z - speed * time * rot.Y
    move_body(body, pose, wanted - pelvis(body, pose))
    return pose


@pytest.mark.parametrize(
    ("height", "pitch", "speed"),
    [(0.61, np.pi / 2, 0), (1.4, np.pi / 2, 4), (1.35, 0, 0)],
    ids=["swims", "flies", "hangs"],
)
def test_a_clip_off_its_feet_keeps_its_height_and_its_attitude(body, height, pitch, speed):
    pose, target = aloft(body, height, pitch, speed), character("LONG_LIMBS").body
    result = retargeted(body, pose.copy(), Surface(target), use_touch=False)
    wanted = pelvis(body, pose)[:, 2] * target.leg_length / body.leg_length
    assert np.abs(pelvis(target, result.pose)[:, 2] - wanted).max() < 0.01
    assert not result.report.notes and not result.report.plants


def test_a_fast_crawl_is_not_stood_up(body):
    result = result_of(body, aloft(body, 0.25, 1.45, speed=1.5))
    assert result.pelvis[:, 2].max() < 0.5 and np.ptp(result.pelvis[:, 1]) > 2


def test_a_walk_that_lies_on_its_side_is_stood_up_though_its_rest_is_upright(body, clean):
    lying = clean.copy()
    turn_body(body, lying, rot.about(rot.X, np.pi / 2), np.zeros(3))
    heights = [result_of(body, pose).pelvis[:, 2] for pose in (lying, clean)]
    assert np.abs(heights[0] - heights[1]).max() < 0.01


def test_a_walk_that_floats_over_its_floor_is_still_put_on_it(body, clean):
    floating = clean.copy()
    move_body(body, floating, 0.3 * rot.Z)
    assert np.abs(result_of(body, floating).soles[..., 2].min(axis=1)).max() < 0.01


def test_feet_that_dangle_after_a_jump_are_not_planted(body):
    pose = aloft(body, 1.35).of_frames(np.arange(110).clip(62) - 62)
    standing = Pose.at_rest(len(body.skeleton), 1)
    share = np.clip((np.arange(110) - 40) / 8, 0, 1)[:, None, None]
    pose.rotation[:] = rot.blend(standing.rotation, pose.rotation, share[..., 0])
    pose.location[:] = share * pose.location
    held = retargeted(body, pose, Surface(body), use_touch=False).audit.footing.held
    assert held[:35].any(axis=1).all() and not held[50:].any()


def test_a_snappy_leaning_move_is_no_damage_and_no_calibration_pose(body):
    pose = Pose.at_rest(len(body.skeleton), 30)
    punch = np.interp(np.arange(30), [0, 1, 2, 3, 14, 16, 22], [0, 0.4, 0.9, 1, 1, 0.1, 0])
    for role in ("upper_arm.L", "forearm.L", "upper_arm.R", "forearm.R"):
        pose.rotation[:, body.bone(role)] = rot.about(rot.X, 0.5 * punch)
    turn_body(body, pose, rot.about(rot.Y, 0.12 + 0.05 * punch), np.zeros(3))
    assert not retargeted(body, pose, Surface(body), use_touch=False).report.notes
