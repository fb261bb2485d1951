import bpy
import numpy as np
import pytest
from limbwise.body.anatomy import FORWARD, LEFT, UP
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from mathutils.bvhtree import BVHTree
from support.data import load, needs_data
from support.gestures import (
    ALL_FOURS,
    FRAMES,
    HELD,
    SEATED,
    acted,
    arm,
    clasp,
    clasp_on_belly,
    on_floor,
    on_head,
    on_hip,
    on_thigh,
    retargeted,
)
from support.grounds import skin_points
from support.scenes import play

ODD = ["LONG_LIMBS", "SHORT_LIMBS"]
TOPOLOGY = []  # each vertex's strongest group, and the faces: the same on every build


def flesh(figure, *bones):
    """The deformed vertices that these bones move most, and a tree of their faces."""
    skin = figure.children[0]
    groups = {group.index for group in skin.vertex_groups if group.name in bones}
    if not TOPOLOGY:
        TOPOLOGY.append([max(v.groups, key=lambda g: g.weight).group for v in skin.data.vertices])
        TOPOLOGY.append([face.vertices[:] for face in skin.data.polygons])
    own = [group in groups for group in TOPOLOGY[0]]
    faces = [face for face in TOPOLOGY[1] if own[face[0]]]
    points = skin_points([skin])
    return points[own], BVHTree.FromPolygons(points.tolist(), faces)


