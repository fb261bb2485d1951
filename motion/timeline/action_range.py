"""Some frames of an action, as the example that a timeline tool starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers.kinematics import World, forward
from ...solvers.skeleton import Pose, Skeleton


@dataclass(eq=False)
class ActionRange:
    skeleton: Skeleton
    frames: np.ndarray  # the range, and the frame either side that has to stay as it is
    first: int
    last: int
    example: Pose
    keyed: np.ndarray  # (frames, bones) bool
    key_poses: np.ndarray  # (frames,) bool: keyed, and not as a part of dense capture
    detached: np.ndarray  # (bones,) bool: keyed apart from its limb, as a foot under the root is

    @cached_property
    def world(self) -> World:
        return forward(self.skeleton, self.example)

    def key_rows(self, bone: int) -> np.ndarray:
        """The rows on which the bone, or one that carries it, has a key."""
        return np.flatnonzero(self.keyed[:, self.skeleton.lineage(bone)].any(axis=1))

    def is_dense(self, bone: int) -> bool:
        """Whether the bone moves by a key on most frames, as capture does, not by key poses."""
        rows = self.key_rows(bone)
        return len(rows) > 4 and np.median(np.diff(rows)) < 1.5

    def row(self, frame: int) -> int:
        return int(frame - self.frames[0])
