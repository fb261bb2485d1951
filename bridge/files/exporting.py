"""Writes a rig and its assigned action. It strips the open file, so it is for the command line."""

from pathlib import Path

import bpy
import numpy as np

from ..text_files import make_folder_for, replacing
from .actions import retime
from .bvh_export import write_bvh
from .importing import call
from .rates import set_gltf_rate, set_scene_rate


def export(path: Path, rig: bpy.types.Object, first: int, last: int, rate: float) -> None:
    """The file appears whole or not at all."""
    scene, action = bpy.context.scene, rig.animation_data.action
    if first < 0:  # a scene cannot start earlier
        retime(action, shift=-first)
        first, last = 0, last - first
    set_scene_rate(scene, rate)
    scene.use_preview_range = False
    scene.frame_start, scene.frame_end, scene.frame_step = first, last, 1
    scene.frame_set(first)
    failure = f"Blender cannot write '{path}': {{}}. Try another format or folder"
    kind = path.suffix.lower()
    if kind == ".blend":
        # Blender's save is atomic itself, and must see the true folder to keep paths relative.
        make_folder_for(path)
        bpy.context.preferences.filepaths.save_version = 0
        call(bpy.ops.wm.save_as_mainfile, failure, filepath=str(path), compress=True, copy=True)
        return
    _keep_only(rig)
    with replacing(path) as scratch:
        if kind == ".bvh":
            write_bvh(scratch, rig, np.arange(first, last + 1, dtype=float), rate)
        elif kind == ".fbx":
            scene.name = action.name  # the take is named after the scene
            call(
                bpy.ops.export_scene.fbx,
                failure,
                filepath=str(scratch),
                add_leaf_bones=False,
                bake_anim_use_all_actions=False,
                bake_anim_use_nla_strips=False,
                bake_anim_simplify_factor=0,
                path_mode="COPY",
                embed_textures=True,
            )
        else:
            set_gltf_rate(scene, rate)
            written = scratch.with_suffix(".glb")  # the exporter insists on lower case
            call(
                bpy.ops.export_scene.gltf,
                failure,
                filepath=str(written),
                use_active_scene=True,
                export_anim_slide_to_zero=True,
                export_optimize_disable_viewport=True,
            )
            written.replace(scratch)


def _keep_only(rig: bpy.types.Object) -> None:
    """Leave in the scene the rig, what carries it and what it shows, with one action."""
    scene = bpy.context.scene
    skins = [thing for thing in scene.objects if thing.find_armature() == rig]
    family = {rig, *(thing for thing in (*rig.children_recursive, *skins) if not thing.hide_render)}
    carrier = rig
    while carrier := carrier.parent:
        family.add(carrier)
    for collection in list(scene.collection.children):
        scene.collection.children.unlink(collection)
    for thing in list(scene.collection.objects):
        scene.collection.objects.unlink(thing)
    for thing in sorted(family, key=lambda thing: thing.name):
        scene.collection.objects.link(thing)
        thing.hide_viewport = False
    for track in list(rig.animation_data.nla_tracks):
        rig.animation_data.nla_tracks.remove(track)
    bpy.data.batch_remove(set(bpy.data.actions) - {rig.animation_data.action})
    bpy.context.view_layer.update()
