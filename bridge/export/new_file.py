"""Makes a glTF or FBX file of a character that has none: at rest, and with no animation yet.

Blender's exporters are given copies in a passing scene, so the user's own objects stay as they are.
"""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

import bpy
import numpy as np
from mathutils import Matrix

from ...solvers.errors import listed
from ...solvers.skeleton import Skeleton
from ..files.documents import Document, open_document
from ..files.passing import call, editing_bones, passing_scene
from ..sampling import evaluated_at, stage_for
from .baked_meshes import baked_copy
from .belongings import belongings, is_skin_of
from .binding import Binding, Pair

GEOMETRY = ("MESH", "CURVE", "SURFACE", "FONT")
GLTF_BONES, FAINT = 4, 0.01  # on one vertex; a weight whose loss does not show


@dataclass(eq=False)
class _Copies:
    """Copies cannot have their originals' names, so they have aliases until the file is written."""

    scene: bpy.types.Scene
    objects: dict[bpy.types.Object, Any] = field(default_factory=dict)  # by original
    names: dict[str, str] = field(default_factory=dict)  # by alias
    warnings: list[str] = field(default_factory=list)

    def alias(self, copy: Any, name: str) -> None:
        copy.name = uuid4().hex
        self.names[copy.name] = name

    def add(self, thing: bpy.types.Object, copy: Any) -> None:
        self.objects[thing] = copy
        self.alias(copy, thing.name)
        if copy.data:
            self.alias(copy.data, thing.data.name)
        if not copy.users_collection:
            self.scene.collection.objects.link(copy)


def new_document(
    path: Path, armature: bpy.types.Object, skeleton: Skeleton, placement: np.ndarray, meshes: bool
) -> tuple[Document, Binding]:
    """`path` gives the format. The armature must be in Rest Position, and is put at `placement`."""
    things = [thing for thing in belongings(armature) if meshes or thing.type not in GEOMETRY]
    worlds = _world_matrices(armature, things, placement)
    home = bpy.context.scene
    with passing_scene() as scene, tempfile.TemporaryDirectory() as folder:
        scene.unit_settings.system = home.unit_settings.system
        scene.unit_settings.scale_length = home.unit_settings.scale_length
        scene.frame_current = home.frame_current
        copies = _Copies(scene)
        copies.alias(scene, home.name)
        copies.add(armature, bpy.data.objects.new("", bpy.data.armatures.new("")))
        _add_bones(copies.objects[armature], skeleton, armature)
        for thing in (thing for thing in worlds if thing != armature):
            copies.add(thing, _copy_of(thing, thing in things, armature, copies))
        for thing in worlds:
            _hang(thing, copies, worlds)
        if path.suffix.lower() == ".glb":
            _scale_to_metres(copies)
            copies.warnings += _influence_warning(copies, skeleton)
        document = _exported(path, Path(folder))
        aliases = {thing: copy.name for thing, copy in copies.objects.items()}
    document.rename(copies.names)
    document.path = path
    document.warnings += copies.warnings + _bendy_warning(armature, skeleton, things)

    nodes = {name: node for node, name in enumerate(document.tree.names)}
    rests = zip(skeleton.names, placement @ skeleton.rest, strict=True)
    bones = {name: Pair(nodes[name], rest) for name, rest in rests}
    objects = {
        t.name: Pair(nodes[alias], worlds[t]) for t, alias in aliases.items() if alias in nodes
    }
    return document, Binding(document.tree, bones, objects, np.eye(4))


def _world_matrices(
    armature: bpy.types.Object, things: list[bpy.types.Object], placement: np.ndarray
) -> dict[bpy.types.Object, np.ndarray]:
    """Of the armature, the things, and what carries either."""
    family = [armature, *things]
    for thing in family:
        if thing.parent and thing.parent not in family:
            family.append(thing.parent)
    with stage_for(family) as stage:
        evaluated = evaluated_at(stage, family, bpy.context.scene.frame_current)
        worlds = {t: np.array(e.matrix_world) for t, e in zip(family, evaluated, strict=True)}
    move = placement @ np.linalg.inv(worlds[armature])
    carried = {armature, *things, *armature.children_recursive}
    return {thing: move @ world if thing in carried else world for thing, world in worlds.items()}


def _add_bones(copy: Any, skeleton: Skeleton, original: bpy.types.Object) -> None:
    with editing_bones(copy) as edit_bones:
        bones = [edit_bones.new(name) for name in skeleton.names]
        for index, bone in enumerate(bones):
            bone.length, parent = 1, skeleton.parents[index]
            bone.matrix = Matrix(skeleton.rest[index].tolist())
            bone.length, bone.parent = (
                skeleton.lengths[index],
                bones[parent] if parent >= 0 else None,
            )
            bone.use_deform = original.data.bones[bone.name].use_deform


