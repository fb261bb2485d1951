"""A sample of the meshes that an armature carries, at rest. A dense mesh costs no more."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import bpy
import numpy as np

from ..body.anatomy import Body
from ..body.flesh import FEWEST_POINTS
from ..body.roles import other_side
from ..body.shapes import Shapes, Skin
from ..solvers import rotations as rot
from .rigify.layout import is_generated

SAMPLES = 3000
GOLDEN = (5**0.5 - 1) / 2  # stepping by it never falls in with a mesh's rows of vertices
FURTHEST_HELPER = 2  # bones from one with a role; beyond that lie hair, skirts and props
SAME_JOINT = 1e-3  # leg lengths


def read_shapes(armature: bpy.types.Object, body: Body) -> Shapes:
    return Shapes(body, read_skin(armature, body))


def read_skin(armature: bpy.types.Object, body: Body) -> Skin:
    """Meshes parented to bones count only where no skinned one does: elsewhere they are props."""
    carried = list(_carried_meshes(armature))
    shares = np.sqrt([len(thing.data.vertices) for thing, _, _ in carried])
    role_of = cache(lambda name: _role(armature, body, name))
    skinned: dict[str, list[np.ndarray]] = defaultdict(list)
    rigid: dict[str, list[np.ndarray]] = defaultdict(list)
    for (thing, bone, placement), share in zip(carried, shares, strict=True):
        vertices = _sample(thing.data.vertices, int(SAMPLES * share / shares.sum()) + 1)
        points = np.array([vertex.co[:] for vertex in vertices])
        names = [bone] * len(points) if bone else _strongest_bones(armature, thing, vertices)
        roles = np.array([role_of(name) for name in names])
        points, roles = _mirrored(thing, points, roles)
        finite = np.isfinite(points).all(axis=1)
        points, roles = points[finite] @ placement[:3, :3].T + placement[:3, 3], roles[finite]
        for role in set(roles.tolist()) & set(body.map.bones):
            (rigid if bone else skinned)[role].append(points[roles == role])
    enough = {
        role: found for role, found in skinned.items() if sum(map(len, found)) >= FEWEST_POINTS
    }
    skin = {}
    for role, found in (skinned | rigid | enough).items():
        rest = body.skeleton.rest[body.bone(role)]
        skin[role] = (np.vstack(found) - rest[:3, 3]) @ rot.inverse(rest[:3, :3]).T
    return skin


def _carried_meshes(armature: bpy.types.Object) -> Iterator[tuple[Any, str, np.ndarray]]:
    """Each mesh, the bone that it hangs from if not skinned, and its armature-space matrix."""
    thing: Any
    for thing in bpy.data.objects:
        if thing.type != "MESH" or not thing.users or not thing.data.vertices:
            continue
        bone, placement = _hanging(armature, thing)
        deformed = any(m.type == "ARMATURE" and m.object == armature for m in thing.modifiers)
        if deformed or (thing.parent == armature and thing.parent_type == "ARMATURE"):
            if placement is None or bone:
                placement = np.array(armature.matrix_world.inverted_safe() @ thing.matrix_world)
            yield thing, "", placement
        elif bone and placement is not None:
            yield thing, bone, placement


def _hanging(armature: bpy.types.Object, thing: Any) -> tuple[str, np.ndarray | None]:
    """The bone, if any, by which an object descends from the armature, and its place at rest."""
    line = [thing]
    while line[-1].parent not in (armature, None):
        line.append(line[-1].parent)
    if line[-1].parent is None:
        return "", None
    placement = np.eye(4)
    for link in line:
        placement = np.array(link.matrix_parent_inverse @ link.matrix_basis) @ placement
    bone = armature.data.bones.get(line[-1].parent_bone) if line[-1].parent_type == "BONE" else None
    if bone is None:
        return "", placement
    if bone.use_relative_parent:
        return bone.name, placement
    placement[1, 3] += bone.length
    return bone.name, np.array(bone.matrix_local) @ placement


def _sample(vertices: Any, count: int) -> list[Any]:
    if len(vertices) <= count:
        return list(vertices)
    chosen = np.unique((np.arange(count) * GOLDEN % 1 * len(vertices)).astype(int))
    return [vertices[index] for index in chosen.tolist()]


def _strongest_bones(armature: bpy.types.Object, thing: Any, vertices: list[Any]) -> list[str]:
    bones = armature.data.bones
    groups = {group.index: group.name for group in thing.vertex_groups if group.name in bones}
    names = []
    for vertex in vertices:
        name, most = "", 0.0
        for member in vertex.groups:
            if member.weight > most and member.group in groups:
                name, most = groups[member.group], member.weight
        names.append(name)
    return names


def _mirrored(thing: Any, points: np.ndarray, roles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With the half that a Mirror modifier adds."""
    for modifier in thing.modifiers:
        if modifier.type == "MIRROR" and modifier.show_viewport and any(modifier.use_axis):
            about = np.eye(4)
            if modifier.mirror_object:
                about = np.array(
                    thing.matrix_world.inverted_safe() @ modifier.mirror_object.matrix_world
                )
            normal = rot.unit(about[:3, list(modifier.use_axis).index(True)])
            across = points - 2 * np.outer((points - about[:3, 3]) @ normal, normal)
            return np.vstack([points, across]), np.append(roles, [other_side(r) for r in roles])
    return points, roles


def _role(armature: bpy.types.Object, body: Body, name: str) -> str:
    """The role whose flesh a bone moves, or an empty string."""
    bone = armature.data.bones.get(name)
    if bone is None:
        return ""
    roles = {mapped: role for role, mapped in body.map.bones.items() if role != "root"}
    line = [bone, *bone.parent_recursive]
    if any(above.name in roles for above in line) and not is_generated(armature):
        return next((roles[b.name] for b in line[: FURTHEST_HELPER + 1] if b.name in roles), "")
    # A control rig's deforming bones hang apart from the mapped ones, but share their joints.
    heads = np.array([body.skeleton.rest[body.bone(role), :3, 3] for role in roles.values()])
    size = float(np.ptp(heads, axis=0).max()) / 2
    for above in line[: FURTHEST_HELPER + 1]:
        apart = rot.norm(heads - np.array(above.head_local))
        if apart.min() <= SAME_JOINT * size:
            return list(roles.values())[apart.argmin()]
    return ""
