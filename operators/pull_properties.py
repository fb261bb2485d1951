"""The arguments that Drag and Reach share."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..bridge.stored.posing import MOVE_LOCKS, NATURAL, PULL_CHAINS, SOLVERS, posture_switches
from ..motion.pose_solve.switches import SWITCHES
from .base import FRESH

SETTINGS = ("chain", "base", "solver", "move_locks", "natural")
Switches: Any = posture_switches(options=FRESH)


class PullProperties(Switches):
    chain: EnumProperty(
        name="Chain",
        description="The joints that follow",
        items=PULL_CHAINS,
        default="LIMB",
        options=FRESH,
    )
    base: StringProperty(name="Base", description="The last joint that follows", options=FRESH)
    solver: EnumProperty(
        name="Solver", description="How the chain feels", items=SOLVERS, options=FRESH
    )
    move_locks: BoolProperty(name="Move Locks Along", description=MOVE_LOCKS, options=FRESH)
    natural: BoolProperty(name="Natural Posture", description=NATURAL, options=FRESH)

    def pull_settings(self) -> dict[str, Any]:
        """The fields of a `PullSettings`."""
        switches = frozenset(name for name in SWITCHES if getattr(self, name))
        return {name: getattr(self, name) for name in SETTINGS} | {"switches": switches}

    def take_sidebar_settings(self: Any, armature: bpy.types.Object) -> None:
        """For whatever the caller left open. Scripts, which do not invoke, get the defaults."""
        for name in (*SETTINGS, *SWITCHES):
            if not self.properties.is_property_set(name):
                setattr(self, name, getattr(armature.limbwise_posing, name))

    def draw_pull_settings(self, layout: bpy.types.UILayout, armature: bpy.types.Object) -> None:
        layout.prop(self, "chain")
        if self.chain == "BASE":
            layout.prop_search(self, "base", armature.data, "bones")
        for name in ("natural", "move_locks", "solver"):
            layout.prop(self, name)
