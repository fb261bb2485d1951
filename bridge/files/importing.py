"""Brings clips and rigs in through Blender's importers, with errors that name the cause."""

import re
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
from . import bvh_text, gltf_header
from .actions import actions_for, keeping_poses, retime
from .choosing import choose_action, pick_armature
from .formats import READABLE
from .limits import MAX_BYTES, MAX_FRAMES, check_limit
from .rates import scene_rate, set_gltf_rate


@dataclass
class Clip:
    armature: bpy.types.Object
    rate: float | None  # of its frames; None if the file does not say
    notes: list[str] = field(default_factory=list)


def call(operator: Any, failure: str, **arguments: Any) -> None:
    """Run one of Blender's file operators. `failure` has a {} for the reason that it gives."""
    try:
        operator.get_rna_type()
    except KeyError:
        reason = "its add-on for this format is switched off in the Preferences"
        raise LimbwiseError(failure.replace("{}", reason)) from None
    try:
        with silenced():
            outcome = operator(**arguments)
    except RuntimeError as error:
        lines = [line for line in str(error).splitlines() if line.strip()]
        reason = [line for line in lines if not line.startswith("Location:")][-1]
        reason = re.sub(r"^(\w*(Error|Exception): )+", "", reason.strip()).rstrip(".")[:300]
        raise LimbwiseError(failure.replace("{}", reason)) from None
    if "FINISHED" not in outcome:
        raise LimbwiseError(failure.replace("{}", "it gave no reason"))


def open_rig_file(path: Path, armature_name: str | None = None) -> bpy.types.Object:
    """Replace the open file with the rig's. No script in it, or in a later file, is run."""
    _check(path)
    preferences = bpy.context.preferences
    preferences.use_preferences_save = False
    preferences.filepaths.use_scripts_auto_execute = False
    if path.suffix.lower() == ".blend":
        open_file = bpy.ops.wm.open_mainfile
        call(open_file, _unreadable(path), filepath=str(path), use_scripts=False, load_ui=False)
    else:
        with silenced():
            bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        with _scene_window():
            _import(path)
    rig = pick_armature(path, list(bpy.context.scene.objects), armature_name)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    return rig


@contextmanager
def borrowed_clip(
    path: Path, armature_name: str | None = None, action_name: str | None = None
) -> Iterator[Clip]:
    """A file's clip, in a scene of its own. All that came with it is removed afterwards."""
    _check(path)
    before, brought = _all_data(), None
    try:
        if path.suffix.lower() == ".blend":
            scene, rate, notes = _append_scenes(path, armature_name)
        else:
            scene = bpy.data.scenes.new("Limbwise Import")
            with _scene_window(scene):
                rate, notes = _import(path)
        brought = _all_data() - before
        armature = pick_armature(path, list(scene.objects), armature_name, prefer_animated=True)
        actions = [action for action in actions_for(armature) if action in brought]
        notes += choose_action(path, armature, actions, action_name)
        if not (span := animated_range(armature)):
            raise LimbwiseError(
                f"'{path.name}' holds no animation. Give the clips first, then the rig"
            )
        check_limit(path.name, "frames", span[1] - span[0] + 1, MAX_FRAMES)
        yield Clip(armature, rate, notes)
    finally:
        bpy.data.batch_remove(_all_data() - before if brought is None else brought)


def _check(path: Path) -> None:
    check_file(path, MAX_BYTES)
    if path.suffix.lower() not in READABLE:
        raise LimbwiseError(
            f"'{path.name}' is not a kind of file that Limbwise reads. Use {', '.join(READABLE)}"
        )


def _unreadable(path: Path) -> str:
    return f"Blender cannot read '{path.name}': {{}}. Check the file, or export it again"


def _all_data() -> set[bpy.types.ID]:
    kinds = [kind.identifier for kind in bpy.data.bl_rna.properties if kind.type == "COLLECTION"]
    return {data for kind in kinds for data in getattr(bpy.data, kind)}


@contextmanager
def _scene_window(scene: bpy.types.Scene | None = None) -> Iterator[None]:
    """Importers fill the window's scene, and change its selection, mode, frame and rate."""
    # On 4.2, writing to bpy.context.window itself can crash once Rigify has generated a rig.
    windows = bpy.context.window_manager.windows
    window = next((window for window in windows if window == bpy.context.window), windows[0])
    home, layer = window.scene, window.view_layer
    with keeping_poses([thing for thing in home.objects if thing.animation_data]):
        try:
            window.scene = scene or home
            with bpy.context.temp_override(window=window):
                yield
        finally:
            window.scene, window.view_layer = home, layer
            layer.update()  # coming back plays the frame again, over poses that are not keyed


def _import(path: Path) -> tuple[float | None, list[str]]:
    """Import into the current scene, one sample to a frame. Returns the rate, and notes."""
    scene, failure = bpy.context.scene, _unreadable(path)
    if path.suffix.lower() == ".bvh":
        return _import_bvh(path)
    if path.suffix.lower() == ".fbx":
        earlier = set(bpy.data.actions)
        call(bpy.ops.import_scene.fbx, failure, filepath=str(path))
        if (base := scene.render.fps_base) != 1:  # the importer spaces keys by the whole rate
            for action in set(bpy.data.actions) - earlier:
                retime(action, scale=1 / base, shift=1 - 1 / base)
        return scene_rate(scene), []
    rate = gltf_header.checked_rate(path)
    set_gltf_rate(scene, rate)
    call(bpy.ops.import_scene.gltf, failure, filepath=str(path), disable_bone_shape=True)
    return rate, []


def _import_bvh(path: Path) -> tuple[float | None, list[str]]:
    tidy = bvh_text.read_bvh(path)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "clip.bvh")
        copy.write_text(tidy.text, encoding="ascii")
        call(bpy.ops.import_anim.bvh, _unreadable(path), filepath=str(copy))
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
        raise LimbwiseError(_unreadable(path).replace("{}", reason)) from None
    scenes = [scene for scene in wanted.scenes if scene]
    things = [thing for scene in scenes for thing in scene.objects]
    armature = pick_armature(path, things, name, prefer_animated=True)
    scene = next(scene for scene in scenes if armature.name in scene.objects)
    return scene, scene_rate(scene), []
