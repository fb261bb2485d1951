"""Retarget many actions, or a folder of clips, with the Retarget panel's settings."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ..bridge.option_properties import fill_from_settings, with_options
from ..bridge.stored.retarget_batch import VERSION
from ..motion.option_record import read_options
from ..motion.retarget.options import RetargetOptions
from ..solvers.errors import LimbwiseError, listed
from ..solvers.tasks import Task
from .base import FRESH, CheckedOperator, TaskOperator
from .retarget import picked_armature

if TYPE_CHECKING:
    from ..bridge.batch import Outcome


@with_options(RetargetOptions)
class LIMBWISE_OT_retarget_batch(TaskOperator):
    bl_idname = "limbwise.retarget_batch"
    bl_label = "Retarget All"
    bl_description = "Give the target a new action for each clip. A bad clip is passed over"
    bl_options = {"UNDO"}

    source: StringProperty(
        name="Source",
        description="The armature that plays the actions. Empty takes the panel's",
        options=FRESH,
    )
    target: StringProperty(
        name="Target",
        description="The character that is to perform them. Empty takes the panel's",
        options=FRESH,
    )
    actions: StringProperty(
        name="Actions",
        description="A pattern for the names of the source's actions, such as Walk*. "
        "Empty takes the ticked ones",
        options=FRESH,
    )
    folder: StringProperty(
        name="Folder", description="A folder of clips to take in place of actions", options=FRESH
    )
    source_map: StringProperty(
        name="Bone Map", description="A saved bone map for the folder's clips", options=FRESH
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        fill_from_settings(self, RetargetOptions, context.scene.limbwise_retarget)
        return super().invoke(context, event)

    def task(self, context: bpy.types.Context) -> Task[None]:
        from ..bridge import batch

        if context.scene.limbwise_batch.version > VERSION:
            raise LimbwiseError("This scene's batch is from a newer Limbwise. Update the add-on")
        settings, options = context.scene.limbwise_retarget, read_options(RetargetOptions, self)
        target = picked_armature(self.target, settings.target, "target")
        if self.folder:
            folder, map_file = map(bpy.path.abspath, (self.folder, self.source_map))
            source = (
                picked_armature(self.source, None, "source") if self.source else settings.source
            )
            outcomes = yield from batch.retarget_folder(
                Path(folder), target, options, map_file, source
            )
        else:
            source = picked_armature(self.source, settings.source, "source")
            outcomes = yield from batch.retarget_actions(
                source, self._chosen(source), target, options
            )
        _store(context.scene.limbwise_batch, outcomes)
        if failed := [outcome.clip for outcome in outcomes if outcome.error]:
            counts = f"Retargeted {len(outcomes) - len(failed)} of {len(outcomes)} clips"
            self.report({"WARNING"}, f"{counts}. The Batch list says why not {listed(failed)}")
        else:
            self.report({"INFO"}, f"Retargeted {len(outcomes)} of {len(outcomes)} clips")

    def _chosen(self, source: bpy.types.Object) -> list[bpy.types.Action]:
        from ..bridge.files.actions import actions_for

        if not self.actions:
            chosen = [action for action in bpy.data.actions if action.limbwise_in_batch]
            cause = "No action is ticked. Tick some in the Batch list"
        else:
            chosen = [a for a in actions_for(source) if fnmatchcase(a.name, self.actions)]
            cause = (
                f"No action for '{source.name}' is named like '{self.actions}'. Change the pattern"
            )
        if not chosen:
            raise LimbwiseError(cause)
        return chosen


def _store(batch: Any, outcomes: "list[Outcome]") -> None:
    batch.version = VERSION
    batch.outcomes.clear()
    for outcome in outcomes:
        item = batch.outcomes.add()
        item.name, item.message = outcome.clip, outcome.error
        if report := outcome.report:
            frames = report.frame_end - report.frame_start + 1
            made = f"{frames} frames at {report.rate:.5g} fps, with {report.plants} plants"
            item.action, item.has_warning = report.action, bool(report.warnings)
            item.message = "\n".join([made, *report.warnings, *report.notes])
    batch.active_outcome = next((i for i, outcome in enumerate(outcomes) if outcome.error), 0)


class LIMBWISE_OT_batch_tick(CheckedOperator):
    bl_idname = "limbwise.batch_tick"
    bl_label = "Tick Actions"
    bl_description = "Tick all of the actions that move the source's bones, or none"
    bl_options = {"UNDO", "INTERNAL"}

    tick: BoolProperty(name="Tick", description="Off clears every tick", default=True)

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        cls.poll_message_set("Pick a source first")
        return context.scene.limbwise_retarget.source is not None

    def run(self, context: bpy.types.Context) -> None:
        from ..bridge.files.actions import actions_for

        suited = actions_for(context.scene.limbwise_retarget.source) if self.tick else []
        for action in bpy.data.actions:
            action.limbwise_in_batch = action in suited


classes = (LIMBWISE_OT_retarget_batch, LIMBWISE_OT_batch_tick)
