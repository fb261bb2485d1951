"""Joint limits as goals, for the clip solver, which has no active set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from ..limits import SWING, Limits, Ranges
from ..skeleton import Pose, Skeleton
from .base import Goal, RowSlope, Slope, by_bone, turn_slope

# An example that is this far past a limit is a glitch, near which the angles wrap round.
BROKEN = np.radians(35)


@dataclass(eq=False)
class WithinLimits(Goal):
    """Rows: how far each angle is past its bounds, then the swing past its ellipse."""

    bone: int
    parent: int  # -1 if `ranges.before` is in world space
    ranges: Ranges  # of this one joint, with `before` in the parent's space

    angular: ClassVar[bool] = True
    per_frame = {}

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone, self.parent) if self.parent >= 0 else (self.bone,)

    def of_frames(self, rows: np.ndarray) -> Self:
        return replace(super().of_frames(rows), ranges=self.ranges.of_frames(rows))

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        ranges, frame = self.ranges, world.rotation(self.bone)
        above = rot.IDENTITY if self.parent < 0 else world.rotation(self.parent)
        local = rot.product(rot.transposed(above), frame)
        angles = ranges.angles(local[:, None])
        excess = (angles - np.clip(angles, ranges.low, ranges.high))[:, 0]
        margin, inward = ranges.swing_margins(angles)
        residual = np.hstack([excess, np.minimum(margin, 0)])
        counts = np.hstack([(excess != 0) | ranges.held, margin < 0])
        if not counts.any():
            return residual, [(bone, np.zeros((*residual.shape, 6))) for bone in self.bones]
        turns = ranges.axes(angles)[:, 0] @ rot.transposed(frame)
        by_turn = rot.inverse(rot.transposed(turns)) * rot.determinant(frame)[:, None, None]
        by_turn = np.concatenate([by_turn, inward @ by_turn[:, SWING]], axis=1)
        slope = turn_slope(by_turn * counts[..., None])
        slopes = [(self.bone, slope), (self.parent, -slope)]
        return residual, slopes[: len(self.bones)]


@dataclass(eq=False)
class NearLimits(Goal):
    """One row a joint: how far it is past both its limits and its example, less a slack.

    A joint within the slack of its example cannot be past them, and on most frames costs nothing.
    """

    skeleton: Skeleton
    limits: Limits
    joints: np.ndarray  # bones that turn with their parents
    example: np.ndarray  # (frames, joints, 3, 3) rotation channels
    slack: float  # radians

    angular: ClassVar[bool] = True
    per_frame = {"example": 4}

    @property
    def bones(self) -> tuple[int, ...]:
        return tuple({*self.joints.tolist(), *self.skeleton.parents[self.joints].tolist()})

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        residual, slopes = self.by_row(world)
        return residual, by_bone(self.bones, slopes)

    def by_row(self, world: World) -> tuple[np.ndarray, Sequence[RowSlope]]:
        parents = self.skeleton.parents[self.joints]
        own, above = (
            rot.taken(world.rotations, world.column(b), 1) for b in (self.joints, parents)
        )
        sockets = rot.product(above, rot.orthonormal(self.skeleton.offsets[self.joints, :3, :3]))
        channels = rot.product(rot.transposed(sockets), own)
        far = np.einsum("fbij,fbij->fb", channels, self.example) < 1 + 2 * np.cos(self.slack)
        residual, slope = np.zeros(far.shape), np.zeros((*far.shape, 6))
        if far.any():
            joints, which = np.unique(np.nonzero(far)[1], return_inverse=True)
            ranges = self.limits.ranges(self.joints[joints]).of_joints(which)
            given = ranges.angles(self.example[far])
            sound = np.abs(ranges.clamp(given) - given).max(axis=1) < BROKEN
            ranges, channel, socket = ranges.admitting(given), channels[far], sockets[far]
            nearest = ranges.rotations(ranges.clamp(ranges.angles(channel)))
            excess = rot.to_vector(channel @ rot.transposed(nearest))
            residual[far] = past = (rot.norm(excess) - self.slack).clip(min=0) * sound
            way = rot.rotate(socket, rot.unit(excess)) * rot.determinant(socket)[:, None]
            slope[far, :3] = way * (past[:, None] > 0)
        return residual, [(self.joints, slope), (parents, -slope)]


def limit_goals(
    skeleton: Skeleton, limits: Limits, bones: Iterable[int], example: Pose, weight: float = 1.0
) -> list[Goal]:
    """A goal for each bone that has a limit. The example, frame by frame, meets them all."""
    goals: list[Goal] = []
    for bone in bones:
        if limits.of(bone).is_ball:
            continue
        ranges = limits.ranges([bone])
        ranges = ranges.admitting(ranges.angles(example.rotation[:, [bone]]))
        parent = int(skeleton.parents[bone]) if skeleton.inherit_rotation[bone] else -1
        space = skeleton.offsets[bone] if parent >= 0 else example.placement @ skeleton.rest[bone]
        before = rot.orthonormal(space[..., None, :3, :3]) @ ranges.before
        goals.append(WithinLimits(bone, parent, replace(ranges, before=before), weight=weight))
    return goals
