"""The Retarget panel's Together sub-panel."""

import bpy

from .base import SidebarPanel


class LIMBWISE_PT_retarget_together(SidebarPanel):
    bl_label = "Together"
    bl_parent_id = "LIMBWISE_PT_retarget"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 9

    def draw(self, context: bpy.types.Context) -> None:
        layout, partners = self.split_layout(), context.scene.limbwise_partners
        for index, partner in enumerate(partners):
            row = layout.row(align=True)
            fields = row.column(align=True)
            fields.prop(partner, "source", text=f"Source {index + 2}")
            fields.prop(partner, "target", text=f"Target {index + 2}")
            row.operator("limbwise.partner_remove", text="", icon="X", emboss=False).index = index
        layout.operator("limbwise.partner_add", icon="ADD")
        rows = [context.scene.limbwise_retarget, *partners]
        is_filled = all(row.source and row.target for row in rows)
        button = layout.row()
        button.enabled = is_filled and bool(partners)
        button.operator("limbwise.retarget_together", icon="COMMUNITY")
        if partners and not is_filled:
            layout.label(text="Pick every source and target", icon="INFO")


classes = (LIMBWISE_PT_retarget_together,)
