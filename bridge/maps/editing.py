"""Show, change, save and load one armature's body map."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import bpy

from ...body.corrections import Corrections
from ...body.roles import ARM, LEG, BodyMap, label_of, part_of, renumbered
from ...solvers.errors import LimbwiseError
from ...solvers.kinematics import World
from ...solvers.skeleton import Skeleton
from .. import armature as arrays
from .. import sampling
from ..controls.build import Build, read_build
from ..rig import glimpse
from . import body_maps
from . import forms as map_forms

ESSENTIAL = ("hips", *ARM, *LEG)  # a file that misses one of these was made for another rig


@dataclass
class OpenMap:
    armature: bpy.types.Object
    skeleton: Skeleton
    recognised: BodyMap
    corrections: Corrections
    build: Build | None = None  # of a control rig

    @property
    def current(self) -> BodyMap:
        return self.corrections.over(self.recognised, self.skeleton.indices)

    def check_bone(self, name: str) -> str:
        """The name by which the map knows this bone."""
        name = self.build.mapped_name(name) if self.build else name
        return self.skeleton.names[self.skeleton.index(name)]

    def line(self, first: str, last: str) -> list[str]:
        """The bones from one down to another."""
        ends = [self.check_bone(name) for name in (first, last or first)]
        for top, bottom in (ends, ends[::-1]):
            line = [
                self.skeleton.names[b] for b in self.skeleton.lineage(self.skeleton.index(bottom))
            ]
            if top in line:
                return line[line.index(top) :: -1]
        raise LimbwiseError(f"'{last}' does not hang from '{first}'. Pick two bones of one chain")

    def change_to(self, wanted: BodyMap) -> None:
        corrections = self.corrections.leading_to(wanted, self.recognised)
        body_maps.store_corrections(self.armature, self.skeleton, corrections)

    def save(self, path: str) -> None:
        if not self.current.bones:
            raise LimbwiseError(f"'{self.armature.name}' has no mapped bones. Give some a role")
        map_forms.write_file(path, self.current, self.corrections)

    def load(self, path: str) -> list[str]:
        """Returns the file's bones that the armature lacks, if it can do without them."""
        name = Path(path).name
        saved, chosen = map_forms.read_file(path, name)
        if self.build:
            saved = replace(saved, bones=body_maps.translated(saved.bones, self.build.mapped_name))
        found = self._matched(saved.bones)
        lacking = [role for role in saved.bones if role not in found]
        for role in lacking:
            if part_of(role) in ESSENTIAL or not found:
                raise LimbwiseError(
                    f"'{self.armature.name}' has no bone {saved.bones[role][:60]!r}, which "
                    f"'{name}' gives as {label_of(role)}. Pick a map made for this rig"
                )
        wanted = renumbered(replace(saved, bones=found))
        bones = {role: wanted.bones.get(role) for role in {**self.recognised.bones, **wanted.bones}}
        nodes = self.build.graph.wiring.nodes.indices if self.build else {}
        choices = [chosen.controls, chosen.poles]
        kept = ({role: node for role, node in each.items() if node in nodes} for each in choices)
        pinned = Corrections(bones, wanted.quadruped, wanted.extra_feet, *kept)
        body_maps.store_corrections(self.armature, self.skeleton, pinned)
        unknown = [node for each in choices for node in each.values() if node not in nodes]
        return [saved.bones[role] for role in lacking] + unknown

    def _matched(self, bones: dict[str, str]) -> dict[str, str]:
        """By name; failing that, without case or namespace: `mixamorig7:Hips` is `hips`."""

        def bare(name: str) -> str:
            return re.split(r"[:|]", name)[-1].strip().casefold()

        found = {role: bone for role, bone in bones.items() if bone in self.skeleton.indices}
        free: dict[str, list[str]] = {}
        for name in self.skeleton.indices.keys() - set(found.values()):
            free.setdefault(bare(name), []).append(name)
        for role, bone in bones.items():
            if role not in found and len(free.get(bare(bone), ())) == 1:
                found[role] = free[bare(bone)].pop()
        return found


def open_map(armature: bpy.types.Object, drawing: bool = False) -> OpenMap:
    """drawing: do not play the scene, even if recognition would like to see the motion."""
    skeleton = arrays.read_skeleton(armature)
    build, take = read_build(armature, skeleton), None
    if build:
        skeleton = build.deforming.skeleton
    elif not drawing or (
        sampling.animated_range(armature) is not None and sampling.follows_its_curves(armature)
    ):
        take = partial(glimpse, armature, skeleton)
    rest = World(sampling.current_placement(armature) @ skeleton.rest[None])
    found = body_maps.read_recognised(armature, skeleton, rest, take)
    corrections = body_maps.read_corrections(
        armature, skeleton, build.mapped_name if build else None
    )
    return OpenMap(armature, skeleton, found, corrections, build)


def load_map_file(armature: bpy.types.Object, path: str) -> list[str]:
    """Replace the armature's map with a file's. Returns the optional bones that it lacks."""
    return open_map(armature).load(str(path))
