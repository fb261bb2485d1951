"""What every feature may ask of an armature, and the answers for one whose bones are its body."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

import bpy
import numpy as np

from ..body.anatomy import Body, joined
from ..body.inference import inferred_body, rest_is_usable
from ..body.reference import describe
from ..solvers import rotation_modes
from ..solvers import rotations as rot
from ..solvers.errors import LimbwiseError, listed
from ..solvers.kinematics import World, forward, pose_from_world
from ..solvers.skeleton import Pose, Skeleton
from ..solvers.tasks import Task, finish
from . import armature as arrays
from . import pose_values, sampling
from .keys import Channel, apply_channels, rest_channels, rig_curves
from .maps.body_maps import read_map

GLIMPSE_FRAMES = 48
STRAY_ANGLE, STRAY_DISTANCE = np.radians(3), 0.02  # the distance is in leg lengths


@dataclass(frozen=True, eq=False)
class Rig:
    """Poses are of `skeleton`, the working skeleton, whose limbs are joined as anatomy has them.

    It holds a Blender object, which undo invalidates: open a rig anew for each operator.
    """

    armature: bpy.types.Object
    own: Skeleton  # the same bones, with the parents that they have in Blender
    skeleton: Skeleton
    body: Body | None  # None unless hips were recognised or mapped
    has_controls: ClassVar[bool] = False  # its constraints, not its keys, place the working bones

    @property
    def length(self) -> float:
        """A limb's length in world units: the scale for tolerances and weights."""
        if self.body:
            return self.body.leg_length
        rest = forward(self.skeleton, self.rest_pose()).matrix[0]
        tails = rest[:, :3, 3] + rest[:, :3, 1] * self.skeleton.lengths[:, None]
        points = np.vstack([rest[:, :3, 3], tails])
        # Twice the radius, since a bounding box would change as the object turns.
        return 2 * float(np.linalg.norm(points - points.mean(axis=0), axis=1).max()) or 1.0

    def pose_bone(self, bone: int) -> bpy.types.PoseBone:
        """The bone that holds a working bone's IK limits, and by which the animator knows it."""
        return self.armature.pose.bones[self.skeleton.names[bone]]

    def twists_freely(self, bone: int) -> bool:
        """Whether the rig twists this segment further down, whatever its own twist limit."""
        return False

    def lock_holder(self, bone: int) -> bpy.types.PoseBone | None:
        """The bone whose transform locks bind a working bone, if any do."""
        return self.pose_bone(bone)

    def index(self, name: str) -> int:
        """The working bone that a bone which the user can select stands for."""
        return self.skeleton.index(name)

    def has(self, name: str) -> bool:
        """Whether `index` knows the bone."""
        try:
            self.index(name)
        except LimbwiseError:
            return False
        return True

    def rest_pose(self, frames: int = 1) -> Pose:
        return Pose.at_rest(len(self.skeleton), frames, sampling.current_placement(self.armature))

    def read_pose(self) -> Pose:
        """The pose as it stands, before constraints."""
        pose = arrays.read_pose(self.armature)
        pose.placement = sampling.current_placement(self.armature)[None]
        if len(self.own) != len(self.armature.pose.bones):
            pose = pose.of_bones([self.armature.pose.bones.find(n) for n in self.own.names])
        return _converted(pose, self.own, self.skeleton)

    def sample(self, frames: np.ndarray) -> Task[Pose]:
        """What the viewport shows on these frames: keys, NLA, drivers and constraints."""
        pose = yield from sampling.sample_visible(self.armature, self.own, frames)
        return _converted(pose, self.own, self.skeleton)

    def sample_action(self, frames: np.ndarray) -> Pose:
        """What the assigned action alone gives on these frames."""
        pose = sampling.sample_channels(self.armature, self.own.names, frames)
        return _converted(pose, self.own, self.skeleton)

    def shows_its_action(self) -> bool:
        """Whether `sample_action` is sure to give what `sample` does."""
        return self.has_controls or sampling.follows_its_curves(self.armature)

    def channels(
        self,
        pose: Pose,
        turned: Iterable[int],
        slid: Iterable[int] = (),
        fresh: bool = False,
        frames: np.ndarray | None = None,
    ) -> list[Channel]:
        """What to set or key for a pose in which these bones' rotations and locations changed.

        Rotations are in each bone's own mode, and continue from the values that it holds now,
        unless they are for a `fresh` action.

        frames: where the pose goes in a fresh action, or else in the one that it changes.
        """
        return finish(self.find_channels(pose, turned, slid, fresh, frames))

    def keyed_channels(self, turned: Iterable[int], slid: Iterable[int] = ()) -> list[Channel]:
        """Which channels such a change sets. Their values mean nothing."""
        return self.channels(self.rest_pose(), turned, slid, fresh=True)

    def find_channels(
        self,
        pose: Pose,
        turned: Iterable[int],
        slid: Iterable[int] = (),
        fresh: bool = False,
        frames: np.ndarray | None = None,
    ) -> Task[list[Channel]]:
        """`channels` as a task, since a control rig has to be played to find them."""
        yield from ()
        turned, slid = set(map(int, turned)), set(map(int, slid))
        moved = turned | slid
        for bone in np.flatnonzero(self.own.parents != self.skeleton.parents).tolist():
            # A detached bone has to be carried along by hand.
            lines = set(self.skeleton.lineage(bone)) ^ set(self.own.lineage(bone))
            if moved & (lines | {bone}):
                turned.add(bone)
                slid.add(bone)
        pose = _converted(pose, self.skeleton, self.own)
        rotations = self._rotation_channels(pose, sorted(turned), fresh)
        channels = []
        for bone in sorted(turned | slid):
            if bone in slid:
                channels.append(Channel(self.own.names[bone], "location", pose.location[:, bone]))
            if bone in turned:
                channels.append(rotations[bone])
        return channels

    def _rotation_channels(self, pose: Pose, bones: list[int], fresh: bool) -> dict[int, Channel]:
        pose_bones = {bone: self.armature.pose.bones[self.own.names[bone]] for bone in bones}
        channels = {}
        for mode in {pose_bone.rotation_mode for pose_bone in pose_bones.values()}:
            name = arrays.rotation_property(mode)
            alike = [bone for bone in bones if pose_bones[bone].rotation_mode == mode]
            nears = [None if fresh else getattr(pose_bones[bone], name)[:] for bone in alike]
            if len(pose) == 1 and not fresh:  # all bones at once, since a drag has no time to spare
                turns = pose.rotation[0, alike]
                values = list(rotation_modes.to_values(turns, mode, np.array(nears))[:, None])
            else:
                values = [
                    rotation_modes.to_values(pose.rotation[:, bone], mode, near and np.array(near))
                    for bone, near in zip(alike, nears, strict=True)
                ]
            for bone, numbers in zip(alike, values, strict=True):
                channels[bone] = Channel(self.own.names[bone], name, numbers)
        return channels

    def write_pose(
        self, pose: Pose, turned: Iterable[int], slid: Iterable[int] = (), planted: bool = False
    ) -> list[Channel]:
        """Set a one-frame pose. Returns the channels that were set, for `keys.key_current`.

        planted: feet that the rig's own IK holds stay behind, unless their legs were posed.
        """
        channels = self.channels(pose, turned, slid)
        apply_channels(self.armature, channels)
        return channels

    def preview_pose(self, pose: Pose, turned: Iterable[int], slid: Iterable[int]) -> None:
        """One step of a drag, which `write_pose` has to follow."""
        self.write_pose(pose, turned, slid, planted=True)

    def resting_channels(self, body_bones: Iterable[str]) -> list[Channel]:
        """Keys at rest for whatever could show through a new action: an old pose, or a strip."""
        stirred = self._stirred_bones() | {*body_bones, *self.own.names}
        names = [name for name in self.armature.pose.bones.keys() if name in stirred]  # noqa: SIM118
        return [channel for name in names for channel in rest_channels(self.armature, name)]

    def _stirred_bones(self) -> set[str]:
        posed = arrays.read_pose(self.armature)
        off_rest = np.abs(posed.rotation[0] - rot.IDENTITY).max(axis=(1, 2)) > 1e-6
        off_rest |= np.abs(np.hstack([posed.location[0], posed.scale[0] - 1])).max(axis=1) > 1e-6
        off_rest |= bool(sampling.playing_strips(self.armature))
        return set(np.array(self.armature.pose.bones.keys())[off_rest].tolist())

    def obstacles(self, bones: Iterable[int], drawing: bool = False) -> list[str]:
        """Warnings for what keeps these bones from showing a pose that is written.

        drawing: a panel asks, so nothing may be changed to find out.
        """
        names = [self.skeleton.names[bone] for bone in self.skeleton.with_ancestors(bones)]
        moved = set(arrays.constrained_bones(self.armature, names, arrays.is_slide_range))
        moved |= arrays.bones_in_ik(self.armature)
        if not (names := [name for name in names if name in moved]):
            return []
        return [
            f"A constraint or driver also moves {listed(names)}, so the pose shown may miss. "
            "Mute it, or pose the bone that controls it"
        ]

    def strays(self, pose: Pose, frames: np.ndarray) -> list[str]:
        """Warnings for the parts that Blender does not play as this clip, just keyed, has them.

        Raises where the action is of no use.
        """
        if not self.body or not arrays.constrained_bones(self.armature, self.own.names):
            return []
        rows = np.unique(np.linspace(0, len(frames) - 1, 5).astype(int))
        seen, meant = finish(self.sample(frames[rows])), pose.of_frames(rows)
        seen.placement = meant.placement
        shown, wanted = (forward(self.skeleton, each) for each in (seen, meant))
        turn = rot.norm(rot.to_vector(rot.transposed(shown.rotations) @ wanted.rotations))
        distance = rot.norm(shown.heads - wanted.heads) / self.body.leg_length
        is_astray = ((turn > STRAY_ANGLE) | (distance > STRAY_DISTANCE)).any(axis=0)
        names = [name for name in self.body.map.bones.values() if is_astray[self.index(name)]]
        if not names:
            return []
        return [f"Constraints or drivers keep {listed(names)} from following. Turn those off"]

    def misses(self) -> list[str]:
        """Warnings for the parts that do not show the pose that was last written."""
        return []

    def selectable(self, bone: int) -> str:
        """The name of the bone to select for a working bone: one in view, if there is any."""
        return self.pose_bone(bone).name

    def steered(self, name: str) -> list[int]:
        """The bones of the IK limb that this control steers, if it steers one."""
        return []

    def playing_curves(self) -> list[tuple[int | None, bpy.types.FCurve]]:
        """The curves that pose it, each with the working bone that it is for, if any."""
        names = pose_values.holders(self.armature)
        found = [
            (names.get(path.rpartition(".")[0]), curve)
            for path, curve in rig_curves(self.armature)
            if sampling.is_playing(curve)
        ]
        bones = {name: self.index(name) for name in dict(found) if name and self.has(name)}
        return [(bones.get(name), curve) for name, curve in found]

    def narrowed(self, bones: Iterable[str] = ()) -> Rig:
        """The rig with only the bones that have a role, are named, or carry one of those."""
        names = [*bones, *(self.body.map.bones.values() if self.body else ())]
        kept = np.array([self.index(name) for name in names], dtype=int)
        count = -1
        while len(kept) != count:
            count = len(kept)
            kept = self.own.with_ancestors(self.skeleton.with_ancestors(kept))
        body = self.body and self.body.subset(kept)
        skeleton = body.skeleton if body else self.skeleton.subset(kept)
        return replace(self, own=self.own.subset(kept), skeleton=skeleton, body=body)


