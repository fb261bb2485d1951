"""A range of an armature's action, read as the example that a timeline tool starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ...motion import keyframes as kf
from ...motion.capture_rate import clip_rate
from ...motion.timeline.action_range import ActionRange
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task
from .. import sampling
from ..armature import read_floats
from ..key_edits import editing, read_keys
from ..keys import rig_curves
from ..rig import Rig
from ..stored.passes import passes_of
from .passes import Pass, editable_action, take_back

MOST_FRAMES = 100_000
AGREEMENT = 2e-4  # radians or limb lengths: Blender evaluates in single precision


@dataclass(eq=False)
class ActionClip(ActionRange):
    """Its example is what the viewport would show without the `replaced` passes."""

    rig: Rig
    obeys: np.ndarray  # (bones,) bool: the action alone decides the bone's channels
    replaced: Sequence[Pass]

    @cached_property
    def rate(self) -> float:
        """Frames per second. Imported capture seldom runs at the scene's rate."""
        rate, odds = sampling.presumed_rate(self.rig.armature)
        body = self.rig.body
        return clip_rate(body, self.world, rate, odds) if body and body.humanoid else rate

    def as_shown(self, pose: Pose) -> Pose:
        """A pose from the action alone, with all that the action does not decide put in."""
        result = replace(pose.copy(), placement=self.example.placement)
        for name in ("location", "rotation", "scale"):
            getattr(result, name)[:, ~self.obeys] = getattr(self.example, name)[:, ~self.obeys]
        return result


def check_range(first: int, last: int) -> None:
    if last < first:
        raise LimbwiseError(
            f"The range runs backwards, from frame {first} to {last}. Swap its start and end"
        )
    if last == first:
        raise LimbwiseError(
            f"The range is empty: it starts and ends on frame {first}. Set a later end"
        )
    if last - first >= MOST_FRAMES:
        raise LimbwiseError(
            f"Frames {first} to {last} are more than {MOST_FRAMES:,}. Work on a shorter range"
        )


def _own_times(armature: bpy.types.Object) -> np.ndarray:
    """The frames on which the action has keys, less those that the solver added."""
    action = editable_action(armature)
    curves = [curve for _, curve in rig_curves(armature) if sampling.is_playing(curve)]
    if not curves:
        raise LimbwiseError(
            f"Action '{action.name}' has no keys for '{armature.name}'. Key a pose first"
        )
    keys = np.concatenate([read_keys(curve, ("co", "type")) for curve in curves])
    own = keys["type"] != kf.ADDED
    times = kf.times(keys[own] if own.any() and passes_of(armature) else keys)
    sampled = [
        end for curve in curves if not len(curve.keyframe_points) for end in curve.range()[:]
    ]
    return np.unique(np.append(times, sampled).round())


def keyed_range(armature: bpy.types.Object) -> tuple[int, int]:
    """The first and last key of the assigned action."""
    times = _own_times(armature)
    return int(times[0]), int(times[-1])


def keyed_frames(armature: bpy.types.Object, first: int, last: int) -> np.ndarray:
    """The frames of a range that lie between the assigned action's first key and its last."""
    start, end = keyed_range(armature)
    check_range(first, last)
    if min(last, end) <= max(first, start):
        raise LimbwiseError(
            f"'{armature.name}' has no motion in frames {first} to {last}: its keys run from "
            f"{start} to {end}. Change the range"
        )
    return np.arange(max(first, start), min(last, end) + 1.0)


def _margins(armature: bpy.types.Object, first: int, last: int) -> tuple[bool, bool]:
    """Whether the frames before and after a range need keys that keep them as they are.

    Beyond the ends of a capture, or of both action and scene, such a key would only lengthen the
    action by a stray pose.
    """
    scene, times = bpy.context.scene, _own_times(armature)
    start, end = times[0], times[-1]
    if len(times) < max(5, 0.9 * (end - start)):
        start, end = min(start, scene.frame_start), max(end, scene.frame_end)
    return bool(first > start), bool(last < end)


def agreeing(rig: Rig, first: Pose, second: Pose) -> np.ndarray:
    """(bones,) bool: the bone's channels are the same in both, on every frame."""
    limb = rig.length / abs(rot.determinant(first.placement[0, :3, :3])) ** (1 / 3)
    # Far from the origin, single precision has less to give.
    allowance = AGREEMENT * (1 + np.abs(first.location).max() / limb / 50)
    shifts = np.abs(first.location - second.location).max(axis=(0, 2)) / limb
    turns = np.abs(first.rotation - second.rotation).max(axis=(0, 2, 3))
    return np.maximum(turns, shifts * ~rig.skeleton.connected) < allowance


def read_clip(
    rig: Rig, first: int, last: int, replaced: Sequence[Pass] = (), margins: bool = True
) -> Task[ActionClip]:
    """Changes nothing. `replaced` are earlier passes to look beneath."""
    before, after = np.multiply(_margins(rig.armature, first, last), int(margins))
    frames = np.arange(first - before, last + after + 1, dtype=float)
    shown = yield from rig.sample(frames)
    example = shown if rig.shows_its_action() else rig.sample_action(frames)
    obeys = agreeing(rig, shown, example)
    with editing(rig.armature, keep=False) as edit:
        take_back(edit, replaced)
        example = rig.sample_action(frames) if replaced else example
        keyed, key_poses = _keyed_rows(rig, frames)
    detached = rig.own.parents != rig.skeleton.parents
    clip = ActionClip(
        rig.skeleton, frames, first, last, shown, keyed, key_poses, detached, rig, obeys, replaced
    )
    clip.example = clip.as_shown(example)
    return clip


def _keyed_rows(rig: Rig, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keyed = np.zeros((len(frames), len(rig.skeleton)), bool)
    key_poses = np.zeros(len(frames), bool)
    for bone, curve in rig.playing_curves():
        times = read_floats(curve.keyframe_points, "co", 2)[:, 0]
        if len(times) < 2:  # one key is a constant, not a moment
            continue
        gaps = np.diff(times)
        apart = np.maximum(np.append(gaps, 0), np.append(0, gaps)) > 1.5
        on_frame = np.abs(times - times.round()) < kf.SAME_FRAME
        key_poses |= np.isin(frames, times[apart & on_frame].round())
        if bone is not None:
            keyed[:, bone] |= np.isin(frames, times.round())
    return keyed, key_poses
