"""Brings clips and rigs in through Blender's importers, with errors that name the cause."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from ...solvers.errors import LimbwiseError
from ..console import silenced
from ..sampling import animated_range
from ..text_files import check_file
from . import bvh_text
from .actions import actions_for, retime
from .choosing import choose_action, keep_named_animation, pick_armature
from .documents import FbxDocument, GltfDocument, open_document
from .formats import READABLE, family_of
from .gltf.document import read_gltf
from .gltf.humanoid import unread_warning
from .gltf_import import Need, import_gltf
from .limits import MAX_BYTES, MAX_FRAMES, check_limit, refusing_damage
from .passing import all_data, call, editing_bones, passing_scene, scene_window, unreadable
from .rates import scene_rate, set_scene_rate


@dataclass
class BorrowedClip:
    armature: bpy.types.Object
    rate: float | None  # of its frames; None if the file does not say
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    actions: list[Any] = field(default_factory=list)  # all that came for the armature
    kept: set[bpy.types.ID] = field(default_factory=set)  # what the borrower wants to stay


def open_rig_file(
    path: Path, armature_name: str | None = None, needs_meshes: bool = True
) -> tuple[bpy.types.Object, list[str]]:
    """Replace the open file with the rig's. No script in it, or in a later file, is run.

    Returns the armature, in Pose Position, and notes.
    needs_meshes: refuse a file whose meshes Blender cannot read, rather than take its skeleton.
    """
    _check(path)
    notes: list[str] = []
    preferences = bpy.context.preferences
    preferences.use_preferences_save = False
    preferences.filepaths.use_scripts_auto_execute = False
    if path.suffix.lower() == ".blend":
        open_file = bpy.ops.wm.open_mainfile
        call(open_file, unreadable(path), filepath=str(path), use_scripts=False, load_ui=False)
    else:
        with silenced():
            bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        with scene_window():
            rate, found = _import(path, "MESHES" if needs_meshes else "SKELETON")
        notes = [] if family_of(path) == "BVH" else found
        if rate:
            set_scene_rate(bpy.context.scene, rate)
    rig = pick_armature(path, list(bpy.context.scene.objects), armature_name)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    rig.data.pose_position = "POSE"
    return rig, notes


@contextmanager
def borrowed_clip(
    path: Path, armature_name: str | None = None, action_name: str | None = None
) -> Iterator[BorrowedClip]:
    """A file's clip, in a scene of its own. All that came and is not `kept` is removed after."""
    _check(path)
    before, brought, kept = all_data(), None, set[bpy.types.ID]()
    try:
        if path.suffix.lower() == ".blend":
            scene, rate, notes = _append_scenes(path, armature_name)
        else:
            scene = bpy.data.scenes.new("Limbwise Import")
            with scene_window(scene):
                rate, notes = _import(path, "ANIMATION", action_name)
            action_name = action_name if family_of(path) == "BVH" else None
        brought = all_data() - before
        armature = pick_armature(path, list(scene.objects), armature_name, prefer_animated=True)
        armature.data.pose_position = "POSE"
        actions = [action for action in actions_for(armature) if action in brought]
        notes += choose_action(path, armature, actions, action_name)
        if not (span := animated_range(armature)):
            raise LimbwiseError(
                f"'{path.name}' holds no animation. Give the clips first, then the rig"
            )
        check_limit(path.name, "frames", span[1] - span[0] + 1, MAX_FRAMES)
        warnings = unread_warning(read_gltf(path)) if path.suffix.lower() == ".vrma" else []
        yield BorrowedClip(armature, rate, notes, warnings, actions, kept)
    finally:
        bpy.data.batch_remove(all_data() - before if brought is None else brought - kept)


@contextmanager
def borrowed_skeletons(path: Path) -> Iterator[list[bpy.types.Object]]:
    """A glTF or FBX file's armatures in its default pose. Bones and objects name their nodes."""
    document = open_document(path)
    with passing_scene() as scene:
        with refusing_damage(path.name, document.kind):
            document.keep_animations([])
            document.mark_nodes()
            if isinstance(document, GltfDocument):
                document.drop_meshes()
        if isinstance(document, GltfDocument):
            import_gltf(document, "SKELETON")
        else:
            _import_changed_fbx(document)
        yield [thing for thing in scene.objects if thing.type == "ARMATURE"]


