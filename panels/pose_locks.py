"""The Locks panel: the list, and the active lock's settings."""

from typing import Any

import bpy

from ..bridge.stored.shown_status import status_of
from .base import SidebarPanel, paragraph, posed
from .pose import PosePart

_missed: dict[int, str] = {}  # filled by the panel just before its list draws


class LIMBWISE_UL_locks(bpy.types.UIList):
    def draw_item(
        self,
        context: bpy.types.Context,
        layout: bpy.types.UILayout,
        data: Any,
        lock: Any,
        icon: int,
        active_data: Any,
        active_property: str,
        index: int = 0,
    ) -> None:
        row = layout.row(align=True)
        label = row.row(align=True)
        label.active = lock.holds_on(context.scene.frame_current_final)
        label.alert = bool(lock.problem()) or index in _missed
        icon_name: Any = "ERROR" if label.alert else lock.record.icon
        label.prop(lock, "label", text="", emboss=False, icon=icon_name)
        if lock.ranges:
            label.label(icon="TIME")
        shown: Any = "CHECKBOX_DEHLT" if lock.mute else "CHECKBOX_HLT"
        row.prop(lock, "mute", text="", emboss=False, icon=shown)

    def filter_items(self, context: bpy.types.Context, data: Any, name: str) -> tuple[Any, Any]:
        locks, helper = getattr(data, name), bpy.types.UI_UL_list
        shown = helper.filter_items_by_name(
            self.filter_name, self.bitflag_filter_item, locks, "label"
        )
        # A clip has tens of found plants, which the Timeline panel lists.
        frame, shown = (
            context.scene.frame_current_final,
            shown or [self.bitflag_filter_item] * len(locks),
        )
        for index, lock in enumerate(locks):
            if lock.is_plant and not lock.holds_on(frame) and index != data.limbwise_active_lock:
                shown[index] = 0
        return shown, helper.sort_items_by_name(
            locks, "label"
        ) if self.use_filter_sort_alpha else []


class LIMBWISE_MT_locks(bpy.types.Menu):
    bl_label = "More Lock Operations"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.operator_enum("limbwise.lock_target", "to")
        self.layout.separator()
        self.layout.operator("limbwise.lock_clear", icon="TRASH")


class LIMBWISE_PT_locks(PosePart):
    bl_label = "Locks"
    bl_order = 2
    bl_options = set()

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.layout, context.object
        status = status_of(armature) if armature.limbwise_locks else None
        _missed.clear()
        _missed.update({i: k.miss for i, k in status.locks.items() if not k.met} if status else {})
        row = layout.row()
        row.template_list(
            "LIMBWISE_UL_locks",
            "",
            armature,
            "limbwise_locks",
            armature,
            "limbwise_active_lock",
            rows=4,
        )
        buttons = row.column(align=True)
        buttons.operator_menu_enum("limbwise.lock_add", "kind", text="", icon="ADD")
        buttons.operator("limbwise.lock_remove", text="", icon="REMOVE")
        buttons.menu("LIMBWISE_MT_locks", text="", icon="DOWNARROW_HLT")
        buttons.operator("limbwise.lock_move", text="", icon="TRIA_UP").direction = "UP"
        buttons.operator("limbwise.lock_move", text="", icon="TRIA_DOWN").direction = "DOWN"

        if lock := active_lock(context):
            miss = _missed.get(armature.limbwise_active_lock)
            if trouble := lock.problem() or (miss and f"Off by {miss}"):
                alert = layout.column()
                alert.alert = True
                paragraph(alert, context, trouble, "ERROR")
        for warning in status.warnings if status else ():
            paragraph(layout, context, warning, "ERROR")


def active_lock(context: bpy.types.Context) -> Any:
    armature = posed(context)
    locks = armature.limbwise_locks if armature else ()
    return (
        locks[armature.limbwise_active_lock]
        if locks and 0 <= armature.limbwise_active_lock < len(locks)
        else None
    )


class ActiveLockPanel(SidebarPanel):
    bl_parent_id = "LIMBWISE_PT_locks"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return active_lock(context) is not None


class LIMBWISE_PT_lock(ActiveLockPanel):
    bl_label = "Settings"

    def draw(self, context: bpy.types.Context) -> None:
        layout, lock, bones = (
            self.split_layout().column(),
            active_lock(context),
            context.object.data,
        )
        layout.prop_search(lock, "bone", bones, "bones")
        layout.prop(lock, "kind")
        if lock.record.space == "BONE":
            layout.prop_search(lock, "target_bone", bones, "bones", text="To Bone")
        if "held_axes" in lock.record.fields:
            layout.row().prop(lock, "held_axes", expand=True)
        if lock.record.pins:
            row = layout.row()
            row.active = not (lock.ranges or lock.target)
            row.prop(lock, "keyed")


class LIMBWISE_PT_lock_advanced(ActiveLockPanel):
    bl_label = "Active Lock"
    bl_parent_id = "LIMBWISE_PT_pose_advanced"

    def draw(self, context: bpy.types.Context) -> None:
        layout, lock = self.split_layout().column(), active_lock(context)
        layout.prop(lock, "weight")
        layout.prop(lock, "chain")
        if lock.chain == "BASE":
            layout.prop_search(lock, "base", context.object.data, "bones")


class LIMBWISE_PT_lock_target(ActiveLockPanel):
    bl_label = "Target"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        lock = active_lock(context)
        return lock is not None and lock.record.space != "NONE"

    def draw(self, context: bpy.types.Context) -> None:
        layout, lock = self.split_layout(), active_lock(context)
        row = layout.row(align=True)
        for to, label in (("BONE", "To Bone"), ("CURSOR", "To Cursor"), ("EMPTY", "To Empty")):
            if to == "BONE" or lock.record.space == "WORLD":
                row.operator("limbwise.lock_target", text=label).to = to
        if lock.record.space == "WORLD":
            layout.prop(lock, "target")
            if lock.target and lock.target.type == "ARMATURE":
                layout.prop_search(lock, "target_bone", lock.target.data, "bones")
        for name in lock.record.fields:
            if name != "held_axes":  # which is among the settings
                layout.column().prop(lock, name)


classes = (
    LIMBWISE_UL_locks,
    LIMBWISE_MT_locks,
    LIMBWISE_PT_locks,
    LIMBWISE_PT_lock,
    LIMBWISE_PT_lock_target,
    LIMBWISE_PT_lock_advanced,
)
