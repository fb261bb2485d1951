"""The sample figures' entries in Add > Armature."""

from functools import partial
from typing import Any

import bpy


def draw_figures(menu: Any, context: bpy.types.Context) -> None:
    add = partial(menu.layout.operator_menu_enum, "limbwise.add_figure", "build")
    add(icon="OUTLINER_OB_ARMATURE")
    add(text="Limbwise Figure with IK", icon="CON_KINEMATIC").use_ik = True


def register() -> None:
    bpy.types.VIEW3D_MT_armature_add.append(draw_figures)


def unregister() -> None:
    bpy.types.VIEW3D_MT_armature_add.remove(draw_figures)
