"""A sample of the meshes that an armature carries, at rest. A dense mesh costs little more."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import bpy
import numpy as np

from ..body.anatomy import Body
from ..body.hull_fit import FEWEST_POINTS
from ..body.segments import part_for
from ..body.skin import INFLUENCES, Skin, areas, scatter
from ..body.surface import Surface
from ..solvers import rotations as rot
from .armature import read_floats
from .sampling import evaluated_at, stage_for

SAMPLES = 12_000  # a little over a centimetre apart, on an adult
FURTHEST_HELPER = 2  # bones from one with a role; beyond that lie hair, skirts and props
SAME_JOINT = 1e-3  # of the skeleton's size
MOST_SUBDIVISIONS = 2  # more change the shape too little to see
# These give the mesh its shape at rest. The others move it, simulate it or leave it as it is.
SHAPING = {"MIRROR", "SUBSURF", "MULTIRES", "MASK", "SOLIDIFY", "ARRAY", "SKIN", "SCREW"}


@dataclass(eq=False)
class _Mesh:
    data: Any
    groups: list[str]  # the bone of each vertex group, or an empty string
    bone: str  # the one that it hangs from, if it is not skinned
    vertices: np.ndarray  # in armature space
    triangles: np.ndarray


def read_surface(armature: bpy.types.Object, body: Body) -> Surface:
    return Surface(body, read_skin(armature, body))


def read_skin(armature: bpy.types.Object, body: Body) -> Skin:
    """Meshes parented to bones count only where no skinned one does: elsewhere they are props."""
    bones = list(armature.data.bones)
    names = {bone.name: index for index, bone in enumerate(bones)}
    copies: list[Any] = []
    try:
        carried = list(_carried_meshes(armature))
        shown = [each for each in carried if not each[0].hide_render]  # not outfits that are off
        meshes = [_read(armature, *each, copies) for each in shown or carried]
        sizes = np.array([areas(mesh.vertices, mesh.triangles).sum() for mesh in meshes])
        skinned = sizes[[not mesh.bone for mesh in meshes]].sum()
        counts = np.minimum(SAMPLES * sizes / (skinned or sizes.sum() or 1), SAMPLES)
        samples = [_sample(m, int(n) + 1, names) for m, n in zip(meshes, counts, strict=True)]
    finally:
        for data in copies:
            bpy.data.meshes.remove(data)
    if not samples:
        return Skin.none()
    points, influences, weights = map(np.concatenate, zip(*samples, strict=True))
    rigid = np.repeat([bool(mesh.bone) for mesh in meshes], [len(each[0]) for each in samples])
    used, slots = np.unique(influences, return_inverse=True)
    influences = slots.reshape(influences.shape)
    found = list(_working_bones([bones[index] for index in used], body))
    roles = tuple(role for _, role in found)
    parts = np.unique([part_for(role) for role in roles], return_inverse=True)[1][influences[:, 0]]
    covered = np.bincount(parts, ~rigid) >= FEWEST_POINTS
    kept = ~(rigid & covered[parts])
    skeleton = body.skeleton
    lines = tuple(tuple(skeleton.names[b] for b in skeleton.lineage(bone)) for bone, _ in found)
    return Skin(points[kept], influences[kept], weights[kept], lines, roles)


def _carried_meshes(armature: bpy.types.Object) -> Iterator[tuple[Any, str, np.ndarray]]:
    """Each mesh, the bone that it hangs from if not skinned, and its armature-space matrix."""
    thing: Any
    for thing in bpy.data.objects:
        if thing.type != "MESH" or not thing.users_scene or not thing.data.vertices:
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


def _read(armature: Any, thing: Any, bone: str, placement: np.ndarray, copies: list[Any]) -> _Mesh:
    """copies: gains any mesh that had to be made, for the caller to remove."""
    data, keys = thing.data, thing.data.shape_keys
    shaped = any(m.type in SHAPING and m.show_viewport for m in thing.modifiers)
    if shaped or (keys and any(key.value and not key.mute for key in keys.key_blocks[1:])):
        copies.append(data := _shaped(thing))
    corners = np.empty(3 * len(data.loop_triangles), dtype=np.int32)
    data.loop_triangles.foreach_get("vertices", corners)
    vertices = read_floats(data.vertices, "co", 3) @ placement[:3, :3].T + placement[:3, 3]
    bones = armature.data.bones
    deforming = [bones.get(group.name) for group in thing.vertex_groups]
    groups = [each.name if each and each.use_deform else "" for each in deforming]
    return _Mesh(data, groups, bone, vertices, corners.reshape(-1, 3))


def _shaped(thing: Any) -> Any:
    """A new mesh with the object's shape keys and shaping modifiers applied."""
    copy = thing.copy()
    try:
        copy.animation_data_clear()
        if copy.parent_type == "ARMATURE":
            copy.parent_type = "OBJECT"
        for modifier in list(copy.modifiers):
            if modifier.type not in SHAPING:
                copy.modifiers.remove(modifier)
            elif modifier.type in ("SUBSURF", "MULTIRES"):
                modifier.levels = min(modifier.levels, MOST_SUBDIVISIONS)
        with stage_for([copy]) as scene:
            [evaluated] = evaluated_at(scene, [copy], bpy.context.scene.frame_current)
            graph = scene.view_layers[0].depsgraph
            return bpy.data.meshes.new_from_object(
                evaluated, preserve_all_data_layers=True, depsgraph=graph
            )
    finally:
        bpy.data.objects.remove(copy)


