"""Several sources and targets in one retarget."""

import bpy
import numpy as np
import pytest
from limbwise.body.anatomy import FORWARD, LEFT, UP
from limbwise.bridge.figure import add_figure
from limbwise.bridge.together import together_task
from limbwise.motion.retarget.options import RetargetOptions
from limbwise.solvers import rotations as rot
from support import takes
from support.gestures import FRAMES, HELD, acted, arm
from support.takes import bare_figure, path, take_of, walker

APART = 0.9


def offered_hand(at):
    wrist = at("hips") * (1, 0, 0) + (-0.02, 0.06 - APART / 2, 1.15)
    return arm("R", at("upper_arm.R"), wrist, -UP - FORWARD / 2, FORWARD, LEFT)


def handshake():
    one, other = acted(offered_hand), acted(offered_hand)
    other.location.y, other.rotation_euler.z = -APART, np.pi
    return one, other


def together(sources, targets, **options):
    pairs = [
        {"name": "", "source": s.name, "target": t.name}
        for s, t in zip(sources, targets, strict=True)
    ]
    return bpy.ops.limbwise.retarget_together(pairs=pairs, **options)


def palms_apart(figures, bone):
    takes = [take_of(figure, HELD)[bone] for figure in figures]
    return rot.norm(np.subtract(*(m[:, :3, 3] + 0.06 * m[:, :3, 1] for m in takes)))


@pytest.mark.parametrize(
    ("builds", "options"),
    [
        (("AVERAGE", "STOUT"), {"mirror": True}),
        (("SHORT_LIMBS", "LONG_LIMBS"), {"use_ik": True}),
    ],
)
def test_a_handshake_holds_between_two_builds(builds, options):
    sources, mirror = handshake(), options.get("mirror", False)
    targets = [add_figure(build, use_ik="use_ik" in options) for build in builds]
    together(sources, targets, mirror=mirror)
    given = palms_apart(sources, "hand.R")
    assert given.max() < 0.06
    assert np.abs(palms_apart(targets, "hand.L" if mirror else "hand.R") - given).max() < 0.02
    one, other = (take_of(target, FRAMES) for target in targets)
    legs = np.mean([t.data.bones[b].length for t in targets for b in ("thigh.L", "shin.L")]) / 0.425
    gap = (path(one, "hips") - path(other, "hips"))[0, :2]
    assert gap == pytest.approx((0, APART * legs), abs=0.02)
    for take in (one, other):
        assert np.ptp(path(take, "foot.L"), axis=0).max() < 1e-3
        assert rot.norm(np.diff(path(take, "hand.R"), 2, axis=0)).max() < 0.03


def test_two_who_walk_abreast_stay_abreast_on_legs_of_different_lengths():
    sources, targets = [walker(), walker()], [bare_figure("LONG_LIMBS"), bare_figure()]
    sources[1].location.x, targets[0].location, targets[1].rotation_euler.z = 1, (5, 5, 0), 2
    together(sources, targets)
    one, other = map(take_of, targets)
    gap = path(other, "hips") - path(one, "hips")
    assert np.abs(gap[:, :2] - ((1.12 + 0.85) / 2 / 0.85, 0)).max() < 0.12
    assert rot.norm(path(one, "hips")[0, :2] - 5) < 0.2
    for source, take in zip(sources, (one, other), strict=True):
        assert takes.stance_slide(take_of(source), take) < 2e-3
        # A foot lands at rest, and does not skid to its plant.
        given, got = (
            rot.norm(np.diff(path(t, "toe.L"), 2, axis=0)) for t in (take_of(source), take)
        )
        assert got.max() < 1.5 * given.max()


def test_at_another_rate_one_sources_calibration_pose_does_not_put_it_out_of_step():
    sources, targets = [walker(), walker()], [bare_figure(), bare_figure()]
    walk, rest = take_of(sources[1]), takes.rest_of(sources[1])
    takes.bake(sources[1], {bone: np.concatenate([[rest[bone]], walk[bone][1:]]) for bone in walk})
    together(sources, targets, output_rate=12)
    one, other = (path(take_of(target, range(1, 26)), "hips") for target in targets)
    assert np.abs(one - other).max() < 0.01


def test_the_panels_pairs_are_one_undo_step():
    sources, targets = [walker(frame_end=9), walker(frame_end=12)], [bare_figure(), bare_figure()]
    scene = bpy.context.scene
    bpy.ops.limbwise.partner_add()
    rows = scene.limbwise_retarget, scene.limbwise_partners[0]
    for row, source, target in zip(rows, sources, targets, strict=True):
        row.source, row.target = source, target
    bpy.ops.ed.undo_push()
    for _ in range(2):
        bpy.ops.limbwise.retarget_together("EXEC_DEFAULT", True, replace=True, action_name="Duet")
    assert [t.animation_data.action.name for t in targets] == [f"Duet on {t.name}" for t in targets]
    assert len(bpy.data.actions) == 4
    for _ in range(2):
        bpy.ops.ed.undo()
    assert len(bpy.data.actions) == 2


def test_a_cancel_between_two_targets_leaves_both_as_they_were():
    cast = [(walker(frame_end=9), add_figure(use_ik=True)) for _ in range(2)]
    task = together_task(cast, RetargetOptions())
    while not cast[0][1].animation_data:
        next(task)
    task.close()
    assert len(bpy.data.actions) == 2 and not any(target.animation_data for _, target in cast)


@pytest.mark.parametrize(
    ("sources", "targets", "cause"),
    [
        ("A", "C", "at least two"),
        ("AB", "CC", "target of 2 pairs"),
        ("AB", "CA", "both source and target"),
        ("AE", "CD", "'E' has no animation"),
    ],
)
def test_a_cast_that_cannot_play_changes_nothing(sources, targets, cause):
    figures = {name: walker(frame_end=5) if name in "AB" else bare_figure() for name in "ABCDE"}
    for name, figure in figures.items():
        figure.name = name
    with pytest.raises(RuntimeError, match=cause):
        together(*([figures[name] for name in names] for names in (sources, targets)))
    assert len(bpy.data.actions) == 2


def test_make_loop_is_refused_and_not_ignored():
    sources, targets = [walker(frame_end=5), walker(frame_end=5)], [bare_figure(), bare_figure()]
    with pytest.raises(RuntimeError, match="Make Loop"):
        together(sources, targets, make_loop=True)
