"""What lies under the pointer: the skin that a ray meets, or else the nearest line of a bone."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ...motion.posing import handles
from ...solvers import rotations as rot
from ..rig import open_rig
from ..versions import is_shown
from .poser import RigPoser

FAR_LIMB = 30  # pick radii: a limb that spans fewer is seen from afar


@dataclass(frozen=True, eq=False)
class Grip:
    bone: str
    point: tuple[float, ...]  # in the world
    offset: tuple[float, ...]  # the same, in the bone's own space


class GripFinder:
    """It holds the armature, so it must not outlive the operator."""

    def __init__(self, armature: bpy.types.Object) -> None:
        self.poser = RigPoser(open_rig(armature))
        self.poser.pose.check_finite()
        self.rig, self.character, self.world = (
            self.poser.rig,
            self.poser.character,
            self.poser.world,
        )

    def grip(self, name: str, point: Any) -> Grip:
        effector = self.poser.effector(name)
        local = self.world.offset_of(effector.bone, np.array(point))[0]
        offset = np.linalg.solve(effector.axes, local - effector.head)
        return Grip(name, tuple(point), tuple(offset * (np.abs(offset) > 1e-9)))

    def at_end(self, name: str) -> Grip:
        return self.grip(name, handles.bone_end(self.character, self.world, self.rig.index(name)))

    def at_joint(self, name: str) -> Grip:
        effector = self.poser.effector(name)
        return self.grip(name, self.world.point(effector.bone, effector.head)[0])

    def under(
        self, pixel: Any, ray: tuple[Vector, Vector], project: Callable[[Any], Any], radius: float
    ) -> Grip | None:
        """project: gives a world point's pixel, or None. radius: in pixels."""
        centre = self.world.heads[0].mean(axis=0)
        ends = [
            project(centre),
            project(centre + rot.perpendicular(np.array(ray[1])) * self.rig.length),
        ]
        from_afar = None not in ends and (ends[1] - ends[0]).length < FAR_LIMB * radius
        found = self._on_skin(*ray, from_afar) or self._on_line(pixel, project, radius, from_afar)
        if found is None:
            return None
        bone = handles.with_a_lever(self.character, self.world, found[0], np.array(found[1]))
        return self.grip(self.character.name(bone), found[1])

    def _on_skin(self, origin: Vector, way: Vector, from_afar: bool) -> tuple[int, Any] | None:
        hits = list(_skin_hits(self.rig.armature, origin, way))
        if not hits:
            return None
        point, name = min(hits, key=lambda hit: (hit[0] - origin).length)
        bone = self.rig.armature.data.bones.get(name)
        line = [bone, *bone.parent_recursive] if bone else []
        known = next((each.name for each in line if self.rig.has(each.name)), None)
        meant = known and handles.meant_bone(self.character, self.rig.index(known), from_afar)
        if meant is None:
            nearest = handles.nearest_part(self.character, self.world, np.array(point))
            meant = handles.meant_bone(self.character, nearest, from_afar)
        return meant, point

    def _on_line(
        self, pixel: Any, project: Callable[[Any], Any], radius: float, from_afar: bool
    ) -> tuple[int, Any] | None:
        """Among the body's own bones, and any others that are shown and stand for themselves."""
        character, lines = self.character, handles.bone_lines(self.character, self.world)
        bones, pixels = [], []
        for bone, line in enumerate(lines):
            role = character.body.role(bone) if character.body else None
            own = handles.meant_bone(character, bone, False) == bone
            ends = [project(end) for end in line]
            if own and None not in ends and (role or is_shown(self.rig.pose_bone(bone))):
                bones.append(bone)
                pixels.append(ends)
        if not bones:
            return None
        starts, stops = np.array(pixels).swapaxes(0, 1)
        along, gaps = handles.nearest_on_lines(starts, stops, np.array(pixel))
        best = int(gaps.argmin())
        if gaps[best] > radius:
            return None
        start, end = lines[bones[best]]
        return handles.meant_bone(character, bones[best], from_afar), start + along[best] * (
            end - start
        )


def _skin_hits(armature: Any, origin: Vector, way: Vector) -> Iterator[tuple[Vector, str]]:
    """Where a ray meets each shown mesh that the armature carries, and the bone that moves it."""
    graph = bpy.context.evaluated_depsgraph_get()
    for thing in bpy.context.visible_objects:
        holder = thing
        while holder.parent not in (armature, None):
            holder = holder.parent
        skinned = thing.type == "MESH" and thing.find_armature() == armature
        if not (skinned or (thing.type == "MESH" and holder.parent and holder.parent_bone)):
            continue
        shown: Any = thing.evaluated_get(graph)
        inward = shown.matrix_world.inverted_safe()
        if not shown.data.polygons:
            continue
        hit, point, _, face = shown.ray_cast(inward @ origin, inward.to_3x3() @ way)
        if hit:
            name = _strongest_bone(armature, shown, face, point) if skinned else holder.parent_bone
            yield shown.matrix_world @ point, name


def _strongest_bone(armature: Any, thing: Any, face: int, point: Vector) -> str:
    weights: Counter[str] = Counter()
    names = {g.index: g.name for g in thing.original.vertex_groups if g.name in armature.data.bones}
    for index in thing.data.polygons[face].vertices:
        vertex = thing.data.vertices[index]
        nearness = 1 / max((vertex.co - point).length, 1e-9)
        for member in vertex.groups:
            if member.group in names:
                weights[names[member.group]] += member.weight * nearness
    return max(weights, key=weights.__getitem__, default="")
