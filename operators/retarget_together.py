"""Retarget several people who share a scene."""

from dataclasses import replace
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, IntProperty, StringProperty

from ..bridge.option_properties import fill_from_settings, with_options
from ..motion.option_record import read_options
from ..motion.retarget.options import RetargetOptions
from ..solvers.errors import LimbwiseError
from ..solvers.tasks import Task
from .base import FRESH, CheckedOperator, TaskOperator
from .retarget import picked_armature


class LIMBWISE_PG_named_pair(bpy.types.PropertyGroup):
    source: StringProperty(name="Source", description="The armature that has the motion")
    target: StringProperty(name="Target", description="The character that is to perform it")


@with_options(RetargetOptions)
class LIMBWISE_OT_retarget_together(TaskOperator):
    bl_idname = "limbwise.retarget_together"
    bl_label = "Retarget Together"
    bl_description = (
        "Retarget several people at once. They keep their places relative to each other, and "
        "hands that meet still do"
    )
    bl_options = {"UNDO"}

    pairs: CollectionProperty(
        name="Pairs",
        description="Each source and its target. Empty takes the panel's",
        type=LIMBWISE_PG_named_pair,
        options=FRESH,
    )
    replace: BoolProperty(
        name="Replace Earlier Try",
        description="Take the place of earlier results from these clips, unless they were edited",
        options=FRESH,
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[Any]:
        if not self.properties.is_property_set("replace"):
            self.replace = True
        fill_from_settings(self, RetargetOptions, context.scene.limbwise_retarget)
        return super().invoke(context, event)

    def task(self, context: bpy.types.Context) -> Task[None]:
        from ..bridge import retarget_attempts
        from ..bridge.retargeting import action_name
        from ..bridge.together import action_name_for, together_task

        settings, options = context.scene.limbwise_retarget, read_options(RetargetOptions, self)
        rows = self.pairs or [settings, *context.scene.limbwise_partners]
        cast = [(_picked(row.source, "source"), _picked(row.target, "target")) for row in rows]
        tries = [retarget_attempts.unedited(*pair) if self.replace else [] for pair in cast]
        reports = yield from together_task(cast, options)
        warnings = []
        for (source, target), report, earlier in zip(cast, reports, tries, strict=True):
            if self.replace:
                own = replace(options, action_name=action_name_for(options, target))
                action, name = bpy.data.actions[report.action], action_name(source, target, own)
                report.action = retarget_attempts.supersede(earlier, action, name, source, target)
            for note in report.notes:
                self.report({"INFO"}, f"{source.name}: {note}")
            warnings += [f"{target.name}: {warning}" for warning in report.warnings]
        settings.report.store(replace(reports[0], warnings=warnings))
        self.report({"INFO"}, f"Made {len(reports)} actions")
        for warning in warnings:
            self.report({"WARNING"}, warning)


def _picked(choice: bpy.types.Object | str | None, part: str) -> bpy.types.Object:
    if isinstance(choice, str):
        return picked_armature(choice, None, part)
    return picked_armature("", choice, part)


class LIMBWISE_OT_partner_add(CheckedOperator):
    bl_idname = "limbwise.partner_add"
    bl_label = "Add Pair"
    bl_description = "Add another source and its target, to retarget along with the panel's"
    bl_options = {"UNDO", "INTERNAL"}

    def run(self, context: bpy.types.Context) -> None:
        context.scene.limbwise_partners.add()


class LIMBWISE_OT_partner_remove(CheckedOperator):
    bl_idname = "limbwise.partner_remove"
    bl_label = "Remove Pair"
    bl_description = "Take this pair off the list. The armatures stay"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Index", description="Its place in the list", min=0)

    def run(self, context: bpy.types.Context) -> None:
        partners = context.scene.limbwise_partners
        if self.index >= len(partners):
            raise LimbwiseError(f"The list has {len(partners)} pairs. Pick one of those")
        partners.remove(self.index)


classes = (
    LIMBWISE_PG_named_pair,
    LIMBWISE_OT_retarget_together,
    LIMBWISE_OT_partner_add,
    LIMBWISE_OT_partner_remove,
)
