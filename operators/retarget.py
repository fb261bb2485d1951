"""Retarget, and set the scene up to play the result."""

from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from ..bridge.option_properties import fill_from_settings, with_options
from ..motion.option_record import read_options
from ..motion.retarget.options import RetargetOptions
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from .base import CheckedOperator, TaskOperator


def picked_armature(name: str, picked: bpy.types.Object | None, part: str) -> bpy.types.Object:
    thing = bpy.data.objects.get(name) if name else picked
    if thing is None:
        cause = f"There is no object named '{name}'" if name else f"No {part} is chosen"
        raise LimbwiseError(f"{cause}. Pick an armature as the {part}")
    if not thing.users_scene:
        raise LimbwiseError(f"'{thing.name}' was deleted from the scene. Pick another {part}")
    if thing.type != "ARMATURE":
        raise LimbwiseError(f"'{thing.name}' is not an armature. Pick an armature as the {part}")
    return thing


@with_options(RetargetOptions)
class LIMBWISE_OT_retarget(TaskOperator):
    bl_idname = "limbwise.retarget"
    bl_label = "Retarget"
    bl_description = "Give the target a new action in which it performs the source's motion"
    bl_options = {"UNDO"}

    source: StringProperty(
        name="Source", description="The armature that has the motion. Empty takes the panel's"
    )
    target: StringProperty(
        name="Target", description="The character that is to perform it. Empty takes the panel's"
    )
    replace: BoolProperty(
        name="Replace Earlier Try",
        description="Take the place of an earlier result from this clip, unless that was edited",
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        for name in ("source", "target"):
            if not self.properties.is_property_set(name):
                setattr(self, name, "")
        if not self.properties.is_property_set("replace"):
            self.replace = True
        fill_from_settings(self, RetargetOptions, context.scene.limbwise_retarget)
        return super().invoke(context, event)

    def task(self, context: bpy.types.Context) -> Task[None]:
        from ..bridge import retarget_attempts
        from ..bridge.retargeting import action_name, retarget_task
        from ..bridge.source_rate import note_rate

        settings = context.scene.limbwise_retarget
        source = picked_armature(self.source, settings.source, "source")
        target = picked_armature(self.target, settings.target, "target")
        options = read_options(RetargetOptions, self)
        earlier = retarget_attempts.unedited(source, target) if self.replace else []
        report = yield from retarget_task(source, target, options)
        if self.replace:
            action = bpy.data.actions[report.action]
            name = action_name(source, target, options)
            report.action = retarget_attempts.supersede(earlier, action, name, source, target)
        settings.report.store(report)
        if not options.capture_rate and note_rate(settings, source, report.capture_rate):
            guess = f"The source's rate of {report.capture_rate:.5g} fps is a guess"
            self.report({"INFO"}, guess)
        for note in report.notes:
            self.report({"INFO"}, note)
        self.report({"INFO"}, f"Made '{report.action}', with {report.plants} plants")
        for warning in report.warnings:
            self.report({"WARNING"}, warning)


class LIMBWISE_OT_match_scene(CheckedOperator):
    bl_idname = "limbwise.match_scene"
    bl_label = "Match Scene to Clip"
    bl_description = "Set the scene's frame range and rate to those of the last retarget"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Retarget a clip first")
        return context.scene.limbwise_retarget.report.rate > 0

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.files.rates import set_scene_rate

        scene = context.scene
        report = scene.limbwise_retarget.report
        first = report.frame_start + report.lead_frames
        scene.frame_start, scene.frame_end = max(first, 0), max(report.frame_end, 0)
        set_scene_rate(scene, report.rate)


class LIMBWISE_OT_show_fault(CheckedOperator):
    bl_idname = "limbwise.show_fault"
    bl_label = "Show Fault"
    bl_description = "Jump to the frame on which this shows most"
    bl_options = {"INTERNAL"}

    index: IntProperty(name="Index", description="Its place in the last retarget's report", min=0)

    def run(self, context: bpy.types.Context) -> None:
        faults = context.scene.limbwise_retarget.report.faults
        if self.index >= len(faults):
            raise LimbwiseError(f"The last retarget has {len(faults)} faults. Pick one of those")
        context.scene.frame_set(faults[self.index].frame)


classes = (LIMBWISE_OT_retarget, LIMBWISE_OT_show_fault, LIMBWISE_OT_match_scene)
