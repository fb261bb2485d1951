"""Apply a named pose command."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, StringProperty

from ..bridge.stored.commands import VERSION, Options
from ..bridge.stored.posing import NATURAL
from ..solvers.errors import LimbwiseError
from .base import FRESH, CheckedOperator, posed_armature

SIDES = (
    ("BOTH", "Both", "Do the whole command"),
    ("LEFT", "Left", "Do only what it does to the left arm, hand and leg"),
    ("RIGHT", "Right", "Do only what it does to the right arm, hand and leg"),
)
# The operator's list that holds a parameter of each unit.
LISTS = {
    "degrees": "angles",
    "leg lengths": "lengths",
    "arm lengths": "lengths",
    "factor": "factors",
}
VALUE_TIP = "Change this for this use alone. The stored command stays as it is"


class LIMBWISE_PG_command_angle(bpy.types.PropertyGroup):
    value: FloatProperty(name="Angle", description=VALUE_TIP, subtype="ANGLE", step=100)


class LIMBWISE_PG_command_length(bpy.types.PropertyGroup):
    value: FloatProperty(name="Length", description=VALUE_TIP, subtype="DISTANCE", step=1)


class LIMBWISE_PG_command_factor(bpy.types.PropertyGroup):
    value: FloatProperty(name="Factor", description=VALUE_TIP, step=1)


def _values(name: str, kind: Any, unit: str) -> Any:
    tip = f"The command's own {name.lower()}, by name, {unit}"
    return CollectionProperty(name=name, description=tip, type=kind, options=FRESH)


class LIMBWISE_OT_apply_command(Options, CheckedOperator):
    bl_idname = "limbwise.apply_command"
    bl_label = "Apply Command"
    bl_description = "Pose the armature with a named command"

    name: StringProperty(name="Command", description="The command's name", default="Stand")
    amount: FloatProperty(
        name="Amount",
        description="How much of the command to apply: 0 is none and 1 is all",
        default=1.0,
        min=-10,
        max=10,
        soft_min=0,
        soft_max=1.5,
        subtype="FACTOR",
        options=FRESH,
    )
    mirror: BoolProperty(name="Mirror", description="Exchange left and right", options=FRESH)
    side: EnumProperty(name="Side", description="The limbs to pose", items=SIDES, options=FRESH)
    target: StringProperty(
        name="Target",
        description="The object to look at, point at or reach for. Empty means the 3D cursor",
        options=FRESH,
    )
    move_locks: BoolProperty(
        name="Move Locks Along",
        description="A limb that the command moves elsewhere takes its lock along",
        options=FRESH,
    )
    natural: BoolProperty(name="Natural Posture", description=NATURAL, options=FRESH)
    angles: _values("Angles", LIMBWISE_PG_command_angle, "in radians")
    lengths: _values("Lengths", LIMBWISE_PG_command_length, "in scene units")
    factors: _values("Factors", LIMBWISE_PG_command_factor, "as plain numbers")

    @classmethod
    def poll(cls, context: Any) -> bool:
        return posed_armature(cls, context)

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        from ..bridge.commands.command_files import load_library

        library = load_library()
        command = library.get(properties.name)
        return (command and (library.fault(command) or command.description)) or cls.bl_description

    def invoke(self, context: Any, event: Any) -> set[Any]:
        """From a menu, the sidebar's settings fill in what the caller left open."""
        settings = context.scene.limbwise_commands
        if settings.version > VERSION:
            return self.refuse(
                LimbwiseError("This scene's command settings are from a newer Limbwise. Update it")
            )
        settings.version = VERSION  # Blender saves only what has been set
        chosen = {name: getattr(settings, name) for name in Options.__annotations__}
        chosen["target"] = settings.target.name if settings.target else ""
        posing = context.object.limbwise_posing
        chosen |= {"move_locks": posing.move_locks, "natural": posing.natural}
        for name, value in chosen.items():
            if not self.properties.is_property_set(name):
                setattr(self, name, value)
        context.window_manager.limbwise_commands.chosen = self.name
        return self.execute(context)

    def run(self, context: Any) -> None:
        from ..bridge.commands import applying as commands
        from ..bridge.commands.command_files import load_library
        from ..bridge.rig import open_rig
        from ..motion.commands.moves import Use
        from ..motion.commands.perform import unit_sizes

        if not math.isfinite(self.amount):
            raise LimbwiseError("The amount is not a number. Give one from 0 to 1")
        library = load_library()
        command = library.find(self.name)
        aims = library.extent(command).needs_target
        rig = open_rig(context.object)
        values = self._parameters(command, unit_sizes(rig.body, rig.length))
        use = Use(self.amount, self.mirror, "" if self.side == "BOTH" else self.side[0], values)
        scene = context.scene
        report = commands.apply(
            rig,
            library,
            command,
            use,
            target=commands.target_point(scene, self.target) if aims else None,
            only_selected=self.only_selected,
            key=self.key,
            move_locks=self.move_locks,
            natural=self.natural,
        )
        if self.advance and report.keyed:
            scene.frame_set(scene.frame_current + self.advance)
        for note in report.notes:
            self.report({"INFO"}, note)
        for warning in report.warnings:
            self.report({"WARNING"}, warning)

    def _parameters(self, command: Any, sizes: dict[str, float]) -> dict[str, float]:
        """The values in the command's own units. Fills the lists, for the redo panel."""
        for held in dict.fromkeys(LISTS.values()):
            known = [p.name for p in command.parameters if LISTS[p.unit] == held]
            for item in getattr(self, held):
                if item.name not in known or not math.isfinite(item.value):
                    raise LimbwiseError(
                        f"'{command.name}' cannot take {item.value:g} for '{item.name}'. "
                        f"Its {held} are: {', '.join(known) or 'none'}"
                    )
        values = {}
        for parameter in command.parameters:
            items, size = getattr(self, LISTS[parameter.unit]), sizes[parameter.unit]
            item = items.get(parameter.name)
            value = item.value / size if item else parameter.default
            values[parameter.name] = min(max(value, parameter.low), parameter.high)
            item = item or items.add()
            item.name, item.value = parameter.name, values[parameter.name] * size
        return values

    def draw(self, context: Any) -> None:
        from ..bridge.commands.command_files import load_library

        layout = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        layout.label(text=self.name, icon="ARMATURE_DATA", translate=False)
        layout.prop(self, "amount")
        layout.prop(self, "mirror")
        library = load_library()
        command = library.get(self.name)
        if command and not library.fault(command):
            column = layout.column(align=True)
            for parameter in command.parameters:
                if item := getattr(self, LISTS[parameter.unit]).get(parameter.name):
                    column.prop(item, "value", text=parameter.name)
            if library.extent(command).needs_target:
                layout.prop_search(self, "target", context.scene, "objects")
        layout.row().prop(self, "side", expand=True)
        layout.prop(self, "only_selected")
        layout.prop(self, "natural")
        layout.prop(self, "move_locks")
        draw_keying(layout, self, context)


def draw_keying(layout: Any, settings: Any, context: Any) -> None:
    layout.prop(settings, "key")
    row = layout.row()
    row.active = settings.key or context.scene.tool_settings.use_keyframe_insert_auto
    row.prop(settings, "advance")


classes = (
    LIMBWISE_PG_command_angle,
    LIMBWISE_PG_command_length,
    LIMBWISE_PG_command_factor,
    LIMBWISE_OT_apply_command,
)
