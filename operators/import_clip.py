"""Import Clip, from the sidebar, the Import menu, or a file dropped on the viewport."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..bridge.files.formats import READABLE
from ..solvers.errors import LimbwiseError
from .base import FRESH, CheckedOperator, home_collection
from .retarget import picked_armature


class LIMBWISE_OT_import_clip(CheckedOperator):
    bl_idname = "limbwise.import_clip"
    bl_label = "Import Clip"
    bl_description = (
        "Bring in a file's motion at its true rate, sized to stand beside the target, as the source"
    )
    bl_options = {"UNDO"}

    filepath: StringProperty(
        name="File", description="The clip's file", subtype="FILE_PATH", options=FRESH
    )
    target: StringProperty(
        name="Target",
        description="The character to stand it beside. Empty takes the panel's",
        options={"SKIP_SAVE", "HIDDEN"},
    )
    match_scene: BoolProperty(
        name="Match Scene",
        description="Give the scene the clip's rate and range, unless something in it is animated",
        default=True,
    )
    filter_glob: StringProperty(
        name="Filter",
        description="The kinds of file that are listed",
        default=";".join(f"*{suffix}" for suffix in READABLE),
        options={"HIDDEN"},
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if self.properties.is_property_set("filepath"):  # it was dropped
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.clip_import import import_clip
        from ..bridge.files.rates import scene_rate, set_scene_rate
        from ..bridge.sampling import animated_range
        from ..bridge.source_rate import note_rate

        if not self.filepath:
            raise LimbwiseError("No file is chosen. Pick a clip")
        if context.mode not in ("OBJECT", "POSE"):
            raise LimbwiseError("A clip cannot be imported in this mode. Switch to Object Mode")
        scene, settings = context.scene, context.scene.limbwise_retarget
        target = self._target(context)
        is_still = not any(map(animated_range, scene.objects))
        clip = import_clip(Path(bpy.path.abspath(self.filepath)), target, home_collection(context))
        is_guess = note_rate(settings, clip.armature, clip.rate)
        settings.source, settings.target = clip.armature, target
        settings.capture_rate = 0  # one that was typed for an earlier clip would outrank this one's
        if self.match_scene and is_still:
            scene.frame_start, scene.frame_end = (max(frame, 0) for frame in clip.frames)
            set_scene_rate(scene, scene_rate(scene) if is_guess else clip.rate)
        for note in clip.notes:
            self.report({"INFO"}, note)
        frames = clip.frames[1] - clip.frames[0] + 1
        summary = f"Imported '{clip.armature.name}': {frames:,} frames at {clip.rate:.5g} fps"
        if is_guess:
            self.report({"WARNING"}, f"{summary}, which is a guess. Correct it under Source")
        else:
            self.report({"INFO"}, summary)
        for warning in clip.warnings:
            self.report({"WARNING"}, warning)

    def _target(self, context: bpy.types.Context) -> bpy.types.Object | None:
        """With none picked, the active armature, unless that is the last source."""
        settings, active = context.scene.limbwise_retarget, context.object
        if self.target or (settings.target and settings.target.users_scene):
            return picked_armature(self.target, settings.target, "target")
        return (
            active if active and active.type == "ARMATURE" and active != settings.source else None
        )


class LIMBWISE_FH_clip(bpy.types.FileHandler):
    bl_label = "Limbwise Clip"
    bl_import_operator = LIMBWISE_OT_import_clip.bl_idname
    bl_file_extensions = ";".join(suffix for suffix in READABLE if suffix != ".blend")

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return bool(context.area and context.area.type == "VIEW_3D")


def _menu_entry(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(LIMBWISE_OT_import_clip.bl_idname, text="Limbwise Clip (.bvh/.fbx/.glb)")


classes = (LIMBWISE_OT_import_clip, LIMBWISE_FH_clip)


def register() -> None:
    bpy.types.TOPBAR_MT_file_import.append(_menu_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(_menu_entry)
