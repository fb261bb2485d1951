"""A step in the editor. It holds the step's JSON, and each field is a view of one entry of that.

So whatever the editor does not show, or the user does not touch, is saved exactly as it was read.
"""

import json
import math
from collections.abc import Callable
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    StringProperty,
)

# The numbers of a step: label, tooltip, and whether it is an angle.
NUMBERS = {
    "flex": ("Flex", "Bend the joint its natural way; negative extends it", True),
    "abduct": ("Abduct", "Move the part out from the body, or lean the trunk to its left", True),
    "twist": ("Twist", "Turn the part outward about its length, or the trunk to its left", True),
    "clear": ("Clear Body", "Raise the arm sideways up to this far, to pass a wide body", True),
    "left": ("Left", "Distance to the figure's left, in limb lengths", False),
    "forward": ("Forward", "Distance ahead of the figure, in limb lengths", False),
    "up": ("Up", "Distance upward, in limb lengths", False),
    "x": ("X", "Degrees about, or limb lengths along, the bone's own X axis", False),
    "y": ("Y", "Degrees about, or limb lengths along, the bone's own Y axis", False),
    "z": ("Z", "Degrees about, or limb lengths along, the bone's own Z axis", False),
    "share": ("Share", "How much of the way to the target it turns", False),
    "amount": ("Amount", "How much of the other command is applied", False),
}
WORDS = {
    "joint": ("Joint", "The joint that turns"),
    "bone": ("Bone", "The bone that moves"),
    "effector": ("Effector", "The point of the body that is placed"),
    "command": ("Command", "The command that this step runs"),
    "at": ("At", "The landmark that the distances are measured from"),
    "from": ("From", "The last joint that may move to serve it. Empty means the limb"),
    "space": ("Space", "What the angles are measured from. Empty means the part above"),
    "unit": ("Unit", "What the distances are shares of. Empty means leg lengths"),
    "only": ("Only", "Run only the steps for this side. Empty means all of them"),
}
LISTS = {
    "hold": ("Hold", "Effectors that stay where they are, with commas between"),
    "on": ("On", "Effectors whose lowest point the height is for, with commas between"),
    "anchor": ("Anchor", "Effectors that keep their place over the floor, with commas between"),
}
DIRECTIONS = {
    "along": ("Along", "Where the fingers or toes point: left, forward, up. Zero leaves it free"),
    "palm": ("Palm", "Where the palm or sole faces: left, forward, up. Zero leaves it free"),
    "bend": ("Bend", "Where the elbow or knee points: left, forward, up. Zero leaves it free"),
}
SWITCHES = {
    "mirror": ("Mirror", "Run it with left and right exchanged"),
    "avoid": ("Avoid Body", "Keep the hand and forearm out of the trunk, the head and the thighs"),
    "both_sides": ("Both Sides", "Do the step, then its mirror image"),
}
MODES = (
    ("absolute", "Absolute", "Go to this state, from any pose"),
    ("relative", "Relative", "Change the pose by this much"),
)


def read_step(item: Any) -> dict[str, Any]:
    return json.loads(item.text or "{}")


def _change(item: Any, name: str, value: Any) -> None:
    """None removes the entry."""
    step = read_step(item) | {name: value}
    if name in ("flex", "abduct", "twist", "joint"):
        step.pop("shape", None)  # a recorded curve would override the new angles
    if (name, value) == ("mode", "relative"):
        step |= dict.fromkeys(("at", "on", "anchor"))
    item.text = json.dumps({key: entry for key, entry in step.items() if entry is not None})


def _view(name: str, shown: Callable[[Any], Any], stored: Callable[[Any], Any]) -> dict[str, Any]:
    return {
        "get": lambda item: shown(read_step(item).get(name)),
        "set": lambda item, value: _change(item, name, stored(value)),
        "options": set(),
    }


def command_names(self: Any, context: Any, text: str) -> list[tuple[str, str]]:
    from ..commands.command_files import load_library

    return [(command.name, command.category) for command in load_library().commands()]


