"""Read an armature's parents, constraints and drivers into a `Wiring`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import bpy
import numpy as np

from ...body.controls.wiring import NONE, Access, IkChain, Wiring
from ...solvers.skeleton import Skeleton
from .. import armature as arrays
from ..versions import curves_of, is_hidden

LEADING = {"COPY_TRANSFORMS", "COPY_ROTATION", "CHILD_OF", "ARMATURE"}
PARENTING = {"CHILD_OF", "ARMATURE"}
CHANNELS = {"location": 0, "rotation_euler": 3, "scale": 6}
_QUOTED = r'"((?:[^"\\]|\\.)*)"'
BONE_PATH = re.compile(rf"pose\.bones\[{_QUOTED}\]\.?(.*)")
CONSTRAINT_SWITCH = re.compile(rf"constraints\[{_QUOTED}\]\.(influence|mute|enabled|targets.*)")


@dataclass(frozen=True)
class Setting:
    """A property, other than a transform, that decides how strongly constraints act."""

    owner: str  # an object's name; empty for the armature
    on_data: bool
    path: str
    nodes: tuple[int, ...]  # those whose constraints it sets
    blends: bool  # it sets an influence, as an FK/IK switch does, and not a choice of parent


@dataclass(frozen=True, eq=False)
class Graph:
    """It holds names only, so it outlives an undo."""

    wiring: Wiring
    objects: tuple[str, ...]  # the nodes after the bones
    settings: tuple[Setting, ...]
    sliders: tuple[int, ...]  # bones that do nothing but switch constraints
    driven: tuple[int, ...]  # nodes with a driver on a transform
    scripted: tuple[int, ...]  # nodes with a driver that needs Python
    key: int  # the same for rigs that are built alike

    def holder(self, armature: Any, node: int) -> Any:
        """The pose bone or the object."""
        count = self.wiring.bone_count
        if node < count:
            return armature.pose.bones[self.wiring.nodes.names[node]]
        return bpy.data.objects[self.objects[node - count]]

    def label(self, node: int) -> str:
        count = self.wiring.bone_count
        return self.wiring.nodes.names[node] if node < count else self.objects[node - count]


def has_wiring(armature: Any) -> bool:
    """Whether any bone follows something by a constraint or a driver."""
    if any(_pointers(c) for bone in armature.pose.bones for c in bone.constraints):
        return True
    drivers = armature.animation_data.drivers if armature.animation_data else ()
    paths = (curve.data_path.rpartition(".") for curve in drivers)
    return any(owner.startswith("pose.bones") and name in arrays.WIDTHS for owner, _, name in paths)


def _pointers(constraint: Any) -> list[tuple[Any, str]]:
    """Each object, and bone of it, that a constraint looks at."""
    if constraint.type == "ARMATURE":
        found = [(each.target, each.subtarget) for each in constraint.targets if each.weight]
    else:
        found = [(getattr(constraint, "target", None), getattr(constraint, "subtarget", ""))]
    if constraint.type == "IK" and constraint.target:
        found.append((constraint.pole_target, constraint.pole_subtarget))
    return [(thing, bone) for thing, bone in found if thing]


def split_path(path: str) -> tuple[str, str]:
    """The bone that a data path leads into, if any, and the rest of the path."""
    found = BONE_PATH.fullmatch(path)
    return (bpy.utils.unescape_identifier(found[1]), found[2]) if found else ("", path)


def read_graph(armature: Any, bones: Skeleton) -> Graph:
    return _GraphReader(armature, bones).graph()


class _GraphReader:
    def __init__(self, armature: Any, bones: Skeleton) -> None:
        self.armature, self.bones = armature, bones
        self.holders: list[Any] = list(armature.pose.bones)
        self.objects: dict[Any, int] = {}
        self.sources = [{parent} - {NONE} for parent in bones.parents.tolist()]
        self.leaders: dict[int, list[int]] = {}
        self.copied: dict[int, int] = {}
        self.chains: list[IkChain] = []
        self.constrained: set[int] = set()
        self.reparented: set[int] = set()
        self.driven: set[tuple[int, int]] = set()  # a node, and one of its nine channels
        self.switching: set[tuple[int, int]] = set()  # edges that only set an influence
        self.scripted: set[int] = set()
        self.bounds: dict[int, np.ndarray] = {}
        self.settings: dict[tuple[str, bool, str], tuple[set[int], list[bool]]] = {}
        self.strengths: dict[tuple[int, str], float] = {}

    def node(self, thing: Any, bone: str = "") -> int:
        if thing == self.armature:
            return self.bones.indices.get(bone, NONE)
        if thing not in self.objects:
            self.objects[thing] = len(self.holders)
            self.holders.append(thing)
            self.sources.append(set())
        return self.objects[thing]

    def graph(self) -> Graph:
        for node, holder in enumerate(self.holders[: len(self.bones)]):
            for constraint in holder.constraints:
                self._read_constraint(node, constraint)
        self._read_animation(self.armature)
        node = len(self.bones)
        while node < len(self.holders):  # each object may bring in more
            self._read_object(node, self.holders[node])
            node += 1
        sliders = self._sliders()
        wiring = self._wiring(sliders)
        names = tuple(thing.name for thing in self.objects)
        settings = tuple(
            Setting(*place, tuple(sorted(nodes)), any(blends))
            for place, (nodes, blends) in self.settings.items()
        )
        tables = (self.bones.rest, wiring.deforms, wiring.access > 0, wiring.free, wiring.bounds)
        driven = tuple(sorted({node for node, _ in self.driven}))
        key = hash(
            (
                (wiring.nodes.names, wiring.sources, wiring.leaders, wiring.chains, settings),
                (*self.strengths.items(), *(table.tobytes() for table in tables)),
            )
        )
        return Graph(wiring, names, settings, sliders, driven, tuple(sorted(self.scripted)), key)

    def _read_constraint(self, node: int, constraint: Any) -> None:
        kind = constraint.type
        strength = constraint.influence * constraint.enabled
        self.strengths[node, constraint.name] = round(strength, 2)
        if kind == "LIMIT_ROTATION" and constraint.owner_space == "LOCAL" and strength == 1:
            self.bounds[node] = _bounds(constraint)
        found = [self.node(*pointer) for pointer in _pointers(constraint)]
        if kind in PARENTING and found:
            self.reparented.add(node)
        if not found or (kind == "CHILD_OF" and not strength):  # a parent that is not chosen
            return
        moved = [node]
        if kind in ("IK", "SPLINE_IK") and node < len(self.bones):
            line = self.bones.lineage(node)[not getattr(constraint, "use_tail", True) :]
            moved = line[: constraint.chain_count or None]
            if kind == "IK" and moved:
                soft = constraint.use_stretch and any(self.holders[b].ik_stretch for b in moved)
                pole = found[1] if len(found) > 1 else NONE
                self.chains.append(IkChain(tuple(moved[::-1]), found[0], pole, soft))
            found += moved
        elif kind in PARENTING or (kind in LEADING and constraint.owner_space != "LOCAL"):
            self.leaders.setdefault(node, []).extend(each for each in found if each != NONE)
            is_chosen = strength > 0.5 or node not in self.copied
            if kind not in PARENTING and is_chosen and _replaces_rotation(constraint):
                self.copied[node] = found[0] if found[0] < len(self.bones) else NONE
        for bone in moved:
            self.sources[bone] |= set(found) - {NONE, bone}
            self.constrained.add(bone)

    def _read_object(self, node: int, thing: Any) -> None:
        self.constrained.add(node)
        self.reparented.add(node)
        found = [self.node(thing.parent, thing.parent_bone)] if thing.parent else []
        for modifier in thing.modifiers:
            if modifier.type == "HOOK" and modifier.object:
                found.append(self.node(modifier.object, modifier.subtarget))
            elif modifier.type == "ARMATURE" and modifier.object == self.armature:
                groups = (group.name for group in thing.vertex_groups)
                found += [self.node(self.armature, name) for name in groups]
        self.sources[node] |= set(found) - {NONE, node}
        for constraint in thing.constraints:
            self._read_constraint(node, constraint)
        self._read_animation(thing)

    def _read_animation(self, owner: Any) -> None:
        for curve in owner.animation_data.drivers if owner.animation_data else ():
            bone, rest = split_path(curve.data_path)
            is_switch = CONSTRAINT_SWITCH.fullmatch(rest)
            matters = rest in arrays.WIDTHS or rest.startswith(("constraints[", "[", "ik_"))
            if matters and not curve.mute and (node := self.node(owner, bone)) != NONE:
                self._read_driver(node, rest, curve, is_switch)
        name = "" if owner == self.armature else owner.name
        for curve in curves_of(owner):
            if ".influence" in curve.data_path or curve.data_path.endswith(("enabled", "mute")):
                bone, rest = split_path(curve.data_path)
                if is_switch := CONSTRAINT_SWITCH.fullmatch(rest):
                    self._add_setting(
                        (name, False, curve.data_path), self.node(owner, bone), is_switch
                    )

    def _read_driver(self, node: int, path: str, curve: Any, is_switch: re.Match | None) -> None:
        driver = curve.driver
        if driver.type == "SCRIPTED" and not driver.is_simple_expression:
            self.scripted.add(node)
        if path in arrays.WIDTHS:
            self.constrained.add(node)
            first = CHANNELS.get(path)
            channels = range(3, 6) if first is None else [first + curve.array_index]
            self.driven |= {(node, channel) for channel in channels}
        if is_switch:
            self.strengths.pop((node, bpy.utils.unescape_identifier(is_switch[1])), None)
        for target, reads_property in _inputs(driver):
            bone, rest = (
                split_path(target.data_path) if reads_property else (target.bone_target, "")
            )
            is_object = isinstance(target.id, bpy.types.Object)
            if is_object and (not reads_property or rest.partition("[")[0] in arrays.WIDTHS):
                if (source := self.node(target.id, bone)) not in (NONE, node):
                    self.sources[node].add(source)
                    self.switching |= {(source, node)} if is_switch else set()
            elif is_switch and (is_object or target.id == self.armature.data):
                name = target.id.name if is_object and target.id != self.armature else ""
                self._add_setting((name, not is_object, target.data_path), node, is_switch)

    def _add_setting(self, place: tuple[str, bool, str], node: int, switch: re.Match) -> None:
        if node == NONE:
            return
        name = bpy.utils.unescape_identifier(switch[1])
        self.strengths.pop((node, name), None)
        constraint = self.holders[node].constraints.get(name)
        nodes, blends = self.settings.setdefault(place, (set(), []))
        nodes.add(node)
        blends.append(bool(constraint) and constraint.type not in PARENTING)

    def _sliders(self) -> tuple[int, ...]:
        plain = {
            source
            for node, sources in enumerate(self.sources)
            for source in sources
            if (source, node) not in self.switching
        }
        return tuple(sorted({source for source, _ in self.switching} - plain - self.constrained))

    def _wiring(self, sliders: tuple[int, ...]) -> Wiring:
        bones, count, extra = self.bones, len(self.holders), len(self.objects)
        objects = Skeleton.plain(
            (arrays.OBJECT_NODE + thing.name for thing in self.objects),
            np.full(extra, NONE),
            np.zeros((extra, 3)),
        )
        columns = [column.name for column in fields(Skeleton)[1:]]
        nodes = Skeleton(
            bones.names + objects.names,
            *(np.concatenate([getattr(bones, name), getattr(objects, name)]) for name in columns),
        )
        access = np.array([_access(holder) for holder in self.holders])
        if not access[: len(bones)].any():  # all is hidden, as for a render
            access[: len(bones)] = Access.VISIBLE
        access[list(sliders)] = Access.MECHANISM
        free = ~np.array(
            [(*each.lock_location, *each.lock_rotation, *each.lock_scale) for each in self.holders]
        )
        free[:, :3] &= ~nodes.connected[:, None]
        for channel in self.driven:
            free[channel] = False
        bounds = np.tile([[-np.inf], [np.inf]], (count, 1, 3))
        for node, ends in self.bounds.items():
            bounds[node] = ends
        modes = (holder.rotation_mode for holder in self.holders)
        deforms = [holder.bone.use_deform for holder in self.holders[: len(bones)]]
        return Wiring(
            nodes=nodes,
            bone_count=len(bones),
            sources=tuple(tuple(sorted(sources)) for sources in self.sources),
            leaders=tuple(tuple(self.leaders.get(node, ())) for node in range(count)),
            copied=np.array([self.copied.get(node, NONE) for node in range(count)]),
            chains=tuple(self.chains),
            deforms=np.array(deforms + [False] * extra),
            constrained=np.isin(np.arange(count), list(self.constrained)),
            reparented=np.isin(np.arange(count), list(self.reparented)),
            access=access,
            free=free,
            bounds=bounds,
            orders=tuple(mode if len(mode) == 3 else "XYZ" for mode in modes),
        )


def _inputs(driver: Any) -> Iterator[tuple[Any, bool]]:
    """Each target of a driver, and whether a property is read from it and not a transform."""
    for variable in driver.variables:
        for target in variable.targets:
            if target.id:
                yield target, variable.type == "SINGLE_PROP"


def _replaces_rotation(copy: Any) -> bool:
    is_whole = all(getattr(copy, f"use_{axis}", True) for axis in "xyz")
    spaces = {copy.owner_space, copy.target_space}
    return is_whole and copy.mix_mode == "REPLACE" and spaces <= {"WORLD", "POSE"}


def _bounds(limit: Any) -> np.ndarray:
    used = [getattr(limit, f"use_limit_{axis}") for axis in "xyz"]
    ends = [[getattr(limit, f"{end}_{axis}") for axis in "xyz"] for end in ("min", "max")]
    return np.where(used, ends, [[-np.inf], [np.inf]])


def _access(holder: Any) -> Access:
    if isinstance(holder, bpy.types.Object):
        override = holder.override_library
        is_linked = holder.library or (override and override.is_system_override)
        is_offered = holder.type == "EMPTY" and not (holder.hide_select or is_linked)
        return Access.SHAPED if is_offered else Access.MECHANISM
    if holder.bone.hide_select:
        return Access.MECHANISM
    if is_hidden(holder):
        return Access.HIDDEN if holder.custom_shape else Access.MECHANISM
    return Access.SHAPED if holder.custom_shape else Access.VISIBLE
