"""A retarget from arrays to arrays: the skin in the solve, limits, and the report."""

import numpy as np
import pytest
from limbwise.body.anatomy import LEFT
from limbwise.body.feet import foot_paths, foot_points
from limbwise.body.figure import figure_map
from limbwise.body.reference import describe
from limbwise.body.surface import Surface
from limbwise.motion.retarget.report import RetargetReport
from limbwise.motion.whole_body.travel import move_body
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward, place
from limbwise.solvers.limits import JointLimit, Limits
from limbwise.solvers.skeleton import Pose, Skeleton
from support.characters import character
from support.surfaces import fattened, mesh_of, retargeted, surface_of, walk, with_sheet

BUILD = "SHORT_LIMBS"


@pytest.fixture(scope="module")
def source():
    return walk()


@pytest.fixture(scope="module")
def stout():
    return surface_of(BUILD, fattened(mesh_of(BUILD), character(BUILD).body, 2.4))


def skinned(mesh, body, pose):
    """(frames, vertices, 3), without the product's own sampling of the skin."""
    vertices, _, weights = mesh
    matrices = forward(body.skeleton, pose).matrix @ np.linalg.inv(body.skeleton.rest)
    return np.einsum(
        "vb,fbij,vj->fvi",
        weights,
        matrices[..., :3, :],
        np.c_[vertices, np.ones(len(vertices))],
        optimize=True,
    )


def degrees_apart(one, other):
    return np.degrees(rot.norm(rot.to_vector(one.rotation @ rot.transposed(other.rotation))))


def test_a_stout_figures_arms_swing_as_wide_as_they_must_and_no_wider(source, stout):
    plain, result = retargeted(*source, stout, use_touch=False), retargeted(*source, stout)
    assert plain.report.inside_body > 0.03 and result.report.inside_body < 0.005
    assert result.report.converged and not result.report.warnings and not result.report.faults
    room = stout.keep_out("L", ("torso",)).room(forward(stout.body.skeleton, result.pose), 0.2)
    assert np.median(room.min(axis=1)) < 0.01


def test_the_report_names_the_frames_and_the_remedy(source, stout):
    report = retargeted(*source, stout, use_touch=False, use_contacts=False).report
    [inside] = [warning for warning in report.warnings if "inside the body" in warning]
    assert "on frames " in inside and "Keep Touch" in inside
    assert any("slides" in warning and "Plant Feet" in warning for warning in report.warnings)
    assert all(f.frame_start <= f.frame <= f.frame_end < 60 for f in report.faults)
    assert report.slide > 2 * report.source_slide and report.source_inside_body < 0.01


@pytest.mark.parametrize(
    "options", [{"root_motion": "IN_PLACE"}, {"output_rate": 48}, {"mirror": True}]
)
def test_a_good_result_has_no_fault_however_it_is_delivered(source, options):
    report = retargeted(*source, surface_of(BUILD), **options).report
    assert not report.faults and report.worst_drift < 0.005 and report.plants > 5


def test_no_budget_spans_the_clip(source, stout):
    body, pose = source
    longer = pose.of_frames(np.minimum(np.arange(400), len(pose) - 1))
    raised = ((np.arange(400) - len(pose)) / 30).clip(0, 1)
    for arm in (body.bone("upper_arm.L"), body.bone("upper_arm.R")):
        longer.rotation[:, arm] = rot.blend(longer.rotation[:, arm], rot.IDENTITY, raised)
    first, second = (
        retargeted(body, each, stout).pose.of_frames(slice(40)) for each in (pose, longer)
    )
    assert degrees_apart(first, second).max() < 2


@pytest.mark.parametrize("sole", [0.0, 0.08])
def test_soles_rest_on_the_ground_whatever_the_shoe(source, sole):
    mesh = mesh_of(BUILD)
    mesh[0][mesh[0][:, 2] < 0.015, 2] -= sole
    surface = surface_of(BUILD, mesh)
    lowest = skinned(mesh, surface.body, retargeted(*source, surface).pose)[..., 2].min(axis=1)
    assert lowest.min() > -sole - 0.008 and np.median(lowest) < -sole + 0.003


def test_a_swinging_foot_clears_the_ground_though_its_knee_is_much_higher(source):
    plain = character().skeleton
    rest = plain.rest.copy()
    rest[[plain.indices["shin.L"], plain.indices["shin.R"]], 2, 3] = 0.8
    skeleton = Skeleton.plain(plain.names, plain.parents, rest, plain.lengths)
    standing = forward(skeleton, Pose.at_rest(len(skeleton)))
    target = describe(skeleton, figure_map(), standing, np.eye(4))
    result = retargeted(*source, Surface(target))

    def lift(figure, motion):
        points = [point for point in foot_points(figure) if point.foot == "foot.L"]
        heights = foot_paths(points, forward(figure.skeleton, motion))[..., 2]
        return (heights - [point.height for point in points]).min(axis=1) / figure.leg_length

    given, made = lift(*source), lift(target, result.pose)
    assert (given > 0.03).sum() > 10 and made[given > 0.03].min() > 0.012


