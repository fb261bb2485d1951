import bpy
import numpy as np
import pytest
from limbwise.body.corrections import with_bone
from limbwise.bridge import batch
from limbwise.bridge.figure import add_figure
from limbwise.bridge.maps.editing import open_map
from limbwise.motion.retarget.options import RetargetOptions
from support.clips import bvh_text, write_bvh
from support.extension import ROOT
from support.scenes import activate, head, world_matrices


@pytest.fixture
def clips(tmp_path):
    write_bvh(tmp_path / "a.bvh", swing=40)
    (tmp_path / "b.bvh").write_text("not a clip")
    write_bvh(tmp_path / "more/c.bvh", swing=-40)
    return tmp_path


def figure_with_actions():
    """Raise and Lower move the left arm; it is left playing Raise."""
    figure = add_figure()
    arm = figure.pose.bones["upper_arm.L"]
    for name, end in (("Lower", 0.4), ("Raise", -0.4)):
        figure.animation_data_clear()
        for frame, turn in ((1, 0), (10, end)):
            arm.rotation_quaternion = (1, 0, 0, -turn)
            arm.keyframe_insert("rotation_quaternion", frame=frame)
        figure.animation_data.action.name = name
        figure.animation_data.action.use_fake_user = True
    bpy.context.scene.frame_set(1)
    return figure


def last_hand_height(figure, action):
    batch.play_clip(figure, bpy.data.actions[action])
    bpy.context.scene.frame_set(12)
    return head(figure, "hand.L")[2] - head(figure, "upper_arm.L")[2]


def state():
    data = [
        getattr(bpy.data, kind).keys() for kind in ("objects", "actions", "scenes", "armatures")
    ]
    figures = [thing for thing in bpy.context.scene.objects if thing.pose]
    playing = [figure.animation_data and figure.animation_data.action for figure in figures]
    return data, playing, [np.round(world_matrices(figure), 6).tolist() for figure in figures]


def test_a_folder_gives_an_action_for_each_good_clip(clips):
    target = add_figure("SHORT_LIMBS")
    activate(target)
    objects = bpy.data.objects.keys()
    assert bpy.ops.limbwise.retarget_batch(target=target.name, folder=str(clips)) == {"FINISHED"}
    outcomes = bpy.context.scene.limbwise_batch.outcomes
    assert [outcome.action for outcome in outcomes] == ["a", "", "c"]
    assert "not a BVH file" in outcomes["b.bvh"].message
    assert (bpy.data.objects.keys(), bpy.data.actions.keys()) == (objects, ["a", "c"])
    assert (bpy.context.mode, target.animation_data.action.name) == ("POSE", "c")
    assert last_hand_height(target, "a") > 0.2 > -0.2 > last_hand_height(target, "c")


@pytest.mark.parametrize("pattern", ["", "*"])
def test_many_actions_are_retargeted_and_the_source_is_left_alone(pattern):
    source, target = figure_with_actions(), add_figure("LONG_LIMBS")
    bpy.data.actions.new("Camera Move")
    settings = bpy.context.scene.limbwise_retarget
    settings.source, settings.target = source, target
    bpy.ops.limbwise.batch_tick()
    bpy.ops.limbwise.retarget_batch(actions=pattern)
    lower, rise = (outcome.action for outcome in bpy.context.scene.limbwise_batch.outcomes)
    assert (source.animation_data.action.name, source.animation_data.use_nla) == ("Raise", True)
    heights = [last_hand_height(target, action) for action in (lower, rise)]
    assert heights[0] == pytest.approx(-heights[1], abs=0.02) and abs(heights[0]) > 0.4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "No action is ticked"),
        ({"actions": "Run*"}, "named like"),
        ({"folder": "/nil"}, "list"),
    ],
)
def test_nothing_to_do_is_an_error(arguments, cause):
    source, target = figure_with_actions(), add_figure()
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.limbwise.retarget_batch(source=source.name, target=target.name, **arguments)


@pytest.mark.parametrize("kind", ["folder", "actions"])
@pytest.mark.parametrize(
    ("share", "stop"),
    [(0.1, GeneratorExit), (0.5, MemoryError), (0.67, GeneratorExit), (0.67, MemoryError)],
)
def test_a_cancel_or_a_failure_leaves_the_file_as_it_was(clips, kind, share, stop):
    source, target = figure_with_actions(), add_figure("LONG_LIMBS")
    target.pose.bones["head"].rotation_quaternion = (1, 0.3, 0, 0)
    before = state()
    if kind == "folder":
        task = batch.retarget_folder(clips, target, RetargetOptions())
    else:
        task = batch.retarget_actions(source, list(bpy.data.actions), target, RetargetOptions())
    while next(task) < share:
        bpy.context.view_layer.update()  # as the window does between slices
    with pytest.raises(stop):
        task.throw(stop())
    assert state() == before


def test_settings_of_version_1_open_and_newer_ones_are_refused():
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests/samples/batch_v1.blend"))
    stored = bpy.context.scene.limbwise_batch
    assert (stored.version, stored.clips, stored.folder) == (1, "FOLDER", "//mocap")
    assert stored.outcomes["walk.bvh"].action == "walk"
    assert bpy.data.actions["walk"].limbwise_in_batch
    stored.version = 2
    with pytest.raises(RuntimeError, match="newer Limbwise"):
        bpy.ops.limbwise.retarget_batch()


def test_the_sources_corrections_serve_clips_of_the_same_skeleton(tmp_path):
    bpy.ops.import_anim.bvh(filepath=str(write_bvh(tmp_path / "same.bvh")))
    source, target = bpy.context.object, add_figure()
    (tmp_path / "other.bvh").write_text(bvh_text().replace("Spine1", "Chest"))
    opened = open_map(source)
    opened.change_to(with_bone(opened.current, "head", None))
    bpy.context.scene.limbwise_retarget.source = source
    bpy.ops.limbwise.retarget_batch(target=target.name, folder=str(tmp_path))
    outcomes = bpy.context.scene.limbwise_batch.outcomes
    assert "'Head'" in outcomes["same.bvh"].message
    assert "'Head'" not in outcomes["other.bvh"].message
