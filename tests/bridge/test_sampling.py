"""What is sampled is what the viewport shows, wherever the playhead stands."""

import bpy
import numpy as np
import pytest
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.solvers.kinematics import forward
from limbwise.solvers.tasks import finish
from support.scenes import play

FRAMES = np.array([1.0, 15, 30])


def linked(name, data=None):
    thing = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(thing)
    thing.location = (0.3, -0.3, 1.2)
    return thing


def key(holder, name, values):
    for frame, value in zip((10, 20), values, strict=True):
        setattr(holder, name, value)
        holder.keyframe_insert(name, frame=frame)


def keyed_ik(armature):
    ik = armature.pose.bones["forearm.L"].constraints.new("IK")
    ik.target, ik.chain_count = linked("Goal"), 2
    key(ik, "influence", (0, 1))


def limit(holder):
    constraint = holder.constraints.new("LIMIT_LOCATION")
    constraint.use_min_z, constraint.min_z = True, 2
    return constraint


def keyed_limit(armature):
    key(limit(armature.pose.bones["hips"]), "enabled", (False, True))


def driven_limit(armature):
    limit(armature.pose.bones["hips"]).driver_add("influence").driver.expression = "frame > 10"


def keyed_object_constraint(armature):
    key(limit(armature), "enabled", (False, True))


def keyed_on_a_parent(armature):
    armature.parent = linked("Parent")
    limit(armature.parent).driver_add("mute").driver.expression = "frame < 10"


def parent_path(armature):
    curve = bpy.data.curves.new("Path", "CURVE")
    points = curve.splines.new("POLY").points
    points.add(1)
    points[1].co, curve.dimensions, curve.use_path = (0, -4, 0, 1), "3D", True
    key(curve, "eval_time", (0, 100))
    armature.parent = linked("Path", curve)


def driven_inheritance(armature):
    armature.pose.bones["hips"].rotation_quaternion.x = 0.3
    armature.data.bones["spine"].driver_add("use_inherit_rotation").driver.expression = "frame < 10"


@pytest.mark.parametrize(
    "change",
    [
        keyed_ik,
        keyed_limit,
        driven_limit,
        keyed_object_constraint,
        keyed_on_a_parent,
        parent_path,
        driven_inheritance,
    ],
)
def test_what_is_switched_on_later_is_sampled(change):
    armature = add_figure()
    change(armature)
    shown = play(armature, FRAMES)[:, armature.pose.bones.find("hand.L"), :3, 3]
    assert np.ptp(shown, axis=0).max() > 0.1
    for playhead in (1, 30):
        bpy.context.scene.frame_set(playhead)
        rig = open_rig(armature)
        sampled = forward(rig.skeleton, finish(rig.sample(FRAMES))).point(rig.index("hand.L"))
        assert np.abs(sampled - shown).max() < 1e-4
