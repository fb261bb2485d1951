"""A passing copy of a rig, which can be posed and played without a trace on the rig itself."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...body.controls.wiring import Access
from ...solvers.errors import LimbwiseError
from ...solvers.skeleton import Pose
from .. import sampling
from ..keys import Channel, fill_curve
from ..versions import SLOTTED_ACTIONS, assign_action, curves_of, ensure_curve, remove_curve
from . import transforms
from .graph import Graph, Setting

# Drivers of these move no bone, and take much of a large rig's time.
COSMETIC = re.compile(r"\]\.(bbone_|custom_shape_|hide)\w*$")

CurveKey = tuple[str, str, int]  # a channel's owner, its path there, and an index


def setting_owner(armature: Any, setting: Setting) -> Any:
    thing = bpy.data.objects[setting.owner] if setting.owner else armature
    return thing.data if setting.on_data else thing


def read_setting(armature: Any, setting: Setting) -> float:
    try:
        return float(setting_owner(armature, setting).path_resolve(setting.path))
    except (ValueError, TypeError):  # the driver is broken, or reads what is no number
        return -1.0


@contextmanager
def staged(armature: Any, graph: Graph, animated: bool = False) -> Iterator[Stage]:
    """animated: the copy plays the rig's animation, under whatever is played on it."""
    originals = [armature, *(bpy.data.objects[name] for name in graph.objects)]
    with ExitStack() as made:
        copies: dict[Any, Any] = {}
        bendy = _idle_bendy_bones(armature, originals)
        if bendy or armature.data.pose_position != "POSE" or any(s.on_data for s in graph.settings):
            copies[armature.data] = data = armature.data.copy()
            made.callback(bpy.data.armatures.remove, data)
            data.pose_position = "POSE"
            for name in bendy:
                data.bones[name].bbone_segments = 1
        for thing in originals:
            copies[thing] = copy = thing.copy()
            made.callback(bpy.data.objects.remove, copy)
            copy.hide_viewport = False
        if armature.data in copies:
            copies[armature].data = copies[armature.data]
        for copy in copies.values():
            _relink(copy, copies)
        things = [copies[thing] for thing in originals]
        scene = made.enter_context(sampling.stage_for(things))
        yield Stage(armature, graph, scene, things, made, animated)


def _idle_bendy_bones(armature: Any, things: list[Any]) -> list[str]:
    """Those whose curve nothing but the skin follows. They take a quarter of a rig's time."""
    bendy = {bone.name for bone in armature.data.bones if bone.bbone_segments > 1}
    if not bendy or any(each.type == "ARMATURE" for thing in things for each in thing.modifiers):
        return []
    for holder in (*things, *armature.pose.bones):
        for constraint in holder.constraints:
            if getattr(constraint, "use_bbone_shape", False):
                bendy.discard(constraint.subtarget)
            bendy -= {each.subtarget for each in getattr(constraint, "targets", ())}
    return sorted(bendy)


def _relink(copy: Any, copies: dict[Any, Any]) -> None:
    """Point a copy at the other copies. Blender has done so only for its pointers to itself."""

    def swap(holder: Any, *names: str) -> None:
        for name in names:
            if getattr(holder, name, None) in copies:
                setattr(holder, name, copies[getattr(holder, name)])

    drivers = copy.animation_data.drivers if copy.animation_data else []
    for curve in [curve for curve in drivers if COSMETIC.search(curve.data_path)]:
        drivers.remove(curve)
    if len(copies) == 1:
        return
    for curve in drivers:
        for variable in curve.driver.variables:
            for target in variable.targets:
                swap(target, "id")
    if not isinstance(copy, bpy.types.Object):
        return
    inverse = copy.matrix_parent_inverse.copy()
    swap(copy, "parent")
    copy.matrix_parent_inverse = inverse
    modifier: Any
    for modifier in copy.modifiers:
        hook_inverse = modifier.matrix_inverse.copy() if modifier.type == "HOOK" else None
        swap(modifier, "object")
        if hook_inverse is not None:  # a new object resets it
            modifier.matrix_inverse = hook_inverse
    for holder in (copy, *(copy.pose.bones if copy.pose else ())):
        for constraint in holder.constraints:
            swap(constraint, "target", "pole_target", "space_object")
            for each in getattr(constraint, "targets", ()):
                swap(each, "target")