def _copy_of(thing: Any, shown: bool, armature: bpy.types.Object, copies: _Copies) -> Any:
    if not shown or thing.type not in GEOMETRY:
        seen = shown and thing.type in ("CAMERA", "LIGHT")
        return bpy.data.objects.new("", thing.data.copy() if seen else None)
    copy, warnings = baked_copy(thing, copies.scene)
    copies.warnings += warnings
    copy.constraints.clear()
    if is_skin_of(thing, armature):
        copy.modifiers.new("Armature", "ARMATURE").object = copies.objects[armature]
    elif other := thing.find_armature():
        copies.warnings.append(f"'{thing.name}' is skinned to '{other.name}', which is left out")
    return copy


def _hang(thing: Any, copies: _Copies, worlds: dict[bpy.types.Object, np.ndarray]) -> None:
    copy, parent, above = copies.objects[thing], thing.parent, worlds.get(thing.parent, np.eye(4))
    if copy.modifiers:  # the glTF exporter finds a skin's armature by its parent
        parent = next(t for t, c in copies.objects.items() if c == copy.modifiers[0].object)
        above = worlds[parent]
    copy.parent, copy.parent_type = copies.objects.get(parent), "OBJECT"
    on_bone = thing.parent_type == "BONE" and not copy.modifiers and copy.parent.type == "ARMATURE"
    if on_bone and (bone := copy.parent.data.bones.get(thing.parent_bone)):
        copy.parent_type, copy.parent_bone = "BONE", bone.name
        above = above @ np.array(bone.matrix_local @ Matrix.Translation((0, bone.length, 0)))
    copy.delta_location, copy.delta_scale = (0, 0, 0), (1, 1, 1)
    copy.delta_rotation_euler, copy.delta_rotation_quaternion = (0, 0, 0), (1, 0, 0, 0)
    copy.matrix_parent_inverse = Matrix()
    copy.matrix_basis = Matrix((np.linalg.pinv(above) @ worlds[thing]).tolist())


def _scale_to_metres(copies: _Copies) -> None:
    """glTF is in metres, and its exporter takes no notice of the scene's unit."""
    units = copies.scene.unit_settings
    if units.system != "NONE" and units.scale_length != 1:
        for top in (copy for copy in copies.objects.values() if not copy.parent):
            top.matrix_basis = Matrix.Scale(units.scale_length, 4) @ top.matrix_basis
    units.scale_length = 1


def _exported(path: Path, folder: Path) -> Document:
    bpy.context.view_layer.update()
    failure = f"Blender cannot write '{path}': {{}}. Try another format"
    if path.suffix.lower() == ".fbx":
        options = {"add_leaf_bones": False, "bake_anim": False, "use_mesh_modifiers": False}
        file, textures = folder / "character.fbx", {"path_mode": "COPY", "embed_textures": True}
        call(bpy.ops.export_scene.fbx, failure, filepath=str(file), **options, **textures)
    else:
        file, options = folder / "character.glb", {"export_animations": False}
        call(
            bpy.ops.export_scene.gltf, failure, filepath=str(file), use_active_scene=True, **options
        )
    return open_document(file)


def _influence_warning(copies: _Copies, skeleton: Skeleton) -> list[str]:
    def most_bones(skin: Any) -> int:
        bones = {group.index for group in skin.vertex_groups if group.name in skeleton.indices}
        busy = (vertex.groups for vertex in skin.data.vertices if len(vertex.groups) > GLTF_BONES)
        counts = (sum(g.group in bones and g.weight > FAINT for g in groups) for groups in busy)
        return max(counts, default=0)

    skins = {thing.name: copy for thing, copy in copies.objects.items() if copy.modifiers}
    names = [name for name, skin in skins.items() if most_bones(skin) > GLTF_BONES]
    warning = f"Each vertex of {listed(names)} keeps only its {GLTF_BONES} strongest bones in glTF"
    return [warning] if names else []


def _bendy_warning(armature: Any, skeleton: Skeleton, things: list[Any]) -> list[str]:
    groups = {g.name for t in things if is_skin_of(t, armature) for g in t.vertex_groups}
    bendy = [n for n in skeleton.names if n in groups and armature.data.bones[n].bbone_segments > 1]
    return [f"The file cannot hold bendy bones, so {listed(bendy)} stay straight"] if bendy else []