def gaps(figure, bones, others, frames=HELD):
    """The least distance between two parts of the skin on each frame; negative when one is in."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        points, tree = flesh(figure, *bones)[0], flesh(figure, *others)[1]
        nearest = [(point, *tree.find_nearest(point)) for point in points]
        found.append(
            min(
                -far if (p - at) @ normal < -0.9 * far else far for p, at, normal, _, far in nearest
            )
        )
    return np.array(found)


def path(figure, bone, frames=FRAMES):
    rig = open_rig(figure)
    return forward(rig.skeleton, rig.sample_action(np.array(frames, float))).point(rig.index(bone))


TORSO = ("hips", "spine", "chest", "upper_chest")


@pytest.mark.parametrize("build", ODD)
@pytest.mark.parametrize(
    ("gesture", "posture", "touched"),
    [
        (clasp, None, ["hand.R"]),
        (on_thigh, SEATED, ["thigh.L"]),
        (on_hip, None, [*TORSO, "thigh.L"]),
        (on_head, None, ["head"]),
    ],
    ids=["clasp", "thigh", "hip", "head"],
)
def test_a_touch_holds_within_2_cm_and_comes_without_a_pop(build, gesture, posture, touched):
    source = acted(gesture, posture)
    assert abs(gaps(source, ["hand.L"], touched, HELD[:1])) < 0.015
    figure, plain = retargeted(source, build), retargeted(source, build, use_touch=False)
    if (build, gesture) != ("SHORT_LIMBS", on_hip):  # those arms end above the hip
        assert np.abs(gaps(figure, ["hand.L"], touched)).max() < 0.02
    change = path(figure, "hand.L") - path(plain, "hand.L")
    assert rot.norm(change[HELD[1]]) > 0.02, "copied angles alone would miss"
    assert rot.norm(np.diff(change, 2, axis=0)).max() < 0.02
    assert rot.norm(change[[0, -1]]).max() < 0.001


def test_hands_clasped_on_the_belly_still_meet_on_a_stout_figure():
    figure = retargeted(acted(clasp_on_belly), "STOUT")
    assert gaps(figure, ["hand.L"], ["hand.R"]).max() < 0.02
    assert gaps(figure, ["hand.L", "forearm.L"], TORSO).min() > -0.02
    assert not bpy.context.scene.limbwise_retarget.report.warnings


@pytest.mark.parametrize("case", ["plain", "upper body", "long clip on controls"])
def test_hands_that_the_build_keeps_apart_are_a_warning_with_their_frames(case):
    source, figure = acted(clasp_on_belly), add_figure("SHORT_LIMBS", use_ik="controls" in case)
    skin = figure.children[0]
    for vertex in skin.data.vertices:
        if skin.vertex_groups[max(vertex.groups, key=lambda g: g.weight).group].name in TORSO:
            vertex.co.y *= 4
    if "long" in case:  # the report then plays only a sample of the frames
        source.pose.bones["head"].keyframe_insert("location", frame=200)
    part = "UPPER" if "upper" in case else "WHOLE"
    bpy.ops.limbwise.retarget(source=source.name, target=figure.name, body_part=part)
    report = bpy.context.scene.limbwise_retarget.report
    [fault] = [fault for fault in report.faults if fault.label == "Hands apart"]
    assert 15 < fault.frame_start < HELD[0] < HELD[1] <= fault.frame_end < 65
    assert "Hands apart" in report.warnings
    assert gaps(figure, ["hand.L"], ["hand.R"], [fault.frame]) > 0.05


@pytest.mark.parametrize(
    ("gesture", "posture", "lowest", "label", "field"),
    [
        (on_head, None, ("foot.L", 0.08), "Left hand off the body", "notes"),
        (on_floor, ALL_FOURS, ("shin.L", 0.055), "Left hand off the floor", "warnings"),
    ],
)
def test_a_touch_that_a_constraint_spoils_is_named(gesture, posture, lowest, label, field):
    source, figure = acted(gesture, posture, lowest), add_figure("LONG_LIMBS")
    report = bpy.context.scene.limbwise_retarget.report
    bpy.ops.limbwise.retarget(source=source.name, target=figure.name)
    assert label not in [fault.label for fault in report.faults]
    stiff = figure.pose.bones["upper_arm.L"].constraints.new("LIMIT_ROTATION")
    stiff.owner_space, stiff.use_limit_x, stiff.use_limit_z = "LOCAL", True, True
    stiff.use_limit_y = True
    bpy.ops.limbwise.retarget(source=source.name, target=figure.name)
    assert label in getattr(report, field) and label in [fault.label for fault in report.faults]


@pytest.mark.parametrize("build", ODD)
def test_clasped_hands_keep_their_turn_and_their_wrists_their_distance(build):
    source = acted(clasp)
    hands = [source.pose.bones.find(f"hand.{side}") for side in "LR"]
    given, got = (play(f, HELD[:1])[0, hands] for f in (source, retargeted(source, build)))
    assert np.abs(given[:, :3, :3] - got[:, :3, :3]).max() < 0.05
    assert rot.norm(np.diff((given - got)[:, :3, 3], axis=0)) < 0.02


def test_a_hand_keeps_its_place_along_a_longer_thigh():
    source = acted(on_thigh, SEATED)
    places = []
    for figure in (source, retargeted(source, "LONG_LIMBS")):
        hip, knee, palm = (path(figure, b, HELD)[1] for b in ("thigh.L", "shin.L", "hand.L"))
        palm = palm + 0.05 * FORWARD
        places.append((palm - hip) @ (knee - hip) / rot.norm(knee - hip) ** 2)
    assert abs(places[1] - places[0]) * 0.56 < 0.02


def test_mirroring_swaps_the_hand_that_touches():
    figure = retargeted(acted(on_head), "LONG_LIMBS", mirror=True)
    assert np.abs(gaps(figure, ["hand.R"], ["head"])).max() < 0.02


def test_a_source_without_a_mesh_is_judged_by_its_proportions():
    source = acted(on_thigh, SEATED)
    bpy.data.objects.remove(source.children[0])
    assert np.abs(gaps(retargeted(source, "LONG_LIMBS"), ["hand.L"], ["thigh.L"])).max() < 0.02


@pytest.mark.parametrize("build", ODD)
def test_hands_and_knees_stay_on_the_floor(build):
    figure = retargeted(acted(on_floor, ALL_FOURS, ("shin.L", 0.05)), build)
    for frame in HELD:
        bpy.context.scene.frame_set(frame)
        for bones in (["hand.L"], ["hand.R"], ["thigh.L", "shin.L"]):
            assert abs(flesh(figure, *bones)[0][:, 2].min()) < 0.02, bones
    assert np.ptp(path(figure, "hand.L", HELD), axis=0).max() < 0.003


def test_a_forearm_stays_out_of_a_stouter_torso():
    def across(at):
        wrist = at("upper_arm.R") + (0.22, -0.15, -0.25)
        return arm("L", at("upper_arm.L"), wrist, LEFT - UP, -LEFT, -FORWARD)

    source = acted(across)
    plain, figure = (retargeted(source, "SHORT_LIMBS", use_touch=use) for use in (False, True))
    assert gaps(plain, ["forearm.L", "hand.L"], TORSO).min() < -0.018
    assert gaps(figure, ["forearm.L", "hand.L"], TORSO).min() > -0.008


@pytest.mark.parametrize(("gesture", "build"), [(on_hip, "AVERAGE"), (lambda at: {}, "LONG_LIMBS")])
def test_a_copy_of_the_source_or_a_clip_with_no_touch_is_left_alone(gesture, build):
    source = acted(gesture)
    takes = [play(retargeted(source, build, use_touch=use), HELD) for use in (False, True)]
    assert np.array_equal(*takes)


@pytest.mark.parametrize("last", [1, 3])
def test_a_very_short_clip_keeps_its_touch(last):
    options = {"use_frame_range": True, "frame_start": 36, "frame_end": 35 + last}
    figure = retargeted(acted(clasp), "LONG_LIMBS", **options)
    assert abs(gaps(figure, ["hand.L"], ["hand.R"], [36])) < 0.02


@needs_data
@pytest.mark.parametrize("build", ODD)
def test_a_cartwheel_is_carried_by_a_hand_on_the_floor(build):
    """The capture's own hands hover by up to a quarter of a leg."""
    figure = retargeted(load("cmu_49_08_cartwheel.fbx"), build)
    for frame in (60, 85, 110, 400, 420, 440):
        bpy.context.scene.frame_set(frame)
        assert -0.01 < flesh(figure, "hand.L", "hand.R")[0][:, 2].min() < 0.05, frame
        assert flesh(figure, "head")[0][:, 2].min() > 0
