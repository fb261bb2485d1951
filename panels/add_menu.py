"""The sample figures' entry in Add > Armature."""

from typing import Any

import bpy


def draw_figures(menu: Any, context: bpy.types.Context) -> None:
    menu.layout.operator_menu_enum("limbwise.add_figure", "build", icon="OUTLINER_OB_ARMATURE")


def register() -> None:
    bpy.types.VIEW3D_MT_armature_add.append(draw_figures)


def unregister() -> None:
    bpy.types.VIEW3D_MT_armature_add.remove(draw_figures)
