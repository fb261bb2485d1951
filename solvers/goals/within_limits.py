"""Joint limits as goals, for the clip solver, which has no active set."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from ..limits import SWING, Limits, Ranges
from ..skeleton import Pose, Skeleton
from .base import Goal, Slope, turn_slope


@dataclass(eq=False)
class WithinLimits(Goal):
    """Rows: how far each angle is past its bounds, then the swing past its ellipse."""

    bone: int
    parent: int  # -1 if `ranges.before` is in world space
    ranges: Ranges  # of this one joint, with `before` in the parent's space

    angular: ClassVar[bool] = True

    @property
    def bones(self) -> tuple[int, ...]:
        return (self.bone, self.parent) if self.parent >= 0 else (self.bone,)

    def linearise(self, world: World) -> tuple[np.ndarray, list[Slope]]:
        ranges, frame = self.ranges, world.rotation(self.bone)
        local = frame if self.parent < 0 else rot.transposed(world.rotation(self.parent)) @ frame
        angles = ranges.angles(local[:, None])
        excess = (angles - np.clip(angles, ranges.low, ranges.high))[:, 0]
        margin, inward = ranges.swing_margins(angles)
        turns = ranges.axes(angles)[:, 0] @ rot.transposed(frame)
        by_turn = rot.inverse(rot.transposed(turns)) * rot.determinant(frame)[:, None, None]
        by_turn = np.concatenate([by_turn, inward @ by_turn[:, SWING]], axis=1)
        counts = np.hstack([(excess != 0) | ranges.held, margin < 0])
        slope = turn_slope(by_turn * counts[..., None])
        slopes = [(self.bone, slope), (self.parent, -slope)]
        return np.hstack([excess, np.minimum(margin, 0)]), slopes[: len(self.bones)]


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