def _word(name: str, label: str, tip: str) -> Any:
    def search(item: Any, context: Any, text: str) -> Any:
        from ...motion.commands.command import choices_of

        if name == "command":
            return command_names(item, context, text)
        pose = context.object and context.object.pose
        return choices_of(read_step(item), name) or (pose.bones.keys() if pose else ())

    # Without its "bone" entry, a step would turn into one of another kind.
    view = _view(
        name, lambda word: word or "", lambda word: word or ("" if name == "bone" else None)
    )
    return StringProperty(name=label, description=tip, search=search, **view)


def _number(name: str, label: str, tip: str, angle: bool) -> dict[str, Any]:
    gain, usual = (math.pi / 180 if angle else 1.0), float(name in ("share", "amount"))

    def shown(value: Any) -> float:
        return gain * (value if isinstance(value, int | float) else usual)

    def parameter(value: Any) -> str:
        return value["parameter"] if isinstance(value, dict) else ""

    def bind(item: Any, chosen: str) -> None:
        old = read_step(item).get(name)
        kept = old if isinstance(old, dict) else {}
        if chosen or kept:
            _change(item, name, kept | {"parameter": chosen} if chosen else usual)

    def term(key: str, label: str, tip: str, usual: float) -> Any:
        def read(item: Any) -> float:
            value = read_step(item).get(name)
            return value.get(key, usual) if isinstance(value, dict) else usual

        def write(item: Any, number: float) -> None:
            if isinstance(value := read_step(item).get(name), dict):
                _change(item, name, value | {key: round(number, 4)})

        return FloatProperty(name=label, description=tip, get=read, set=write, options=set())

    return {
        f"step_{name}_times": term("times", "Times", "Multiply the parameter by this", 1.0),
        f"step_{name}_plus": term("plus", "Plus", "Then add this", 0.0),
        f"step_{name}": FloatProperty(
            name=label,
            description=tip,
            subtype="ANGLE" if angle else "NONE",
            step=100 if angle else 1,
            **_view(name, shown, lambda value: round(value / gain, 4)),
        ),
        f"step_{name}_parameter": StringProperty(
            name="Parameter",
            description="Take this number from one of the command's parameters",
            search=lambda item, context, text: item.id_data.limbwise_commands.parameters.keys(),
            get=lambda item: parameter(read_step(item).get(name)),
            set=bind,
            options=set(),
        ),
    }


def _fields() -> dict[str, Any]:
    modes = [mode[0] for mode in MODES]
    fields = {
        "text": StringProperty(name="Step", description="The step as JSON"),
        "step_mode": EnumProperty(
            name="Mode",
            description="Whether the step sets a state or makes a change",
            items=MODES,
            **_view("mode", lambda mode: int(mode == "relative"), modes.__getitem__),
        ),
    }
    for name, (label, tip, angle) in NUMBERS.items():
        fields |= _number(name, label, tip, angle)
    for name, (label, tip) in WORDS.items():
        fields[f"step_{name}"] = _word(name, label, tip)
    for name, (label, tip) in LISTS.items():
        view = _view(
            name, lambda v: ", ".join(v or ()), lambda t: t.replace(",", " ").split() or None
        )
        fields[f"step_{name}"] = StringProperty(name=label, description=tip, **view)
    for name, (label, tip) in DIRECTIONS.items():
        view = _view(
            name, lambda v: v or (0, 0, 0), lambda v: [round(n, 4) for n in v] if any(v) else None
        )
        fields[f"step_{name}"] = FloatVectorProperty(name=label, description=tip, **view)
    for name, (label, tip) in SWITCHES.items():
        view = _view(name, bool, lambda on: bool(on) or None)
        fields[f"step_{name}"] = BoolProperty(name=label, description=tip, **view)
    return fields


LIMBWISE_PG_command_step: Any = type(
    "LIMBWISE_PG_command_step",
    (bpy.types.PropertyGroup,),
    {"__annotations__": _fields(), "__module__": __name__},
)

classes = (LIMBWISE_PG_command_step,)
