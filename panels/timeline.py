"""The Timeline panel: the range of its tools, plants, paths and clip edits."""

from typing import Any

import bpy

from ..bridge.stored.passes import passes_of
from ..bridge.stored.timeline import PlantProperties
from .base import SidebarPanel, paragraph
from .pose import timeline_button

TOOLS = {"HOLD_LOCKS": "Hold Locks", "FOLLOW_PATH": "Follow Path", "ADJUST_CLIP": "Adjust Clip"}
MOST_RUNS_SHOWN = 5


def _armature(context: bpy.types.Context) -> bpy.types.Object | None:
    return context.object if context.object and context.object.type == "ARMATURE" else None


class LIMBWISE_PT_timeline(SidebarPanel):
    bl_label = "Timeline"
    bl_parent_id = "LIMBWISE_PT_pose"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 3

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.split_layout(), context.scene.limbwise_timeline
        layout.prop(settings, "frames")
        if settings.frames == "CUSTOM":
            column = layout.column(align=True)
            column.prop(settings, "frame_start")
            column.prop(settings, "frame_end")
        layout.prop(settings, "tolerance")
        passed = ("tolerance", *PlantProperties.__annotations__)
        timeline_button(layout, "fix_sliding", "MOD_DYNAMICPAINT", settings, *passed)


class TimelinePart(SidebarPanel):
    bl_parent_id = "LIMBWISE_PT_timeline"
    bl_options = {"DEFAULT_CLOSED"}


class LIMBWISE_PT_solver_keys(TimelinePart):
    bl_label = "Solver Keys"
    bl_order = 1
    bl_options = set()

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(_armature(context) and passes_of(context.object))

    def draw(self, context: bpy.types.Context) -> None:
        runs: dict[int, list[Any]] = {}
        for each in passes_of(context.object):
            runs.setdefault(each.run, []).append(each)
        column = self.layout.column(align=True)
        if len(runs) > MOST_RUNS_SHOWN:
            column.label(text=f"{len(runs) - MOST_RUNS_SHOWN} earlier", icon="THREE_DOTS")
        for run in list(runs.values())[-MOST_RUNS_SHOWN:]:
            first, last = min(p.frame_start for p in run), max(p.frame_end for p in run)
            text = f"{TOOLS.get(run[0].tool, run[0].tool)}  {first}-{last}"
            row = column.row(align=True)
            row.label(text=text, icon="KEYTYPE_GENERATED_VEC")
        back = row.operator("limbwise.solver_keys_remove", text="", icon="X", emboss=False)
        back.latest_only = True
        row = self.layout.row(align=True)
        row.operator("limbwise.solver_keys_remove", text="Remove All")
        row.operator("limbwise.solver_keys_keep", text="Keep")


class LIMBWISE_UL_plants(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, data: Any, lock: Any, icon: Any, active: Any, name: str
    ) -> None:
        split = layout.split(factor=0.42, align=True)
        now = lock.holds_on(context.scene.frame_current)
        split.alert = bool(lock.problem())
        split.label(text=lock.label, icon="PINNED" if now else "BLANK1")
        row = split.row(align=True)
        for span in lock.ranges[:1]:
            row.prop(span, "frame_start", text="", emboss=False)
            row.prop(span, "frame_end", text="", emboss=False)
        icon = "CHECKBOX_DEHLT" if lock.mute else "CHECKBOX_HLT"
        row.prop(lock, "mute", text="", icon=icon, emboss=False, icon_only=True)

    def filter_items(self, context: Any, data: Any, name: str) -> Any:
        wanted = self.filter_name.lower()
        shown = [lock.is_plant and wanted in lock.label.lower() for lock in getattr(data, name)]
        return [self.bitflag_filter_item * each for each in shown], []


class LIMBWISE_PT_plants(TimelinePart):
    bl_label = "Plants"
    bl_order = 2

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.split_layout(), context.scene.limbwise_timeline
        layout.prop(settings, "method")
        if settings.method != "CONTACTS":
            layout.prop(settings, "key_distance", text="Distance")
        if settings.method != "KEYS":
            layout.prop(settings, "leniency", text="Leniency")
        layout.prop(settings, "selected_only", text="Selected Only")
        row = layout.row(align=True)
        timeline_button(row, "find_plants", "VIEWZOOM", settings, *PlantProperties.__annotations__)
        row.operator("limbwise.plants_clear", text="", icon="TRASH")
        armature = _armature(context)
        if armature and any(lock.is_plant for lock in armature.limbwise_locks):
            layout.template_list(
                "LIMBWISE_UL_plants",
                "",
                armature,
                "limbwise_locks",
                armature,
                "limbwise_active_lock",
                rows=4,
            )


class LIMBWISE_PT_path(TimelinePart):
    bl_label = "Path"
    bl_order = 3

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.split_layout(), context.scene.limbwise_timeline
        timeline_button(layout, "make_path", "CURVE_BEZCURVE", settings)
        for name in ("curve", "timing", "ease", "chain"):
            layout.prop(settings, name)
        passed = ("timing", "ease", "chain", "tolerance")
        timeline_button(layout, "follow_path", "CON_FOLLOWPATH", settings, *passed)


class LIMBWISE_PT_adjust(TimelinePart):
    bl_label = "Adjust"
    bl_order = 4

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.split_layout(), context.scene.limbwise_timeline
        paragraph(layout, context, "First move a hand or foot, without keying it", "INFO")
        column = layout.column(align=True)
        column.prop(settings, "fade_in")
        column.prop(settings, "fade_out", text="Out")
        layout.prop(settings, "chain")
        layout.prop(settings, "use_rotation")
        passed = ("chain", "use_rotation", "tolerance")
        operator = timeline_button(layout, "adjust_clip", "MOD_WARP", settings, *passed)
        frame = context.scene.frame_current
        operator.frame_start, operator.frame_end = (
            frame - settings.fade_in,
            frame + settings.fade_out,
        )


classes = (
    LIMBWISE_PT_timeline,
    LIMBWISE_PT_solver_keys,
    LIMBWISE_UL_plants,
    LIMBWISE_PT_plants,
    LIMBWISE_PT_path,
    LIMBWISE_PT_adjust,
)
