"""Forward kinematics as Blender evaluates it, and its inverse, batched over frames."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import rotations as rot
from .inheritance import inherited
from .skeleton import Indices, Pose, Skeleton


@dataclass(eq=False)
class World:
    """Bones in world space."""

    matrix: np.ndarray  # (frames, bones, 4, 4)
    slots: np.ndarray | None = None  # a bone's column, when only some bones were evaluated

    def __len__(self) -> int:
        return len(self.matrix)

    @property
    def heads(self) -> np.ndarray:
        """(frames, columns, 3)"""
        return self.matrix[..., :3, 3]

    @cached_property
    def rotations(self) -> np.ndarray:
        """(frames, columns, 3, 3) without scale. Those of a mirrored object mirror too."""
        return rot.orthonormal(self.matrix[..., :3, :3])

    def of_frames(self, rows: Indices | slice) -> "World":
        matrix = self.matrix[rows] if isinstance(rows, slice) else rot.taken(self.matrix, rows, 0)
        return World(matrix, self.slots)

    def of_bones(self, bones: Iterable[int]) -> "World":
        """Only these can be asked for."""
        chosen = np.array(list(bones), int)
        slots = np.full(self.matrix.shape[1] if self.slots is None else len(self.slots), -1)
        slots[chosen] = np.arange(len(chosen))
        return World(rot.taken(self.matrix, self.column(chosen), 1), slots)

    def column(self, bone: Any) -> Any:
        """Of one bone, or of an array of them."""
        return bone if self.slots is None else self.slots[bone]

    def rotation(self, bone: int) -> np.ndarray:
        """(frames, 3, 3)"""
        if len(self) >= rot.LONG and "rotations" not in self.__dict__:
            return rot.orthonormal(self.matrix[:, self.column(bone), :3, :3])
        return self.rotations[:, self.column(bone)]

    def point(self, bone: int, offset: np.ndarray | None = None) -> np.ndarray:
        """(frames, 3): the bone's head, or the point at `offset` in the bone's own space."""
        matrix = self.matrix[:, self.column(bone)]
        if offset is None:
            return matrix[:, :3, 3]
        return rot.rotate(matrix[:, :3, :3], offset) + matrix[:, :3, 3]

    def offset_of(self, bone: int, point: np.ndarray) -> np.ndarray:
        """(frames, 3): a world point in the bone's own space."""
        matrix = self.matrix[:, self.column(bone)]
        return rot.rotate(rot.inverse(matrix[:, :3, :3]), point - matrix[:, :3, 3])


def forward(skeleton: Skeleton, pose: Pose) -> World:
    if len(pose) >= rot.LONG or not skeleton.inherits_fully.all():
        return _bone_by_bone(skeleton, pose, {}, {})
    # For a few frames the cost is in the number of calls, so whole levels go at once.
    result = np.zeros((len(pose), len(skeleton), 4, 4))
    result[..., :3, :3] = pose.rotation * pose.scale[..., None, :]
    result[..., :3, 3] = pose.location * ~skeleton.connected[:, None]
    result[..., 3, 3] = 1
    result = skeleton.offsets @ result
    for depth, level in enumerate(skeleton.levels):
        above = result[:, skeleton.parents[level]] if depth else pose.placement[:, None]
        result[:, level] = above @ result[:, level]
    return World(result)


def slide_axes(skeleton: Skeleton, pose: Pose, bone: int) -> np.ndarray:
    """(frames, 3, 3): the world axes of a bone's location channel."""
    line = skeleton.with_ancestors([bone])
    own = skeleton.subset(line)
    matrices = forward(own, pose.of_bones(line)).matrix
    slide = channel_frames(own, int(np.searchsorted(line, bone)), matrices, pose.placement)[1]
    return slide[:, :3, :3]


def forward_some(skeleton: Skeleton, pose: Pose, bones: Iterable[int]) -> World:
    """Only these bones and their ancestors."""
    kept = skeleton.with_ancestors(bones)
    slots = np.full(len(skeleton), -1)
    slots[kept] = np.arange(len(kept))
    return World(forward(skeleton.subset(kept), pose.of_bones(kept)).matrix, slots)


