"""Choose the control or the pole of a part of a control rig."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..solvers.errors import LimbwiseError, listed
from .bone_map import MapOperator, armature_property, role_property

AUTOMATIC = " "  # no bone can be picked by this name

_offered: list[tuple[str, str, str]] = []  # Blender does not keep an enum's strings alive


def _pole_property() -> Any:
    return BoolProperty(
        name="Pole",
        description="Choose what a knee or elbow points at, and not what carries the part",
        options={"SKIP_SAVE"},
    )


class LIMBWISE_OT_map_control(MapOperator):
    bl_idname = "limbwise.map_control"
    bl_label = "Set Control"
    bl_description = "Choose the control that gets a part's keys, or go back to the one found"

    armature: armature_property()
    role: role_property()
    control: StringProperty(
        name="Control",
        description="A bone's or an empty's name; empty for the one that is found",
        options={"SKIP_SAVE"},
    )
    pole: _pole_property()

    def run(self, context: Any) -> None:
        from ..bridge.maps.control_choices import choose_control

        choose_control(self.target(context), self.role, self.control, self.pole)


def _control_items(operator: Any, context: Any) -> list[tuple[str, str, str]]:
    return _offered


class LIMBWISE_OT_map_control_pick(MapOperator):
    bl_idname = "limbwise.map_control_pick"
    bl_label = "Pick Control"
    bl_description = "Search for the control that is to get this part's keys"
    bl_options = {"UNDO", "INTERNAL"}
    bl_property = "control"

    armature: armature_property()
    role: role_property()
    control: EnumProperty(name="Control", description="What poses the part", items=_control_items)
    pole: _pole_property()

    def invoke(self, context: Any, event: bpy.types.Event) -> set[Any]:
        from ..bridge.maps.control_choices import offered_controls

        try:
            names = offered_controls(self.target(context), self.role)
        except LimbwiseError as error:
            return self.refuse(error)
        _offered[:] = [(AUTOMATIC, "Automatic", ""), *((name, name, "") for name in names)]
        context.window_manager.invoke_search_popup(self)
        return {"INTERFACE"}

    def run(self, context: Any) -> None:
        from ..bridge.maps.control_choices import choose_control

        name = "" if self.control == AUTOMATIC else self.control
        choose_control(self.target(context), self.role, name, self.pole)


class LIMBWISE_OT_map_match_rolls(MapOperator):
    bl_idname = "limbwise.map_match_rolls"
    bl_label = "Match Rolls"
    bl_description = (
        "Untwist skin that the rig wrings even at rest, by giving its bones the rolls of the bones "
        "that they copy. This edits the rest pose"
    )

    armature: armature_property()

    def run(self, context: Any) -> None:
        from ..bridge.maps.control_choices import match_rolls

        self.report({"INFO"}, f"Matched the rolls of {listed(match_rolls(self.target(context)))}")


classes = (LIMBWISE_OT_map_control, LIMBWISE_OT_map_control_pick, LIMBWISE_OT_map_match_rolls)