def _converted(pose: Pose, old: Skeleton, new: Skeleton) -> Pose:
    """The same pose in world space, for the same bones under other parents."""
    moved = np.flatnonzero(old.parents != new.parents)
    if not len(moved):
        return pose
    found = pose_from_world(new, forward(old, pose).matrix, pose.placement, moved)
    result = pose.copy()
    result.location[:, moved] = found.location[:, moved]
    result.rotation[:, moved] = found.rotation[:, moved]
    return result


def glimpse_frames(first: float, last: float) -> np.ndarray:
    """A few frames from all through a range."""
    return np.unique(np.linspace(first, last, GLIMPSE_FRAMES).round())


def _glimpse(armature: bpy.types.Object, skeleton: Skeleton) -> Pose | None:
    span = sampling.animated_range(armature)
    return span and finish(sampling.sample_visible(armature, skeleton, glimpse_frames(*span)))


def glimpse(armature: bpy.types.Object, skeleton: Skeleton) -> World | None:
    """A few frames of the armature's motion, if it has any."""
    pose = _glimpse(armature, skeleton)
    return None if pose is None else forward(skeleton, pose)


def open_plain_rig(armature: bpy.types.Object, own: Skeleton, placement: np.ndarray) -> Rig:
    rest = forward(own, Pose.at_rest(len(own), 1, placement))
    body_map = read_map(armature, own, rest, lambda: glimpse(armature, own))
    if "hips" not in body_map.bones:
        return Rig(armature, own, own, None)
    skeleton = joined(own, body_map)
    body = describe(skeleton, body_map, rest, placement)
    if not rest_is_usable(body) and (motion := _glimpse(armature, own)):
        body = inferred_body(body, _converted(motion, own, skeleton))
    return Rig(armature, own, skeleton, body)
