"""Keeps a group of settings on a library override whose library never held that group.

Blender 5 then records one override for the whole group, which it cannot apply on loading. Given a
group in the linked object to compare with, it records each setting, and those it can.
"""

from typing import Any

import bpy
from bpy.app.handlers import persistent


@persistent
def _record_each_setting(*_: Any) -> None:
    overrides = [thing.override_library for thing in bpy.data.objects if thing.override_library]
    for override in (
        each for each in overrides if each.reference and each.reference.type == "ARMATURE"
    ):
        for name in _groups():
            getattr(override.reference, name)  # reading makes it, in memory alone
            for whole in [each for each in override.properties if each.rna_path == name]:
                override.properties.remove(whole)
        override.operations_update()


def _groups() -> list[str]:
    return [
        each.identifier
        for each in bpy.types.Object.bl_rna.properties
        if each.identifier.startswith("limbwise_") and each.type == "POINTER"
    ]


def register() -> None:
    bpy.app.handlers.save_pre.append(_record_each_setting)
    bpy.app.handlers.load_post.append(_record_each_setting)


def unregister() -> None:
    bpy.app.handlers.save_pre.remove(_record_each_setting)
    bpy.app.handlers.load_post.remove(_record_each_setting)
