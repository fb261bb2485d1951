"""Lengths as the user's scene shows them."""

import bpy


def length_text(length: float, precision: int = 3) -> str:
    units = bpy.context.scene.unit_settings
    if units.system == "NONE":
        return f"{length:.{precision}g}"
    size = length * units.scale_length
    return bpy.utils.units.to_string(units.system, "LENGTH", size, precision=precision)
