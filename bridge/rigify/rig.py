"""A generated Rigify rig as an ordinary body: read from what Blender shows, written to controls."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ...body.anatomy import anatomical_parent
from ...body.reference import describe
from ...body.roles import BodyMap, part_of, renumbered
from ...solvers import rotation_modes
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World, forward, pose_from_world
from ...solvers.skeleton import Pose, Skeleton
from ...solvers.tasks import Task, finish
from .. import armature as arrays
from .. import sampling
from ..keys import Channel, rest_channels
from ..maps.body_maps import read_map
from ..rig import Rig
from ..versions import curves_of
from . import layout as rigify_layout
from .controls import Controls
from .layout import Layout, group_of, rigid
from .stretch import needed_scale

NOISE = 1e-5  # in a channel's own units, or of the figure's height for a location
IK_MISS = 4e-4  # of the figure's height


@dataclass(frozen=True, eq=False)
class RigifyRig(Rig):
    """The working bones lie where the metarig's do, and go by the names of their FK controls."""

    whole: Skeleton  # every bone of the armature
    layout: Layout  # its links are in the order of the working bones

    @cached_property
    def _stand_ins(self) -> dict[str, int]:
        slots = {role: slot for slot, role in enumerate(self.layout.links)}
        found = rigify_layout.stand_ins(self.armature, self.whole, self.layout)
        return {name: slots[role] for name, role in found.items()}

    @cached_property
    def _size(self) -> float:
        return float(np.ptp(self.skeleton.rest[:, :3, 3], axis=0).max())

    @cached_property
    def _watched(self) -> list[int]:
        """Each working bone's follower, then each IK control's."""
        return [link.follower for link in (*self.layout.links.values(), *self.layout.ik_links)]

    def index(self, name: str) -> int:
        if name in self.skeleton.indices:
            return self.skeleton.indices[name]
        self.whole.index(name)
        if name not in self._stand_ins:
            raise LimbwiseError(
                f"'{name}' is not one of the body's controls. "
                "Pick a control of the torso, the head, a limb or a finger"
            )
        return self._stand_ins[name]

    def narrowed(self, bones: Iterable[str] = ()) -> Rig:
        return self

    def read_pose(self) -> Pose:
        """The pose as Blender shows it, whichever of FK and IK is in charge."""
        shown = self._shown()[self._watched]
        return self._pose_of(shown[None], sampling.current_placement(self.armature)[None])

    def sample(self, frames: np.ndarray) -> Task[Pose]:
        names = [self.whole.names[bone] for bone in self._watched]
        matrices, placements = yield from sampling.sample_evaluated(self.armature, names, frames)
        return self._pose_of(np.linalg.pinv(placements)[:, None] @ matrices, placements)

    def sample_action(self, frames: np.ndarray) -> Pose:
        """Keys on controls say nothing until the rig has played them."""
        return finish(self.sample(frames))

    def channels(
        self, pose: Pose, turned: Iterable[int], slid: Iterable[int] = (), fresh: bool = False
    ) -> list[Channel]:
        """Channels of the FK and the IK controls both.

        A single pose works around the helper controls, such as a heel's roll or `chest`, as they
        stand. In a clip they could stand anywhere, so they are put at rest.
        """
        roles = list(self.layout.links)
        slid_roles = {roles[bone] for bone in slid}
        is_clip = fresh or len(pose) > 1
        groups = self._groups({roles[bone] for bone in turned} | slid_roles, is_clip)
        local = replace(pose, placement=np.tile(np.eye(4), (len(pose), 1, 1)))
        moves = forward(self.skeleton, local).matrix @ np.linalg.inv(self.skeleton.rest)
        controls = Controls(
            self.armature,
            self.whole,
            self.layout,
            dict(zip(roles, moves.swapaxes(0, 1), strict=True)),
            self.whole.rest if is_clip else rigid(self._shown(), self.layout.originals.get("root")),
        )
        keyed = set() if fresh else {curve.data_path for curve in curves_of(self.armature)}
        written, helpers = self._controls_of(groups, slid_roles)
        channels = []
        for control, properties in written.items():
            location, turn = self._channels_of(control, *controls.channels(control), fresh)
            channels += [turn] if "turn" in properties else []
            if "travel" in properties or ("slide" in properties and self._matters(location, keyed)):
                channels.append(location)
        for reacher in self.layout.reachers:
            if reacher.base in written:
                joints = controls.joints(reacher)
                scale = needed_scale(self.armature, self.whole, self.layout, reacher, joints)
                name = self.whole.names[reacher.base]
                channels.append(Channel(name, "scale", np.repeat(scale[:, None], 3, axis=1)))
        for helper in sorted(helpers):
            for at_rest in rest_channels(self.armature, self.whole.names[helper]):
                now = np.array([getattr(at_rest.holder(self.armature), at_rest.property)])
                if at_rest.path() in keyed or np.abs(now - at_rest.values).max() > NOISE:
                    values = np.repeat(at_rest.values, len(pose), axis=0) if is_clip else now
                    channels.append(replace(at_rest, values=values))
        return channels

    def _shown(self) -> np.ndarray:
        """(bones, 4, 4) of the whole rig, in armature space."""
        bpy.context.evaluated_depsgraph_get()  # updates only what has changed
        return arrays.read_matrices(self.armature.pose.bones, "matrix")

    def _pose_of(self, watched: np.ndarray, placement: np.ndarray) -> Pose:
        """From the (frames, watched bones, 4, 4) matrices in armature space."""
        roles, count = list(self.layout.links), len(self.skeleton)
        rests = self.whole.rest[self._watched[:count]]
        root = 0 if "root" in roles else None
        matrices = rigid(watched[:, :count], root) @ (np.linalg.inv(rests) @ self.skeleton.rest)
        for column, link in enumerate(self.layout.ik_links, count):
            # Blender's IK stops just short. Written back, its miss would add up with each edit.
            head, target = matrices[:, roles.index(link.role), :3, 3], watched[:, column, :3, 3]
            arrived = np.linalg.norm(head - target, axis=-1) < IK_MISS * self._size
            head[arrived] = target[arrived]
        origin = np.tile(np.eye(4), (len(matrices), 1, 1))
        return replace(pose_from_world(self.skeleton, matrices, origin), placement=placement)

    def _groups(self, moved: set[str], is_clip: bool) -> set[str]:
        """Those that moved, and those that would be left behind: IK controls and the head."""
        roles = list(self.layout.links)
        groups = set(map(group_of, moved))
        if is_clip and "trunk" in groups:  # the torso is keyed anew, and a limb may hang from it
            moved = moved | {"hips"}
        for role in ("hips", *(reacher.roles[0] for reacher in self.layout.reachers)):
            if any(roles[bone] in moved for bone in self.skeleton.lineage(roles.index(role))):
                groups.add(group_of(role))
        return groups

    def _controls_of(
        self, groups: set[str], slid: set[str]
    ) -> tuple[dict[int, tuple[str, ...]], set[int]]:
        """What to write of each control, and the helper controls that act on them.

        A control that travels always gets a location; one that slides, only when it has one.
        """
        layout = self.layout
        written: dict[int, tuple[str, ...]] = {}
        helpers: set[int] = set()
        for link in (*layout.links.values(), *layout.ik_links):
            if group_of(link.role) in groups:
                travels = link.slides and group_of(link.role) != "trunk"
                slides = link.slides or link.role in slid
                written[link.control] = ("turn", "travel" if travels else "slide" * slides)
                helpers |= rigify_layout.helpers_of(self.armature, self.whole, layout, link)
        for reacher in layout.reachers:
            if group_of(reacher.roles[0]) in groups:
                written[reacher.base] = ("turn",)
                written |= {} if reacher.pole is None else {reacher.pole: ("travel",)}
        if "trunk" in groups and layout.torso is not None:
            written[layout.torso] = ("turn", "travel")
        return written, helpers

    def _channels_of(
        self, control: int, location: np.ndarray, rotation: np.ndarray, fresh: bool
    ) -> tuple[Channel, Channel]:
        bone = self.armature.pose.bones[control]
        name = arrays.rotation_property(bone.rotation_mode)
        near = None if fresh else np.array(getattr(bone, name))
        values = rotation_modes.to_values(rotation, bone.rotation_mode, near)
        if np.abs(location).max() < NOISE * self._size:
            location = np.zeros_like(location)
        return Channel(bone.name, "location", location), Channel(bone.name, name, values)

    def _matters(self, location: Channel, keyed: set[str]) -> bool:
        now = location.holder(self.armature).location
        return bool(location.values.any() or any(now) or location.path() in keyed)


