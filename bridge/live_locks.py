"""Keeps locks while the user transforms bones with Blender's own tools."""

import bpy


class Watch:
    def __init__(self, armature: bpy.types.Object) -> None:
        self.name = armature.name
