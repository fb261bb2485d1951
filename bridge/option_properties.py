"""Blender properties for the options that an options class declares."""

from collections.abc import Callable
from typing import Any, TypeVar

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ..motion.option_record import Option, options_of

Holder = TypeVar("Holder", bound=type)

PROPERTIES: dict[type, Any] = {
    bool: BoolProperty,
    int: IntProperty,
    float: FloatProperty,
    str: StringProperty,
}
UNITS: dict[str, dict[str, Any]] = {
    "": {},
    "FACTOR": {"subtype": "FACTOR"},
    "SECONDS": {"subtype": "TIME_ABSOLUTE", "step": 1},
    "LENGTH": {"subtype": "DISTANCE", "precision": 4, "step": 0.1},
    "FPS": {"precision": 1, "step": 100},
}


def with_options(kind: type) -> Callable[[Holder], Holder]:
    """Class decorator: give an operator, or a group of settings, a property for each option."""

    def decorate(holder: Holder) -> Holder:
        stored = issubclass(holder, bpy.types.PropertyGroup)
        added = {name: _property(record, stored) for name, record in options_of(kind).items()}
        holder.__annotations__ = added | holder.__annotations__
        return holder

    return decorate


def _property(record: Option, stored: bool) -> Any:
    differs = stored and record.sidebar_default is not None
    details = {
        "name": record.label,
        "description": record.description,
        "default": record.sidebar_default if differs else record.default,
        **UNITS[record.unit],
    }
    if record.choices:
        items = [(each.value, each.label, each.description) for each in record.choices]
        return EnumProperty(items=items, **details)
    if record.limits:
        details["min"], details["max"] = record.limits
    if record.slider_end is not None:
        details["soft_max"] = record.slider_end
    return PROPERTIES[type(record.default)](**details)


def fill_from_settings(operator: bpy.types.Operator, kind: type, settings: object) -> None:
    """For a button: the options that the call leaves open take the sidebar's values."""
    for name in options_of(kind):
        if not operator.properties.is_property_set(name):
            setattr(operator, name, getattr(settings, name))
