"""The sample figures, their locks and their actions as plain numbers, without Blender."""

import json
from dataclasses import replace

import numpy as np
from limbwise.body.figure import figure_map, figure_skeleton
from limbwise.body.ranges import human_limits
from limbwise.body.reference import describe
from limbwise.motion.character import Character
from limbwise.motion.commands.documents import read_document
from limbwise.motion.commands.library import Library
from limbwise.motion.locks.capture import captured
from limbwise.motion.locks.goals import LockContext, as_lock, supporting_bones
from limbwise.motion.locks.kinds import KINDS
from limbwise.motion.locks.spec import LockSpec
from limbwise.motion.pose_solve.poser import Poser
from limbwise.motion.timeline.action_range import ActionRange
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import forward
from limbwise.solvers.skeleton import Pose

from .extension import ROOT


def character(build="AVERAGE"):
    skeleton = figure_skeleton(build)
    rest = forward(skeleton, Pose.at_rest(len(skeleton)))
    body = describe(skeleton, figure_map(), rest, np.eye(4))
    return Character(skeleton, body, body.leg_length, human_limits(body))


def rest_pose(figure, frames=1):
    return Pose.at_rest(len(figure.skeleton), frames)


def standing(figure):
    """With its arms hanging."""
    pose = rest_pose(figure)
    for side, sense in (("L", -1), ("R", 1)):
        pose.rotation[0, figure.body.bone(f"upper_arm.{side}")] = rot.about(rot.Z, sense * 1.42)
    return pose


def place(figure, pose, role):
    """(frames, 3), or (3,) for one pose."""
    return figure.body.joint(forward(figure.skeleton, pose), role).squeeze()


def lock(figure, pose, role, kind="BOTH", **fields):
    """A lock that takes hold where the part is."""
    spec = LockSpec(KINDS[kind], figure.body.bone(role), role, **fields)
    return captured(spec, figure, forward(figure.skeleton, pose))


def poser(figure, pose, specs=()):
    context = LockContext(figure, forward(figure.skeleton, pose), supporting_bones(specs))
    return Poser(figure, pose, [as_lock(spec, context) for spec in specs])


def on_locked_feet(figure, pose=None, kind="BOTH"):
    pose = pose or rest_pose(figure)
    return poser(figure, pose, [lock(figure, pose, f"foot.{side}", kind) for side in "LR"])


def keyed(figure, keys):
    """An action that runs evenly between {frame: pose}."""
    frames, times = np.arange(min(keys), max(keys) + 1.0), sorted(keys)
    example = rest_pose(figure, len(frames))
    for first, last in zip(times, times[1:], strict=False):
        for frame in range(first, last + 1):
            share, row, a, b = (
                (frame - first) / (last - first),
                frame - times[0],
                *map(keys.get, (first, last)),
            )
            example.rotation[row] = rot.blend(a.rotation, b.rotation, share)[0]
            example.location[row] = (a.location + share * (b.location - a.location))[0]
    key_poses, bones = np.isin(frames, times), len(figure.skeleton)
    keys_at = np.repeat(key_poses[:, None], bones, axis=1)
    return ActionRange(
        figure.skeleton,
        frames,
        times[0],
        times[-1],
        example,
        keys_at,
        key_poses,
        np.zeros(bones, bool),
    )


def built_in_library():
    files = sorted((ROOT / "presets" / "commands").glob("*.json"))
    commands = (read_document(json.loads(file.read_text("utf-8")), file.name)[0] for file in files)
    return Library(replace(command, built_in=True) for command in commands)
