"""Bad input either works or is refused by name, and a failure or a cancel changes nothing."""

import bpy
import numpy as np
import pytest
from limbwise.bridge import keys, retargeting
from limbwise.bridge.rig import Rig
from limbwise.bridge.versions import curves_of
from limbwise.motion.retarget.options import RetargetOptions
from support import takes
from support.scenes import activate, build_armature, editing
from support.takes import bare_figure, retarget, take_of, walker


def state():
    return (
        [(action.name, action.use_fake_user) for action in bpy.data.actions],
        bpy.data.scenes.keys(),
        bpy.context.scene.frame_current,
        [
            (thing.name, thing.hide_viewport, thing.animation_data and thing.animation_data.action)
            for thing in bpy.data.objects
        ],
    )


def refused(message, source, target, **options):
    before = state()
    with pytest.raises(RuntimeError, match=message) as caught:
        bpy.ops.limbwise.retarget(source=source, target=target, **options)
    assert "Traceback" not in str(caught.value)
    assert state() == before


def test_objects_that_cannot_be_retargeted():
    walker(), bare_figure(name="Target"), bare_figure(name="Idle")
    build_armature([("a", None, (0, 0, 0), (0, 0, 1)), ("b", "a", (0, 0, 1), (0, 0, 2))], "Stick")
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Empty", None))
    refused("'Idle' has no animation", "Idle", "Target")
    refused("both source and target", "Source", "Source")
    refused("no object named 'Gone'", "Source", "Gone")
    refused("No source is chosen", "", "Target")
    refused("'Empty' is not an armature", "Source", "Empty")
    refused("No body was recognised in 'Stick'", "Source", "Stick")
    refused("hold none of the clip", "Source", "Target", use_frame_range=True, frame_start=99)
    bpy.data.objects["Idle"].scale.z = 0
    refused("scale of zero", "Source", "Idle")
    with editing(bpy.data.objects["Target"]) as bones:
        refused("Edit Mode", "Source", "Target")
        bones.remove(bones["root"])
    refused("no root bone", "Source", "Target", root_motion="ROOT")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_key_that_is_not_a_number_is_named(value):
    source, _ = walker(), bare_figure(name="Target")
    curve = next(
        c for c in curves_of(source) if "shin.L" in c.data_path and len(c.keyframe_points) > 9
    )
    numbers = np.array([key.co[:] for key in curve.keyframe_points], dtype=np.float32)
    numbers[9, 1] = value
    curve.keyframe_points.foreach_set("co", numbers.ravel())
    refused(r"not a number.*shin\.L.*frame 10", "Source", "Target")


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_a_clip_of_very_few_frames_works(frames):
    source, target = walker(), bare_figure("LONG_LIMBS")
    given = take_of(source, range(5, 5 + frames))
    takes.bake(source, given)
    retarget(source, target, use_touch=False)
    assert takes.worst_limb_angle(given, take_of(target, range(1, 1 + frames))) < 12


def test_joints_that_coincide_work():
    source, target = walker(), bare_figure("LONG_LIMBS")
    with editing(target) as bones:
        for name in ("spine", "neck", "toe.L", "hand.R", "clavicle.L"):
            bones[name].head = bones[name].parent.head
    retarget(source, target)
    got = take_of(target)
    assert all(np.isfinite(matrices).all() for matrices in got.values())
    assert takes.worst_limb_angle(take_of(source), got, takes.LIMBS[2:]) < 15


def test_a_cancel_at_any_step_changes_nothing():
    source, target = walker(frame_end=60), bare_figure("LONG_LIMBS")
    source.pose.bones["head"].constraints.new("LIMIT_ROTATION")  # read through Blender, in steps
    source.hide_viewport = True
    before, steps = state(), 0
    while True:
        task = retargeting.retarget_task(source, target, RetargetOptions())
        if len([next(task, None) for _ in range(steps)]) and target.animation_data:
            break
        task.close()
        assert state() == before
        steps += 1
    assert steps > 4


@pytest.mark.parametrize(
    ("module", "name", "survives"),
    [
        (retargeting, "open_rig", 1),
        (retargeting, "retarget_clip", 0),
        (keys, "fill_curve", 20),
        (Rig, "strays", 0),
    ],
)
def test_a_failure_at_any_stage_changes_nothing(monkeypatch, module, name, survives):
    source, target = walker(), bare_figure("LONG_LIMBS")
    retarget(source, target, mirror=True)
    activate(target)
    before, played, real, calls = state(), take_of(target, [1]), getattr(module, name), []

    def failing(*arguments):
        calls.append(name)
        if len(calls) > survives:
            raise MemoryError
        return real(*arguments)

    monkeypatch.setattr(module, name, failing)
    with pytest.raises(MemoryError):
        retargeting.retarget(source, target)
    assert state() == before
    assert takes.worst_distance(played, take_of(target, [1])) == 0


def test_a_deleted_armature_and_a_source_in_rest_position():
    source, target = walker(), bare_figure(name="Target")
    source.pose.bones["head"].constraints.new("LIMIT_ROTATION")
    source.data.pose_position = "REST"
    refused("Rest Position", "Source", "Target")
    bpy.context.scene.limbwise_retarget.target = target
    target.users_collection[0].objects.unlink(target)
    refused("deleted from the scene", "Source", "")
