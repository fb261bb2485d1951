"""Forward kinematics as Blender evaluates it, and its inverse, batched over frames."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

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

    def column(self, bone: int) -> int:
        return bone if self.slots is None else self.slots[bone]

    def rotation(self, bone: int) -> np.ndarray:
        """(frames, 3, 3)"""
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
    if skeleton.inherits_fully.all():
        return World(_chained(skeleton, pose, pose.placement))
    # Partial inheritance is defined in armature space.
    return World(pose.placement[:, None] @ _chained(skeleton, pose, None))


def _chained(skeleton: Skeleton, pose: Pose, base: np.ndarray | None) -> np.ndarray:
    channels = np.zeros((len(pose), len(skeleton), 4, 4))
    channels[..., :3, :3] = pose.rotation * pose.scale[..., None, :]
    channels[..., :3, 3] = pose.location * ~skeleton.connected[:, None]
    channels[..., 3, 3] = 1
    result = skeleton.offsets @ channels
    for depth, level in enumerate(skeleton.levels):
        if depth:
            result[:, level] = result[:, skeleton.parents[level]] @ result[:, level]
        elif base is not None:
            result[:, level] = base[:, None] @ result[:, level]
        if base is None:
            for bone in level[~skeleton.inherits_fully[level]]:
                result[:, bone] = _carried(
                    inherited(skeleton, bone, _above(skeleton, result, bone)), channels[:, bone]
                )
    return result


def _above(skeleton: Skeleton, matrices: np.ndarray, bone: int) -> np.ndarray:
    parent = skeleton.parents[bone]
    return matrices[:, parent] if parent >= 0 else np.tile(np.eye(4), (len(matrices), 1, 1))


def _carried(frames: tuple[np.ndarray, np.ndarray, np.ndarray], channels: np.ndarray) -> np.ndarray:
    turn_frame, slide_frame, own_scale = frames
    result = slide_frame @ channels
    result[:, :3, :3] = turn_frame @ channels[:, :3, :3] * own_scale[:, None]
    return result


def channel_frames(
    skeleton: Skeleton, bone: int, matrices: np.ndarray, placement: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What `inherited` returns, in world space, given the parent's column of world `matrices`."""
    parent = skeleton.parents[bone]
    above = matrices[:, parent] if parent >= 0 else placement
    if skeleton.inherits_fully[bone]:
        frame = above @ skeleton.offsets[bone]
        return frame[:, :3, :3], frame, np.ones((len(frame), 3))
    turn, slide, own_scale = inherited(skeleton, bone, np.linalg.pinv(placement) @ above)
    return placement[:, :3, :3] @ turn, placement @ slide, own_scale


def place(
    skeleton: Skeleton,
    pose: Pose,
    rotations: Mapping[int, np.ndarray],
    heads: Mapping[int, np.ndarray] | None = None,
) -> tuple[Pose, World]:
    """The pose in which some bones have the given world rotations and head positions.

    Every other channel keeps its value. A connected bone's head cannot move.
    """
    heads = heads or {}
    pose = pose.copy()
    matrices = np.empty((len(pose), len(skeleton), 4, 4))
    channels = np.tile(np.eye(4), (len(pose), 1, 1))
    for bone in np.concatenate(skeleton.levels).tolist():
        frames = turn, slide, _ = channel_frames(skeleton, bone, matrices, pose.placement)
        if bone in rotations:
            pose.rotation[:, bone] = _local_rotation(turn, rotations[bone], pose.scale[:, bone])
        if bone in heads and not skeleton.connected[bone]:
            shift = heads[bone] - slide[:, :3, 3]
            pose.location[:, bone] = rot.rotate(rot.inverse(slide[:, :3, :3]), shift)
        channels[:, :3, :3] = pose.rotation[:, bone] * pose.scale[:, bone, None]
        channels[:, :3, 3] = 0 if skeleton.connected[bone] else pose.location[:, bone]
        plain = skeleton.inherits_fully[bone]
        matrices[:, bone] = slide @ channels if plain else _carried(frames, channels)
    return pose, World(matrices)


def _local_rotation(turn_frame: np.ndarray, wanted: np.ndarray, scale: np.ndarray) -> np.ndarray:
    local = rot.inverse(turn_frame) @ wanted
    if (scale < 0).any():
        local = local * np.where(scale < 0, -1.0, 1.0)[:, None]
    y = rot.unit(local[..., 1])
    x = rot.unit(rot.reject(local[..., 0], y))
    # Z follows from the others: a channel cannot mirror, whatever the object does.
    return np.stack([x, y, rot.cross(x, y)], axis=-1)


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
        local = rot.inverse(turn) @ matrix[:, :3, :3] / np.maximum(own_scale, rot.TINY)[:, None]
        signs = np.where(rot.determinant(local) < 0, -1.0, 1.0)[:, None]
        pose.scale[:, bone] = rot.norm(rot.transposed(local)) * signs
        pose.rotation[:, bone] = rot.orthonormal(local) * signs[:, None]
        shift = matrix[:, :3, 3] - slide[:, :3, 3]
        pose.location[:, bone] = rot.rotate(rot.inverse(slide[:, :3, :3]), shift)
    return pose
