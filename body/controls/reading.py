"""The working skeleton's pose, from the matrices that a rig shows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose, Skeleton
from .deforming import Deforming
from .spaces import composed
from .wiring import Wiring


@dataclass(frozen=True, eq=False)
class PartReader:
    witnesses: np.ndarray  # (bones,) nodes
    offsets: np.ndarray  # (bones, 4, 4): each bone in its witness's space
    top: int  # the bone whose scale is the figure's

    @classmethod
    def of(cls, wiring: Wiring, deforming: Deforming, hips: int) -> PartReader:
        neutral = np.array([wiring.neutral(node) for node in deforming.witnesses.tolist()])
        offsets = np.linalg.inv(neutral) @ deforming.skeleton.rest
        return cls(deforming.witnesses, offsets, deforming.skeleton.lineage(hips)[-1])

    def of_bones(self, bones: np.ndarray) -> PartReader:
        """The bones must include the top one."""
        return PartReader(
            self.witnesses[bones], self.offsets[bones], bones.tolist().index(self.top)
        )

    def __call__(self, nodes: np.ndarray) -> np.ndarray:
        """(frames, bones, 4, 4), from all the nodes' matrices."""
        return self.from_witnesses(nodes[:, self.witnesses])

    def from_witnesses(self, shown: np.ndarray) -> np.ndarray:
        """Stretch shows in the joints alone. The scale that sizes the whole figure stays."""
        parts = shown @ self.offsets
        size = np.cbrt(np.abs(rot.determinant(parts[:, self.top, :3, :3])))
        size[np.abs(size - 1) < 1e-4] = 1
        turns = rot.orthonormal(parts[..., :3, :3])
        return composed(turns * size[:, None, None, None], parts[..., :3, 3])


def pose_of(skeleton: Skeleton, parts: np.ndarray, placement: np.ndarray) -> Pose:
    """For a plain skeleton, from what `PartReader` gives."""
    above = parts[:, skeleton.parents]
    above[:, skeleton.parents < 0] = np.eye(4)
    space = above @ skeleton.offsets
    inverse = rot.inverse(space[..., :3, :3])
    local = inverse @ parts[..., :3, :3]
    pose = Pose.at_rest(len(skeleton), len(parts), placement)
    pose.location[:] = rot.rotate(inverse, parts[..., :3, 3] - space[..., :3, 3])
    pose.rotation[:] = rot.orthonormal(local)
    roots = skeleton.parents < 0
    pose.scale[:, roots] = rot.norm(local[..., 1][:, roots])[..., None]
    return pose
