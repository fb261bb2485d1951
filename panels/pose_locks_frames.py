"""The active lock's frame ranges."""

from typing import Any

import bpy

from .pose_locks import ActiveLockPanel, active_lock


class LIMBWISE_UL_lock_ranges(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, data: Any, span: Any, icon: Any, active: Any, name: str
    ) -> None:
        row = layout.row(align=True)
        row.alert = span.frame_end < span.frame_start
        now = span.frame_start <= context.scene.frame_current <= span.frame_end
        row.label(text="", icon="ERROR" if row.alert else "PINNED" if now else "UNPINNED")
        row.prop(span, "frame_start", text="")
        row.prop(span, "frame_end", text="")


class LIMBWISE_PT_lock_frames(ActiveLockPanel):
    bl_label = "Frames"
    bl_order = 1

    def draw(self, context: bpy.types.Context) -> None:
        layout, lock = self.split_layout(), active_lock(context)
        if not lock.ranges:
            layout.label(text="Holds on every frame")
            layout.operator("limbwise.lock_range_add", icon="ADD")
            return
        row = layout.row()
        row.template_list(
            "LIMBWISE_UL_lock_ranges", "", lock, "ranges", lock, "active_range", rows=2
        )
        buttons = row.column(align=True)
        buttons.operator("limbwise.lock_range_add", text="", icon="ADD")
        buttons.operator("limbwise.lock_range_remove", text="", icon="REMOVE")
        if 0 <= lock.active_range < len(lock.ranges):
            column = layout.column(align=True)
            column.prop(lock.ranges[lock.active_range], "ease_in")
            column.prop(lock.ranges[lock.active_range], "ease_out", text="Out")


classes = (LIMBWISE_UL_lock_ranges, LIMBWISE_PT_lock_frames)
