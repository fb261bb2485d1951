"""How a small change to one curve moves the joints of a rig that plays its curves as they are."""

import bpy
import numpy as np

from ...solvers import rotation_modes
from ...solvers import rotations as rot
from ...solvers.kinematics import World, channel_frames
from .. import sampling
from ..armature import rotation_property
from ..rig import Rig

NUDGE = 1e-4


class ChannelModel:
    def __init__(self, rig: Rig, frames: np.ndarray, world: World) -> None:
        self.rig, self.frames, self.world = rig, frames, world
        self.placement = sampling.sample_channels(rig.armature, (), frames).placement
        self.curves = {
            (c.data_path, c.array_index): c for c in sampling.playing_curves(rig.armature)
        }

    def twists(self, name: str, curves: list[bpy.types.FCurve]) -> tuple[np.ndarray, np.ndarray]:
        """The (joints,) that a bone carries, and its curves' twists: see `Track`."""
        skeleton, bone = self.rig.own, self.rig.own.index(name)
        pose_bone = self.rig.armature.pose.bones[name]
        turn, slide, _ = channel_frames(skeleton, bone, self.world.matrix, self.placement)
        turn, mode = rot.orthonormal(turn), pose_bone.rotation_mode
        values = self._values(pose_bone, rotation_property(mode))
        back = rot.transposed(rotation_modes.to_matrices(values, mode))
        twists = np.zeros((len(self.frames), len(curves), 6))
        for column, curve in enumerate(curves):
            if curve.data_path.endswith("location") and not skeleton.connected[bone]:
                twists[:, column, 3:] = slide[:, :3, curve.array_index]
            elif curve.data_path.endswith(rotation_property(mode)):
                nudged = values + NUDGE * (np.arange(values.shape[1]) == curve.array_index)
                change = rot.product(rotation_modes.to_matrices(nudged, mode), back)
                spin = rot.rotate(turn, rot.to_vector(change) / NUDGE)
                # A mirrored rig turns the other way.
                spin *= np.sign(rot.determinant(turn))[:, None]
                twists[:, column] = np.hstack([spin, rot.cross(self.world.point(bone), spin)])
        return np.isin(np.arange(len(skeleton)), [bone, *skeleton.descendants(bone)]), twists

    def _values(self, pose_bone: bpy.types.PoseBone, name: str) -> np.ndarray:
        values = np.tile(getattr(pose_bone, name)[:], (len(self.frames), 1))
        for index in range(values.shape[1]):
            if curve := self.curves.get((pose_bone.path_from_id(name), index)):
                values[:, index] = sampling.sample_curve(curve, self.frames)
        return values
