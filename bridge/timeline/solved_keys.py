"""Write solutions into an action, with as few keys as what Blender then plays allows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...motion import signals
from ...motion.timeline.carry import Solution
from ...solvers import rotation_modes
from ...solvers import rotations as rot
from ...solvers.kinematics import World, forward
from ...solvers.tasks import finish
from .. import sampling
from ..key_edits import CurveRewrite, Edit, editing
from ..keys import Channel, check_finite
from .clips import ActionClip
from .obstacles import in_the_way
from .passes import CurveRecord, Pass, store, take_back

UNCHANGED = 2e-6  # radians or limb lengths: single precision's own noise
AIM = 0.8  # of the tolerance, which the solve has used a little of
DISOBEYED = 1e-3  # limb lengths: Blender's own IK gets no nearer
FRAMES_TO_CHECK = 12


class _Writer:
    """One solution's curves. They get their keys on the same frames, as an animator's would."""

    def __init__(self, edit: Edit, clip: ActionClip, solution: Solution) -> None:
        self.clip, self.solution = clip, solution
        self.chosen = np.zeros(len(clip.frames), bool)
        self.changed = np.zeros(len(clip.frames), bool)
        self.rewrites: list[tuple[CurveRewrite, str, float | None]] = []
        chain = solution.chain
        channels = clip.rig.channels(solution.pose, chain.turns, chain.slides, frames=clip.frames)
        check_finite(channels)
        for channel in channels:
            self._add(edit, channel)

    def _add(self, edit: Edit, channel: Channel) -> None:
        path, frames, indices = channel.path(), self.clip.frames, range(channel.values.shape[1])
        curves = [edit.curves.get((path, index)) for index in indices]
        unkeyed = [
            None if curve and len(curve.keyframe_points) else edit.value(path, index)
            for index, curve in enumerate(curves)
        ]
        old = np.column_stack(
            [
                sampling.sample_curve(curve, frames)
                if value is None
                else np.full(len(frames), value)
                for curve, value in zip(curves, unkeyed, strict=True)
            ]
        )
        new, change = _continuing(self.clip, channel, old)
        changed = (change > UNCHANGED) & self.solution.free
        if not changed.any():
            return
        self.changed |= changed
        new = np.where(changed[:, None], new, old)
        runs = [slice(max(a - 1, 0), min(b + 1, len(frames))) for a, b in signals.spans(changed)]
        for index in indices:
            curve = edit.curve(path, index, channel.group())
            rewrite = CurveRewrite(curve, frames, old[:, index], new[:, index], runs)
            self.rewrites.append((rewrite, path, unkeyed[index]))

    def write(self) -> None:
        for rewrite, *_ in self.rewrites:
            rewrite.write(self.chosen)

    def playback_error(self, played: World) -> np.ndarray:
        joints = not self.clip.rig.has_controls  # a rig's own IK has the last word on a knee
        return self.solution.playback_error(played, self.solution.world, joints) * self.changed

    def refine(self, played: World) -> bool:
        """Add a key at the worst frame of each stretch that is off. True if there was one."""
        playback_error = self.playback_error(played) * ~self.chosen
        stretches = signals.spans(playback_error > AIM)
        for start, stop in stretches:
            self.chosen[start + playback_error[start:stop].argmax()] = True
        return bool(len(stretches))

    def check(self, shown: World) -> None:
        rig, setup = self.clip.rig, self.solution.setup
        if self.playback_error(shown).max() > max(2.0, DISOBEYED * setup.length / setup.tolerance):
            bones = self.solution.chain.bones
            raise in_the_way(
                rig.armature, [rig.pose_bone(bone).name for bone in bones], rig.has_controls
            )

    def record(self, template: Pass) -> Pass:
        first, last = self.clip.frames[self.changed][[0, -1]]
        result = replace(template, frame_start=int(first), frame_end=int(last), channels={})
        for rewrite, path, unkeyed in self.rewrites:
            record = CurveRecord(rewrite.curve.array_index, rewrite.change(), unkeyed)
            result.channels.setdefault(path, []).append(record)
        return result


def _continuing(
    clip: ActionClip, channel: Channel, old: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The channel's values in the form nearest to the old ones, and the size of the change."""
    if not channel.property.startswith("rotation_"):
        size = abs(rot.determinant(clip.example.placement[0, :3, :3])) ** (1 / 3)
        scale = max(clip.rig.length / size, np.abs(old).max())
        return channel.values, np.abs(channel.values - old).max(axis=1) / scale
    mode = channel.holder(clip.rig.armature).rotation_mode
    turns = rotation_modes.to_matrices(channel.values, mode)
    new = rotation_modes.to_values(turns, mode, old)
    if mode == "QUATERNION":  # between keys they are not of unit length
        new *= np.maximum(rot.norm(old), 0.1)[:, None]
    return new, np.abs(turns - rotation_modes.to_matrices(old, mode)).max(axis=(1, 2))


def key_solutions(clip: ActionClip, solutions: Sequence[Solution], template: Pass) -> int:
    """Put the solutions in place of the clip's replaced passes. Returns how many curves changed."""
    with editing(clip.rig.armature) as edit:
        take_back(edit, clip.replaced)
        writers = [_Writer(edit, clip, solution) for solution in solutions if solution.free.any()]
        pending = writers = [writer for writer in writers if writer.rewrites]
        while pending:
            for writer in pending:
                writer.write()
            played = _played(clip)
            pending = [writer for writer in pending if writer.refine(played)]
        if writers:
            shown = _shown(clip, writers, played)
            for writer in writers:
                writer.check(shown)
        store(clip.rig.armature, clip.replaced, [writer.record(template) for writer in writers])
    return sum(len(writer.rewrites) for writer in writers)


def _played(clip: ActionClip) -> World:
    return forward(clip.rig.skeleton, clip.as_shown(clip.rig.sample_action(clip.frames)))


def _shown(clip: ActionClip, writers: list[_Writer], played: World) -> World:
    """With constraints, drivers or strips about, only Blender's own evaluation can tell."""
    if clip.rig.shows_its_action():
        return played
    changed = np.flatnonzero(np.any([writer.changed for writer in writers], axis=0))
    rows = changed[np.unique(np.linspace(0, len(changed) - 1, FRAMES_TO_CHECK).astype(int))]
    shown = World(played.matrix.copy())
    pose = finish(clip.rig.sample(clip.frames[rows]))
    shown.matrix[rows] = forward(clip.rig.skeleton, pose).matrix
    return shown