def _check(path: Path) -> None:
    check_file(path, MAX_BYTES)
    if path.suffix.lower() not in READABLE:
        raise LimbwiseError(
            f"'{path.name}' is not a kind of file that Limbwise reads. Use {', '.join(READABLE)}"
        )


def _import(path: Path, need: Need, animation: str | None = None) -> tuple[float | None, list[str]]:
    """Import into the current scene, one sample to a frame. Returns the rate, and notes.

    animation: the only one of a glTF or FBX file to import, with every node that it moves.
    """
    if family_of(path) == "BVH":
        return _import_bvh(path)
    if family_of(path) == "glTF":
        document = GltfDocument(path)
        if animation:
            keep_named_animation(document, animation)
        return import_gltf(document, need)
    return _import_fbx(path, animation), []


def _import_fbx(path: Path, animation: str | None) -> float:
    scene, earlier, fbx = bpy.context.scene, set(bpy.data.actions), FbxDocument(path)
    if animation:
        keep_named_animation(fbx, animation)
        _import_changed_fbx(fbx)
    else:
        call(bpy.ops.import_scene.fbx, unreadable(path), filepath=str(path))
    if (base := scene.render.fps_base) != 1:  # the importer spaces keys by the whole rate
        for action in set(bpy.data.actions) - earlier:
            retime(action, scale=1 / base, shift=1 - 1 / base)
    for armature in (thing for thing in scene.objects if thing.type == "ARMATURE"):
        _loosen_hips(armature)
    return scene_rate(scene)


def _loosen_hips(armature: Any) -> None:
    """The importer connects hips that lie where a root bone points, and then they cannot move."""
    tops = [bone for bone in armature.data.bones if not bone.parent]
    names = [bone.name for top in tops for bone in top.children if bone.use_connect]
    if names and armature.visible_get():
        with editing_bones(armature) as bones:
            for name in names:
                bones[name].use_connect = False


def _import_changed_fbx(document: FbxDocument) -> None:
    with tempfile.TemporaryDirectory() as folder:
        with refusing_damage(document.path.name, "FBX"):
            document.write(copy := Path(folder, "copy.fbx"), document.path.parent)
        failure = unreadable(document.path)
        call(bpy.ops.import_scene.fbx, failure, filepath=str(copy), use_image_search=False)


def _import_bvh(path: Path) -> tuple[float | None, list[str]]:
    tidy = bvh_text.read_bvh(path)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "clip.bvh")
        copy.write_text(tidy.text, encoding="ascii")
        call(bpy.ops.import_anim.bvh, unreadable(path), filepath=str(copy))
    armature = bpy.context.view_layer.objects.active
    armature.name = armature.data.name = armature.animation_data.action.name = data_name(path)
    for index, name in enumerate(tidy.names):
        armature.data.bones[bvh_text.joint_alias(index)].name = name
    return tidy.rate, tidy.notes


def data_name(path: Path) -> str:
    """A file's name without its extension, as text that Blender accepts."""
    return path.stem.encode(errors="replace").decode()


def _append_scenes(path: Path, name: str | None) -> tuple[bpy.types.Scene, float, list[str]]:
    libraries: Any = bpy.data.libraries
    try:
        with silenced(), libraries.load(str(path)) as (offered, wanted):
            wanted.scenes, wanted.actions = offered.scenes, offered.actions
    except (OSError, ValueError, RuntimeError):
        reason = "it is damaged, from a much newer Blender, or the file that is open"
        raise LimbwiseError(unreadable(path).replace("{}", reason)) from None
    scenes = [scene for scene in wanted.scenes if scene]
    things = [thing for scene in scenes for thing in scene.objects]
    armature = pick_armature(path, things, name, prefer_animated=True)
    scene = next(scene for scene in scenes if armature.name in scene.objects)
    return scene, scene_rate(scene), []