def channel_frames(
    skeleton: Skeleton, bone: int, matrices: np.ndarray, placement: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What `inherited` returns, in world space and without the last row of the 4x4 frame.

    matrices: (frames, bones, 4, 4) in world space, of which only the parent's column is read.
    """
    parent = skeleton.parents[bone]
    above = matrices[:, parent] if parent >= 0 else placement
    if skeleton.inherits_fully[bone]:
        frame = rot.product(above[:, :3, :3], skeleton.offsets[bone, :3])
        frame[..., 3] += above[:, :3, 3]
        return frame[..., :3], frame, np.ones((1, 3))
    # Partial inheritance is defined in armature space.
    local = above.copy()
    local[:, :3, 3] -= placement[:, :3, 3]
    local[:, :3] = rot.product(rot.inverse(placement[:, :3, :3]), local[:, :3])
    turn, slide, own_scale = inherited(skeleton, bone, local)
    return rot.product(placement[:, :3, :3], turn), rot.product(placement[:, :3], slide), own_scale


def place(
    skeleton: Skeleton,
    pose: Pose,
    rotations: Mapping[int, np.ndarray],
    heads: Mapping[int, np.ndarray] | None = None,
) -> tuple[Pose, World]:
    """The pose in which some bones have the given world rotations and head positions.

    Every other channel keeps its value. A connected bone's head cannot move.
    """
    pose = pose.copy()
    return pose, _bone_by_bone(skeleton, pose, rotations, heads or {})


def _bone_by_bone(
    skeleton: Skeleton,
    pose: Pose,
    rotations: Mapping[int, np.ndarray],
    heads: Mapping[int, np.ndarray],
) -> World:
    """Forward kinematics, changing the pose on the way where a rotation or a head is given."""
    matrices = rot.empty((len(pose), len(skeleton), 4, 4))
    matrices[..., 3, :] = (0, 0, 0, 1)
    scaled = (pose.scale != 1).any(axis=(0, 2)) | ~skeleton.inherits_fully
    for bone in np.concatenate(skeleton.levels).tolist():
        turn, slide, own_scale = channel_frames(skeleton, bone, matrices, pose.placement)
        if bone in rotations:
            pose.rotation[:, bone] = _local_rotation(turn, rotations[bone], pose.scale[:, bone])
        matrix = matrices[:, bone]
        matrix[:, :3, :3] = rot.product(turn, pose.rotation[:, bone])
        if scaled[bone]:
            matrix[:, :3, :3] *= (pose.scale[:, bone] * own_scale)[:, None]
        matrix[:, :3, 3] = slide[:, :3, 3]
        if skeleton.connected[bone]:
            continue
        if bone in heads:
            shift = heads[bone] - slide[:, :3, 3]
            pose.location[:, bone] = rot.rotate(rot.inverse(slide[:, :3, :3]), shift)
        if pose.location[:, bone].any():
            matrix[:, :3, 3] += rot.rotate(slide[:, :3, :3], pose.location[:, bone])
    return World(matrices)


def _local_rotation(turn_frame: np.ndarray, wanted: np.ndarray, scale: np.ndarray) -> np.ndarray:
    local = rot.product(rot.inverse(turn_frame), wanted)
    if (scale < 0).any():
        local = local * np.where(scale < 0, -1.0, 1.0)[:, None]
    y = rot.unit(local[..., 1])
    x = rot.unit(rot.reject(local[..., 0], y))
    # Z follows from the others: a channel cannot mirror, whatever the object does.
    return rot.from_columns(x, y, rot.cross(x, y))


def pose_from_world(
    skeleton: Skeleton, matrices: np.ndarray, placement: np.ndarray, bones: Indices | None = None
) -> Pose:
    """The channels that give these (frames, bones, 4, 4) world matrices, shear aside.

    bones: the only ones to find; the others are left at rest.
    """
    pose = Pose.at_rest(len(skeleton), len(matrices), placement)
    for bone in range(len(skeleton)) if bones is None else bones:
        turn, slide, own_scale = channel_frames(skeleton, bone, matrices, pose.placement)
        matrix = matrices[:, bone]
        local = rot.product(rot.inverse(turn), matrix[:, :3, :3])
        local /= np.maximum(own_scale, rot.TINY)[:, None]
        signs = np.where(rot.determinant(local) < 0, -1.0, 1.0)[:, None]
        pose.scale[:, bone] = rot.norm(rot.transposed(local)) * signs
        pose.rotation[:, bone] = rot.orthonormal(local) * signs[:, None]
        shift = matrix[:, :3, 3] - slide[:, :3, 3]
        pose.location[:, bone] = rot.rotate(rot.inverse(slide[:, :3, :3]), shift)
    return pose
