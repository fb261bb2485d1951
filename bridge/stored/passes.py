"""What each action remembers of the solver's keys, so that they can be redone or removed."""

import bpy
from bpy.props import CollectionProperty, IntProperty, PointerProperty, StringProperty

from ..versions import assigned_action

VERSION = 1


class LIMBWISE_PG_pass(bpy.types.PropertyGroup):
    """The keys that one run of a tool wrote for one group of bones"""

    tool: StringProperty(name="Tool", description="The tool that wrote these keys")
    subject: StringProperty(
        name="Subject", description="A later run with the same tool and subject replaces this one"
    )
    slot: IntProperty(name="Slot", description="Handle of the action slot that holds the keys")
    run: IntProperty(name="Run", description="Passes that were written together share this number")
    frame_start: IntProperty(name="Start", description="First frame that the pass changed")
    frame_end: IntProperty(name="End", description="Last frame that the pass changed")
    curves: StringProperty(name="Curves", description="The changed keys, before and after, as JSON")


class LIMBWISE_PG_passes(bpy.types.PropertyGroup):
    """The solver's passes over an action, oldest first"""

    version: IntProperty(name="Version", description="Version of this stored form; 0 if unused")
    passes: CollectionProperty(
        type=LIMBWISE_PG_pass, name="Passes", description="The solver's passes, oldest first"
    )


def slot_handle(armature: bpy.types.Object) -> int:
    """Unlike its name, a slot's handle never changes. Before slots existed it is 0."""
    return getattr(armature.animation_data, "action_slot_handle", 0)


def passes_of(armature: bpy.types.Object) -> list[LIMBWISE_PG_pass]:
    """The passes over the curves that play on this armature."""
    action = assigned_action(armature)
    stored = action.limbwise_passes.passes if action else ()
    return [each for each in stored if each.slot in (0, slot_handle(armature))]


classes = (LIMBWISE_PG_pass, LIMBWISE_PG_passes)


def register() -> None:
    bpy.types.Action.limbwise_passes = PointerProperty(
        type=LIMBWISE_PG_passes,
        name="Solver Passes",
        description="What the solver changed in this action, for running again and for removal",
    )


def unregister() -> None:
    del bpy.types.Action.limbwise_passes
