"""Saves the open rig file, set up to play its new clips. For the command line alone."""

from pathlib import Path

import bpy

from ..files.actions import play_clip, retime
from ..files.passing import call
from ..files.rates import set_scene_rate
from ..text_files import make_folder_for
from .playing import ExportClip


def save_blend(path: Path, armature: bpy.types.Object, clips: list[ExportClip]) -> list[str]:
    """The first clip is assigned. Returns warnings."""
    warnings = [warning for clip in clips for warning in _claim_name(clip)]
    scene, shown = bpy.context.scene, clips[0]
    if armature.animation_data is None or armature.animation_data.action != shown.action:
        play_clip(armature, shown.action)
    shift = max(-shown.first, 0)  # a scene cannot start earlier
    if shift:
        retime(shown.action, shift=shift)
    set_scene_rate(scene, shown.rate)
    scene.render.frame_map_old = scene.render.frame_map_new = 100
    scene.use_preview_range, scene.frame_step = False, 1
    scene.frame_start, scene.frame_end = shown.first + shift, shown.last + shift
    scene.frame_set(scene.frame_start)
    # Blender's save is atomic itself, and must see the true folder to keep paths relative.
    make_folder_for(path)
    bpy.context.preferences.filepaths.save_version = 0
    failure = f"Blender cannot write '{path}': {{}}. Try another format or folder"
    call(bpy.ops.wm.save_as_mainfile, failure, filepath=str(path), compress=True, copy=True)
    return warnings


def _claim_name(clip: ExportClip) -> list[str]:
    """An action that has the clip's name takes the numbered one that the clip had."""
    clip.action.use_fake_user = True
    holders = [a for a in bpy.data.actions if a.name == clip.name and not a.library]
    if holders in ([], [clip.action]):
        clip.action.name = clip.name
        return []
    clip.action.name, holders[0].name = "-" * 40, "-" * 41
    clip.action.name = clip.name
    holders[0].name = clip.name  # now that it is taken, Blender numbers it
    return [f"The rig's own '{clip.name}' is now '{holders[0].name}'"]