@pytest.mark.parametrize(("depth", "warns"), [(0.05, False), (0.25, True)])
def test_a_brief_fault_is_a_warning_if_it_is_deep(depth, warns):
    result = retargeted(*walk(240), Surface(character(BUILD).body))
    body, report, pose = result.audit.surface.body, result.report, result.pose.copy()
    move_body(body, pose, -depth * (np.abs(np.arange(240) - 100) < 4)[:, None] * rot.Z)
    result.audit.fill(report, pose, np.arange(240), str)
    assert [(f.frame_start, f.frame_end) for f in report.faults if "under" in f.label] == [
        (97, 103)
    ]
    assert bool(report.warnings) == warns


def test_a_long_foot_on_its_tip_is_not_said_to_float():
    body, mesh = character().body, mesh_of(BUILD)
    target = character(BUILD).body
    toes = np.isin(mesh[2].argmax(axis=1), [target.bone("toe.L"), target.bone("toe.R")])
    mesh[0][toes, 1] -= 0.15
    feet = {f"{part}.{side}": rot.about(LEFT, 0.7) for part in ("foot", "toe") for side in "LR"}
    turns = {body.bone(role): body.rotation_for(role, turn) for role, turn in feet.items()}
    pose, world = place(body.skeleton, Pose.at_rest(len(body.skeleton), 30), turns)
    move_body(body, pose, (body.soles["toe.L"] - body.joint(world, "toe.L")[:, 2:]) * rot.Z)
    result = retargeted(body, pose, surface_of(BUILD, mesh), use_contacts=False)
    move_body(target, result.pose, -skinned(mesh, target, result.pose)[..., 2].min() * rot.Z[None])
    report = RetargetReport()
    result.audit.fill(report, result.pose, np.arange(30), str)
    assert not report.faults
    move_body(target, result.pose, 0.1 * rot.Z[None])
    result.audit.fill(report, result.pose, np.arange(30), str)
    assert "foot floats" in report.warnings[0]


def test_a_large_head_stays_out_of_the_floor_in_a_deep_bow():
    body, mesh = character().body, mesh_of(BUILD)
    target = character(BUILD).body
    head = mesh[2].argmax(axis=1) == target.bone("head")
    neck = target.joint(target.rest, "head")
    mesh[0][head] = neck + 3 * (mesh[0][head] - neck)
    bow = rot.about(LEFT, 2.3 * np.sin(np.linspace(0, np.pi, 60)) ** 2)
    turns = {body.bone("spine.1"): body.rotation_for("spine.1", bow)}
    pose = place(body.skeleton, Pose.at_rest(len(body.skeleton), 60), turns)[0]
    results = [
        retargeted(body, pose, surface_of(BUILD, mesh), use_touch=on) for on in (False, True)
    ]
    depths = [-skinned(mesh, target, each.pose)[..., 2].min() for each in results]
    assert depths[0] > 0.1 and depths[1] < 0.015
    assert results[0].report.under_floor == pytest.approx(depths[0], abs=0.015)
    assert "Head under the floor" in results[0].report.warnings[0]


def test_a_cape_or_a_long_skirt_does_not_disturb_a_walk(source):
    body = character(BUILD).body
    down, around = np.meshgrid(np.linspace(0, 1, 12), np.linspace(-1, 1, 17), indexing="ij")
    hips = body.pelvis(body.rest)[0, 2]
    flare = 0.1 + 0.15 * down
    skirt = [flare * np.cos(np.pi * around), flare * np.sin(np.pi * around), hips * (1 - down)]
    cape = [around * 0.3, 0.2 + 0.3 * down, (hips + 0.5) * (1 - down)]
    mesh = with_sheet(mesh_of(BUILD), np.stack(skirt, -1), body.bone("hips"))
    mesh = with_sheet(mesh, np.stack(cape, -1), body.bone("spine.3"))
    plain, dressed = (retargeted(*source, surface_of(BUILD, each)) for each in (None, mesh))
    assert degrees_apart(plain.pose, dressed.pose).max() < 5 and not dressed.report.warnings


def test_the_artists_limits_hold_and_the_feet_stay_planted(source):
    body = character(BUILD).body
    low, high = np.radians([[-12, -180, -180], [12, 180, 180]])
    limit = JointLimit(
        low=np.where([1, 0, 0], low, -np.inf), high=np.where([1, 0, 0], high, np.inf)
    )
    names = ("thigh.L", "upper_arm.R")
    bones, ranges = [body.bone(role) for role in names], Limits(lambda _: limit).ranges([0, 1])
    free, held = (
        retargeted(*source, Surface(body), own) for own in (None, dict.fromkeys(names, limit))
    )
    swings = [
        np.degrees(np.abs(ranges.angles(r.pose.rotation[:, bones])[..., 0])) for r in (free, held)
    ]
    assert swings[0].max() > 20 and swings[1].max() < 15
    assert held.report.worst_drift < 0.003
