"""Imports glTF, VRM and VRM Animation through a checked copy, so Blender reads no outside file."""

import re
import tempfile
from pathlib import Path
from typing import Any, Literal

import bpy

from ...body.roles import BodyMap, part_of, renumbered
from ...solvers.errors import LimbwiseError
from ..maps.editing import open_map
from .documents import GltfDocument
from .gltf import humanoid
from .gltf.animations import sampled_rate
from .limits import refusing_damage
from .node_tree import NODE_MARK
from .passing import all_data, call, unreadable
from .rates import set_gltf_rate

# What must be had of a file, of which Blender may not be able to read all.
Need = Literal["MESHES", "ANIMATION", "SKELETON"]


def import_gltf(document: GltfDocument, need: Need) -> tuple[float, list[str]]:
    """Into the current scene. Returns the rate, and notes. The document is used up."""
    path, content, before = document.path, document.content, set(bpy.data.objects)
    with refusing_damage(path.name, "glTF"):
        rate = sampled_rate(content)
        if path.suffix.lower() == ".vrma":
            humanoid.give_skeleton(content)
        if roles := humanoid.humanoid_nodes(content):
            document.mark_nodes()
    set_gltf_rate(bpy.context.scene, rate)
    notes = []
    try:
        _import(document)
    except LimbwiseError as error:
        if need == "MESHES":
            raise
        _import_skeleton(document, need)
        reason = str(error).rpartition(". ")[0]
        notes.append(f"{reason}. Only its skeleton was read, so the solve did not see its skin")
    for thing in set(bpy.data.objects) - before if roles else ():
        thing.pop(NODE_MARK, None)
        if thing.pose:
            _map_humanoid(thing, roles)
    return rate, notes


def _import(document: GltfDocument) -> None:
    """A failure leaves nothing behind."""
    before = all_data()
    with tempfile.TemporaryDirectory() as folder:
        document.write(copy := Path(folder, "copy.glb"), Path(folder))
        try:
            failure = unreadable(document.path)
            call(bpy.ops.import_scene.gltf, failure, filepath=str(copy), disable_bone_shape=True)
        except LimbwiseError as error:
            bpy.data.batch_remove(all_data() - before)
            required = str(document.content.json.get("extensionsRequired"))
            packing = re.search(r"\w+_(draco|meshopt)\w+", required)
            if packing and packing[1] in str(error).lower():
                raise LimbwiseError(
                    f"This Blender cannot unpack the {packing[0]} of '{document.path.name}'. "
                    "Export it without compression"
                ) from None
            raise


def _import_skeleton(document: GltfDocument, need: Need) -> None:
    """Without the meshes; failing that, without all that may be compressed along with them."""
    with refusing_damage(document.path.name, "glTF"):
        document.drop_meshes()
    try:
        _import(document)
    except LimbwiseError:
        content = document.content.json
        with refusing_damage(document.path.name, "glTF"):
            packed = any(view.get("extensions") for view in content.get("bufferViews", []))
            if need == "ANIMATION" or not packed:
                raise
            document.keep_animations([])
            for skin in content.get("skins", []):
                skin.pop("inverseBindMatrices", None)
        for part in ("accessors", "bufferViews", "extensionsRequired"):
            content.pop(part, None)
        _import(document)


def _map_humanoid(armature: Any, roles: dict[str, int]) -> None:
    """The roles that the file states go before those that are recognised."""
    names = {bone.pop(NODE_MARK, None): bone.name for bone in armature.pose.bones}
    for bone in armature.data.bones:
        bone.pop(NODE_MARK, None)
    stated = {role: names[node] for role, node in roles.items() if node in names}
    if "hips" not in stated or len(set(stated.values())) < len(stated):
        return
    opened, parts = open_map(armature), set(map(part_of, humanoid.bone_names()))
    others = {
        role: name
        for role, name in opened.current.bones.items()
        if part_of(role) not in parts and name not in stated.values()
    }
    opened.change_to(renumbered(BodyMap(others | stated)))