def open_rigify(
    armature: bpy.types.Object, whole: Skeleton, placement: np.ndarray
) -> RigifyRig | None:
    """None for a rig that is not a human's: an animal's limbs have other controls."""
    metarig = rigify_layout.metarig(whole)
    found = read_map(armature, metarig, World(placement @ metarig.rest[None]))
    if found.quadruped or found.missing():
        return None
    layout = rigify_layout.read_layout(armature, whole, found)
    if BodyMap(dict.fromkeys(layout.links, "")).missing():
        return None
    names = {role: whole.names[link.control] for role, link in layout.links.items()}
    if layout.torso is not None:
        names["hips"] = whole.names[layout.torso]
    body_map = BodyMap(names, extra_feet=[role for role in found.extra_feet if role in names])
    roles, originals = list(names), list(layout.originals.values())
    parents = [_parent(body_map, role, whole, layout) for role in roles]
    skeleton = Skeleton.plain(
        names.values(),
        [roles.index(parent) if parent else -1 for parent in parents],
        whole.rest[originals],
        whole.lengths[originals],
    )
    rest = World(placement @ skeleton.rest[None])
    body = describe(skeleton, renumbered(body_map), rest, placement)
    return RigifyRig(armature, skeleton, skeleton, body, whole, layout)


def _parent(body_map: BodyMap, role: str, whole: Skeleton, layout: Layout) -> str | None:
    parent = anatomical_parent(body_map, role)
    if parent or part_of(role) == "root":
        return parent
    roles = {bone: role for role, bone in layout.originals.items()}
    above = [roles[bone] for bone in whole.lineage(layout.originals[role])[1:] if bone in roles]
    return next(iter(above), "root" if "root" in layout.links else None)