class Stage:
    """It is posed by keys, which Blender plays several times quicker than it takes edits."""

    def __init__(
        self,
        original: Any,
        graph: Graph,
        scene: Any,
        things: list[Any],
        made: ExitStack,
        animated: bool,
    ) -> None:
        self.original, self.graph, self.scene, self.things = original, graph, scene, things
        self.armature = things[0]
        self._owners = dict(zip(("", *graph.objects), things, strict=True))
        self._curves: dict[CurveKey, Any] = {}
        self._held: dict[CurveKey, float] = {}  # what the property holds under its curve
        self._resting: set[CurveKey] = set()  # the curves that play just that
        is_control = graph.wiring.access[graph.wiring.bone_count :] > Access.MECHANISM
        for thing, is_posed in zip(things, (True, *is_control), strict=True):
            if is_posed:
                made.callback(bpy.data.actions.remove, _own_action(thing, animated))
        self._own_curves = {
            name: {(curve.data_path, curve.array_index): curve for curve in curves_of(thing)}
            for name, thing in self._owners.items()
        }

    def holder(self, node: int) -> Any:
        count = self.graph.wiring.bone_count
        if node < count:
            return self.armature.pose.bones[self.graph.label(node)]
        return self.things[1 + node - count]

    def channels(self, nodes: Sequence[int]) -> Pose:
        """As they stand on the copy when it is not played."""
        return transforms.read_channels([self.holder(node) for node in nodes])

    def set_setting(self, setting: Setting, value: float) -> None:
        thing = self._owners.get(setting.owner)
        if thing is None:
            return
        owner = thing.data if setting.on_data else thing
        kind = type(owner.path_resolve(setting.path))
        if custom := re.fullmatch(r'(.*)\["((?:[^"\\]|\\.)*)"\]', setting.path):
            holder = owner.path_resolve(custom[1]) if custom[1] else owner
            holder[bpy.utils.unescape_identifier(custom[2])] = kind(value)
        else:
            path, _, name = setting.path.rpartition(".")
            setattr(owner.path_resolve(path) if path else owner, name, kind(value))
        owner.update_tag()
        self.armature.update_tag()

    def rest(self, homes: dict[int, np.ndarray], frame: float = 0) -> None:
        """Put every control at rest: the bones at theirs, and the objects at these homes."""
        wiring = self.graph.wiring
        for node in np.flatnonzero(wiring.access[: wiring.bone_count]).tolist():
            self.holder(node).matrix_basis = Matrix()
        for _ in range(1 + any(set(wiring.upstream([n])[1:]) & set(homes) for n in homes) * 2):
            shown = self.show(np.array([frame]))[0] if homes else None
            for node, home in homes.items():
                assert shown is not None
                basis = np.array(self.holder(node).matrix_basis)
                placed = basis @ np.linalg.pinv(shown[node]) @ home
                self.holder(node).matrix_basis = Matrix(placed.tolist())

    def key(self, channels: Sequence[Channel], frames: np.ndarray, lasting: bool = False) -> None:
        """In place of what was keyed before, unless that was `lasting`."""
        stale = set(self._held)
        for channel in channels:
            thing, path = self._owners[channel.owner], channel.curve_path()
            held = np.array(thing.path_resolve(path))
            is_held = (np.abs(channel.values - held).max(axis=0) < 1e-7).tolist()
            for index, values in enumerate(channel.values.T):
                key = channel.owner, path, index
                if key not in self._curves:
                    if own := self._own_curves[channel.owner].pop((path, index), None):
                        remove_curve(thing, own)
                    elif is_held[index]:
                        continue
                    self._curves[key] = ensure_curve(thing, path, index, "")
                if not lasting:
                    self._held[key] = held[index]
                if not is_held[index] or key not in self._resting:
                    self._fill(key, frames, values, is_held[index])
                stale.discard(key)
        for key in stale - self._resting:
            self._fill(key, frames[:1], np.array([self._held[key]]), True)
        for owner in {key[0] for key in self._curves}:
            self._owners[owner].animation_data.action.update_tag()

    def _fill(self, key: CurveKey, frames: np.ndarray, values: np.ndarray, rests: bool) -> None:
        self._curves[key].keyframe_points.clear()
        fill_curve(self._curves[key], frames, values)
        (self._resting.add if rests else self._resting.discard)(key)

    def show(self, frames: np.ndarray) -> np.ndarray:
        """(frames, nodes, 4, 4) in armature space."""
        shown = np.empty((len(frames), len(self.graph.wiring), 4, 4))
        for row, frame in enumerate(frames.tolist()):
            armature, *objects = sampling.evaluated_at(self.scene, self.things, frame)
            shown[row] = transforms.read_matrices(armature, objects)
        broken = ~(np.abs(shown) < 1e30).all(axis=(0, 2, 3))
        if broken.any():
            raise LimbwiseError(
                f"'{self.graph.label(int(broken.argmax()))}' of '{self.original.name}' has no "
                "valid position. Check its keys, drivers and constraints"
            )
        return shown

    def play(
        self, nodes: Sequence[int], channels: Pose, frames: np.ndarray | None = None
    ) -> np.ndarray:
        """What it shows with these channels, on these frames or on any."""
        frames = np.arange(len(channels), dtype=float) if frames is None else frames
        used = np.ones((len(nodes), 3), bool)
        self.key(
            transforms.channels_of(self.original, self.graph, nodes, channels, used, True), frames
        )
        return self.show(frames)


def _own_action(thing: Any, animated: bool) -> Any:
    """Assign an action that nothing else uses."""
    animation = thing.animation_data or thing.animation_data_create()
    animation.use_tweak_mode = False
    if animated and animation.action:
        slot = animation.action_slot.identifier if SLOTTED_ACTIONS and animation.action_slot else ""
        animation.action = action = animation.action.copy()
        if slot:
            animation.action_slot = action.slots[slot]
        return action
    if not animated:
        animation.use_nla = False
        animation.action_blend_type, animation.action_influence = "REPLACE", 1.0
    action = bpy.data.actions.new("Limbwise")
    assign_action(thing, action)
    return action
