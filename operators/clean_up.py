"""Clean Up."""

from typing import Any

import bpy

from ..bridge.option_properties import fill_from_settings, with_options
from ..motion.option_record import read_options
from ..motion.retarget.clean_up_options import CleanUpOptions
from ..solvers.tasks import Task
from .base import TaskOperator, active_armature
from .timeline import show_keys


@with_options(CleanUpOptions)
class LIMBWISE_OT_clean_up(TaskOperator):
    """Make a copy of the action with its damage repaired, its feet planted and its skin clear"""

    bl_idname = "limbwise.clean_up"
    bl_label = "Clean Up"
    bl_options = {"UNDO"}

    poll = classmethod(active_armature)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        fill_from_settings(self, CleanUpOptions, context.scene.limbwise_clean_up)
        return super().invoke(context, event)

    def task(self, context: bpy.types.Context) -> Task[None]:
        from ..bridge.cleaning import clean_action

        armature = context.object
        report = yield from clean_action(armature, read_options(CleanUpOptions, self))
        show_keys(context, armature)
        summary = f"Made '{report.action}', with {report.plants} plants"
        self.report({"INFO"}, ". ".join([summary, *report.notes]))
        for warning in report.warnings:
            self.report({"WARNING"}, warning)


classes = (LIMBWISE_OT_clean_up,)
