"""Retarget, and set the scene up to play the result."""

from dataclasses import asdict
from typing import Any

import bpy
from bpy.props import StringProperty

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

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        for name in ("source", "target"):
            if not self.properties.is_property_set(name):
                setattr(self, name, "")
        fill_from_settings(self, RetargetOptions, context.scene.limbwise_retarget)
        return super().invoke(context, event)

    def task(self, context: bpy.types.Context) -> Task[None]:
        from ..bridge.retargeting import retarget_task

        settings = context.scene.limbwise_retarget
        source = picked_armature(self.source, settings.source, "source")
        target = picked_armature(self.target, settings.target, "target")
        report = yield from retarget_task(source, target, read_options(RetargetOptions, self))
        for name, value in asdict(report).items():
            setattr(settings.report, name, "\n".join(value) if isinstance(value, list) else value)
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
        scene.frame_start, scene.frame_end = max(report.frame_start, 0), max(report.frame_end, 0)
        set_scene_rate(scene, report.rate)


classes = (LIMBWISE_OT_retarget, LIMBWISE_OT_match_scene)
