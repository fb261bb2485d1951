"""Kinematics and the chain rule for one pose at a time, in as few numpy calls as will do.

For one pose the time goes into calls, not arithmetic. So what stays the same during a solve, such
as scales and who carries whom, is worked out once, and `Linkage` does the rest of the rare cases.
"""

import numpy as np

from .. import rotations as rot
from ..kinematics import World
from ..linkage import Linkage
from ..skeleton import Pose


class Tree:
    """Bones are columns of the linkage's compact skeleton, and poses are compact."""

    def __init__(self, linkage: Linkage, example: Pose, start: World) -> None:
        """start: the example's world."""
        self.linkage, skeleton, joints = linkage, linkage.skeleton, linkage.joints
        count = len(skeleton)
        carries = np.eye(count, dtype=bool)  # [bone, ancestor]
        for level in skeleton.levels[1:]:
            carries[level] |= carries[skeleton.parents[level]]
        self._moves = carries[:, linkage.columns] * 1.0  # (bones, freedoms)
        # For each bone that does not inherit rotation, deepest first: what it carries, and the
        # turns above it.
        self._hinged = [
            (bone, carries[:, bone], carries[parent, linkage.columns] & ~joints.slides)
            for bone in np.concatenate(skeleton.levels)[::-1]
            if not skeleton.inherit_rotation[bone] and (parent := skeleton.parents[bone]) >= 0
        ]
        scaled = start.matrix[0, :, :3, :3]
        self._sizes = np.sqrt((scaled**2).sum(axis=(1, 2), keepdims=True) / 3).clip(min=rot.TINY)
        uniform = np.abs(scaled / self._sizes - start.rotations[0]).max() < 1e-5
        self._plain = bool(uniform and skeleton.inherits_fully.all())
        self._handedness = rot.determinant(start.rotations[0, linkage.columns])[:, None]

        # Each round multiplies every bone by the ancestor that it has got to, which halves the
        # way left. The extra, last matrix is the identity, and stands above the roots.
        above, self._jumps = np.append(skeleton.parents, -1), []
        while (above >= 0).any():
            self._jumps.append(above)
            above = above[above]
        self._offsets = np.concatenate([skeleton.offsets, np.eye(4)[None]])
        self._offsets[skeleton.levels[0]] = example.placement @ skeleton.rest[skeleton.levels[0]]
        self._channels = np.tile(np.eye(4), (count + 1, 1, 1))
        self._loose = ~skeleton.connected[:, None]

        self._slides = np.flatnonzero(joints.slides)
        sliders = linkage.columns[self._slides]
        self._sockets = skeleton.parents[sliders]
        spans = [linkage.slide_frame(example, start, column)[1][0] for column in sliders]
        steps = joints.axes[self._slides] * np.reshape(spans, (-1, 1))
        self._slide_steps = self._offsets[sliders, :3, :3] @ steps[..., None]
        self._matrices = self._channels

    def world(self, pose: Pose) -> World:
        if not self._plain:
            return self.linkage.world(pose)
        self._channels[:-1, :3, :3] = pose.rotation[0] * pose.scale[0, :, None]
        self._channels[:-1, :3, 3] = pose.location[0] * self._loose
        matrices = self._offsets @ self._channels
        for above in self._jumps:
            matrices = matrices.take(above, axis=0) @ matrices
        self._matrices = matrices
        world = World(matrices[None, :-1], self.linkage.slots)
        world.rotations = world.matrix[..., :3, :3] / self._sizes
        return world

    def motions(self, pose: Pose, world: World, axes: np.ndarray) -> np.ndarray:
        """(freedoms, 6), as `Linkage.motions_about`. `world` is the last that was made."""
        if not self._plain:
            return self.linkage.motions_about(pose, world, axes)[0]
        columns = self.linkage.columns
        turns = world.rotations[0].take(columns, axis=0) @ (axes * self._handedness)[..., None]
        motions = np.empty((len(axes), 6))
        motions[:, :3] = turns[..., 0]
        motions[:, 3:] = rot.cross(world.heads[0].take(columns, axis=0), turns[..., 0])
        if len(self._slides):
            motions[self._slides, :3] = 0
            sockets = self._matrices[self._sockets, :3, :3]
            motions[self._slides, 3:] = (sockets @ self._slide_steps)[..., 0]
        return motions

    def chained(
        self, columns: np.ndarray, slopes: np.ndarray, motions: np.ndarray, world: World
    ) -> np.ndarray:
        """(terms, freedoms), for (terms, 6) slopes under the motions of these bones."""
        rates = slopes @ motions.T * self._moves.take(columns, axis=0)
        for bone, carried, above in self._hinged:
            # Such a bone is only carried along by the turns above it.
            shifts = motions[above, 3:] + rot.cross(motions[above, :3], world.heads[0, bone])
            rates[np.ix_(carried[columns], above)] = slopes[carried[columns], 3:] @ shifts.T
        return rates
