"""States of a scene that are easy to forget, across the posing tools."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.versions import curves_of
from support.scenes import activate, head
from support.takes import bare_figure


@pytest.fixture
def figure():
    armature = bare_figure()
    activate(armature)
    return armature


def test_a_lock_whose_object_is_deleted_is_flagged_and_moves_nothing(figure):
    bpy.ops.limbwise.lock_add(bone="hand.L", kind="POSITION")
    bpy.ops.limbwise.lock_target(to="EMPTY")
    [lock], before = figure.limbwise_locks, head(figure, "hand.L")
    bpy.data.objects.remove(lock.target)
    assert "follows is gone" in lock.problem()
    bpy.ops.limbwise.reach(bone="hand.R", location=(-0.3, -0.3, 1.2))
    assert np.allclose(head(figure, "hand.L"), before)


def test_a_command_that_cannot_key_does_not_advance(figure):
    bpy.ops.limbwise.apply_command(name="Stand", key=True, advance=10)
    for curve in curves_of(figure):
        curve.lock = True
    bpy.ops.limbwise.apply_command(name="Bow", key=True, advance=10)
    assert bpy.context.scene.frame_current == 11


def test_a_command_is_refused_in_rest_position(figure):
    figure.data.pose_position = "REST"
    with pytest.raises(RuntimeError, match="Rest Position"):
        bpy.ops.limbwise.apply_command(name="Bow")


def test_posing_works_while_an_nla_strip_is_tweaked(figure):
    figure.pose.bones["head"].keyframe_insert("location")
    animation = figure.animation_data
    track = animation.nla_tracks.new()
    track.strips.new("Strip", 1, animation.action).select = True
    animation.action, animation.nla_tracks.active = None, track
    animation.use_tweak_mode = True
    bpy.ops.limbwise.reach(bone="hand.R", location=(-0.3, -0.3, 1.2))
    assert animation.use_tweak_mode
    assert np.allclose(head(figure, "hand.R"), (-0.3, -0.3, 1.2), atol=1e-3)
