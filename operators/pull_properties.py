"""The arguments that Drag and Reach share."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..bridge.stored.locks import CHAINS
from ..bridge.stored.posing import SOLVERS
from .base import FRESH


class PullProperties:
    chain: EnumProperty(
        name="Chain",
        description="The joints that follow",
        items=CHAINS,
        default="LIMB",
        options=FRESH,
    )
    base: StringProperty(name="Base", description="The last joint that follows", options=FRESH)
    solver: EnumProperty(
        name="Solver", description="How the chain feels", items=SOLVERS, options=FRESH
    )
    move_locks: BoolProperty(
        name="Move Its Locks",
        description="Take this bone's own locks along, where otherwise they would hold it back",
        options=FRESH,
    )

    def take_sidebar_settings(self: Any, armature: bpy.types.Object) -> None:
        """For whatever the caller left open. Scripts, which do not invoke, get the defaults."""
        for name in ("chain", "base", "solver"):
            if not self.properties.is_property_set(name):
                setattr(self, name, getattr(armature.limbwise_posing, name))

    def draw_pull_settings(self, layout: bpy.types.UILayout, armature: bpy.types.Object) -> None:
        layout.prop(self, "chain")
        if self.chain == "BASE":
            layout.prop_search(self, "base", armature.data, "bones")
        layout.prop(self, "solver")
        layout.prop(self, "move_locks")