def _sample(
    mesh: _Mesh, count: int, names: dict[str, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, and their (points, INFLUENCES) bones and weights. What no bone moves is left out."""
    points, nearest = scatter(mesh.vertices, mesh.triangles, count)
    needed, slots = np.unique(nearest, return_inverse=True)
    if mesh.bone:
        entries = np.array([(row, names[mesh.bone], 1.0) for row in range(len(needed))])
    else:
        vertices = mesh.data.vertices
        memberships = [vertices[index].groups[:] for index in needed.tolist()]
        members = list(chain.from_iterable(memberships))
        rows = np.repeat(np.arange(len(needed)), np.fromiter(map(len, memberships), int))
        groups = np.array([member.group for member in members], int)
        # A vertex may name a group that the object no longer has.
        bones = np.array([*(names.get(name, -1) for name in mesh.groups), -1])
        shares = [member.weight for member in members]
        entries = np.column_stack([rows, bones.take(groups, mode="clip"), shares])
    influences, weights = _strongest(entries.reshape(-1, 3), len(needed))
    kept = weights[slots].any(axis=1) & np.isfinite(points).all(axis=1)
    return points[kept], influences[slots[kept]], weights[slots[kept]]


def _strongest(entries: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's bones and their shares, from (entries, 3) of vertex, bone and weight."""
    entries = entries[(entries[:, 1] >= 0) & (entries[:, 2] > 0)]
    entries = entries[np.lexsort((-entries[:, 2], entries[:, 0]))]
    rows = entries[:, 0].astype(int)
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    place, kept = (rows[ranks < INFLUENCES], ranks[ranks < INFLUENCES]), entries[ranks < INFLUENCES]
    bones, weights = np.zeros((count, INFLUENCES), int), np.zeros((count, INFLUENCES))
    bones[place], weights[place] = kept[:, 1], kept[:, 2]
    bones = np.where(weights > 0, bones, bones[:, :1])
    return bones, weights / np.maximum(weights.sum(axis=1, keepdims=True), rot.TINY)


def _working_bones(bones: list[Any], body: Body) -> Iterator[tuple[int, str]]:
    """The bone of the body's skeleton that each deforming bone goes with, and its flesh's role."""
    roles = {body.bone(role): role for role in body.map.bones if role != "root"}
    heads = body.skeleton.rest[list(roles), :3, 3]
    near = SAME_JOINT * float(np.ptp(heads, axis=0).max())
    return (_working_bone(bone, body, roles, heads, near) for bone in bones)


def _working_bone(
    bone: Any, body: Body, roles: dict[int, str], heads: np.ndarray, near: float
) -> tuple[int, str]:
    skeleton = body.skeleton
    line = [bone, *bone.parent_recursive]
    own = next((skeleton.indices[b.name] for b in line if b.name in skeleton.indices), 0)
    carriers = skeleton.lineage(own)
    for above in line[: FURTHEST_HELPER + 1]:
        if (index := skeleton.indices.get(above.name)) in roles:
            return own, roles[index]
        # A control rig's deforming bones may hang apart from the mapped ones, on the same joints.
        apart = rot.norm(heads - np.array(above.head_local))
        twin = list(roles)[int(apart.argmin())]
        nearer = {roles.get(carrier, "") for carrier in carriers}
        is_kneecap = index is not None and body.parent(roles[twin]) in nearer
        if apart.min() <= near and not is_kneecap:
            return (own if twin in carriers else twin), roles[twin]
    return own, ""
