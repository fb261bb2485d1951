"""Finding and fitting controls, on a rig that numpy plays."""

from dataclasses import replace

import numpy as np
import pytest
from limbwise.body.controls.choices import Wishes
from limbwise.body.controls.deforming import deforming_bones
from limbwise.body.controls.finding import Bench, find_controls
from limbwise.body.controls.fitter import Shown
from limbwise.body.controls.fitting import Fit, _curled
from limbwise.body.controls.layout import Layout
from limbwise.body.controls.limb_plane import LimbPlane
from limbwise.body.controls.plan import IkLimb
from limbwise.body.controls.reading import PartReader, pose_of
from limbwise.body.controls.selection import fitter_for
from limbwise.body.controls.spaces import composed
from limbwise.body.controls.thinning import Thinning
from limbwise.body.controls.wiring import NONE, Access, Wiring
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from limbwise.solvers.skeleton import Pose, Skeleton
from support.characters import character

LEG = IkLimb(0, 1, 2, -rot.Y)


def layered(skeleton):
    """Deforming bones with no parents, each of which copies a control in its place."""
    count = len(skeleton)
    nodes = Skeleton.plain(
        (*skeleton.names, *(f"c{bone}" for bone in range(count))),
        [NONE] * count + [parent + count if parent >= 0 else NONE for parent in skeleton.parents],
        np.vstack([skeleton.rest] * 2),
        np.tile(skeleton.lengths, 2),
    )
    deforms = np.arange(2 * count) < count
    copied = np.where(deforms, np.arange(2 * count) + count, NONE)
    leaders = tuple((int(node),) if node != NONE else () for node in copied)
    parents = (tuple({int(parent)} - {NONE}) for parent in nodes.parents)
    return Wiring(
        nodes=nodes,
        bone_count=2 * count,
        sources=tuple(a + b for a, b in zip(leaders, parents, strict=True)),
        leaders=leaders,
        copied=copied,
        chains=(),
        deforms=deforms,
        constrained=deforms,
        reparented=np.zeros(2 * count, bool),
        access=np.where(deforms, Access.MECHANISM, Access.SHAPED),
        free=np.ones((2 * count, 9), bool),
        bounds=np.tile([[-np.inf], [np.inf]], (2 * count, 1, 3)),
        orders=("XYZ",) * (2 * count),
    )


def player(wiring):
    def play(nodes, channels):
        pose = Pose.at_rest(len(wiring), len(channels))
        pose.location[:, nodes], pose.rotation[:, nodes] = channels.location, channels.rotation
        shown = forward(wiring.nodes, pose).matrix
        shown[:, wiring.deforms] = shown[:, wiring.copied[wiring.deforms]]
        return shown

    return play


@pytest.mark.parametrize("all_deform", [False, True])
def test_loose_deforming_bones_are_hung_as_their_controls_are(all_deform):
    skeleton = character().skeleton
    wiring = layered(skeleton)
    found = deforming_bones(replace(wiring, deforms=wiring.deforms | all_deform)).skeleton
    assert found.names == skeleton.names and (found.parents == skeleton.parents).all()


def test_one_step_gives_a_pose_where_controls_carry_their_parts():
    body = character().body
    wiring, layout = layered(body.skeleton), Layout(body)
    deforming, play = deforming_bones(wiring), player(wiring)
    read = PartReader.of(wiring, deforming, layout.hips)

    def rest(nodes):
        return Pose.at_rest(len(nodes))

    plan = find_controls(Bench(wiring, deforming, layout, play, read, rest, {}, print), Wishes())
    assert all(control.node == control.part + len(body.skeleton) for control in plan.controls)
    pose, everything = Pose.at_rest(len(body.skeleton)), range(len(body.skeleton))
    pose.rotation[:] = rot.from_vector(np.random.default_rng(0).uniform(-1, 1, pose.location.shape))
    pose.location[:, layout.hips] = (0.3, -0.2, 0.5)
    fitter = fitter_for(plan, wiring, layout, everything, [layout.hips], everything)
    at_rest = play(fitter.nodes, rest(fitter.nodes))
    base, wanted = Shown(rest(fitter.nodes), at_rest, read(at_rest)), forward(body.skeleton, pose)
    fit = Fit(fitter, wanted.matrix, base, np.ones((1, len(fitter.controls)), bool))
    shown = read(play(fitter.nodes, fit.step(base, np.arange(1))[0]))
    assert np.abs(shown - wanted.matrix).max() < 1e-9
    assert np.allclose(pose_of(body.skeleton, shown, pose.placement).rotation, pose.rotation)


def legs(knees):
    joints = np.array([[(0, 0, 1), (0, knee, 0.5), (0, 0, 0)] for knee in knees], dtype=float)
    return composed(rot.IDENTITY, joints)


def test_a_pole_neither_flips_nor_jumps_as_the_knee_passes_straight():
    plane = LimbPlane.of(LEG, legs(np.linspace(-0.2, 0.05, 26)))
    poles = plane.pole(np.tile((0, 0.5, 0), (26, 1)), np.zeros(26))
    assert (poles[:, 1] < -0.49).all() and rot.norm(np.diff(poles, axis=0)).max() < 0.02


def test_a_poles_offset_gives_the_pole_back():
    plane, pole = LimbPlane.of(LEG, legs([-0.2])), np.array([[0.3, -0.6, 0.8]])
    assert np.allclose(plane.pole(plane.pole_offset(pole), np.zeros(1)), pole)


def test_frames_are_spared_only_where_their_corrections_are_smooth():
    played, times = Pose.at_rest(2, 21), np.linspace(0, 1, 21)
    corrected = played.copy()
    corrected.rotation[:, 0] = rot.about(rot.X, 0.5 + 0.2 * times)
    corrected.scale[7, 1] = 1.003  # small beside that, but it would show at a straight knee
    thinning = Thinning(played, corrected, 1.0)
    assert np.flatnonzero(~thinning.spared).tolist() == [0, 5, 7, 10, 15, 20]
    result = corrected.copy()
    result.location[~thinning.spared, 0, 0] = times[~thinning.spared]
    thinning.fill_in(result)
    assert np.allclose(result.location[:, 0, 0], times)
    assert np.allclose(result.rotation, corrected.rotation)


@pytest.mark.parametrize("axis", [rot.X, -rot.Z])
def test_a_grip_that_is_asked_for_more_than_half_a_turn_does_not_come_round_the_other_way(axis):
    held = rot.about(axis, np.radians([20, 150]))
    turns = np.degrees(rot.to_vector(_curled(held, np.radians(60) * np.array([axis, axis]))) @ axis)
    assert turns[0] == pytest.approx(80) and 150 < turns[1] < 180
