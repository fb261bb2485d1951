"""The numbers that make up a rig's pose: its bones', and those of the empties that pose it."""

import bpy
import numpy as np

from . import armature as arrays
from .keys import qualified

Values = dict[str, np.ndarray]  # for each transform property, (holders, width)


def holders(armature: bpy.types.Object) -> dict[str, str]:
    """For each row, the start of its channels' paths and the name that `Rig.index` knows it by."""
    found = {bone.path_from_id(): bone.name for bone in armature.pose.bones}
    empties = (thing.name for thing in arrays.target_empties(armature))
    return found | {qualified(name, "")[:-1]: arrays.OBJECT_NODE + name for name in empties}


def read_values(armature: bpy.types.Object) -> Values:
    values = arrays.read_values(armature)
    for thing in arrays.target_empties(armature):
        values = {name: np.vstack([rows, getattr(thing, name)]) for name, rows in values.items()}
    return values


def write_values(armature: bpy.types.Object, values: Values) -> None:
    """Put back what `read_values` gave."""
    count = len(armature.pose.bones)
    arrays.write_values(armature, {name: rows[:count] for name, rows in values.items()})
    empties = arrays.target_empties(armature) if len(values["scale"]) > count else []
    for name, rows in values.items():
        for thing, numbers in zip(empties, rows[count:], strict=False):
            if not np.array_equal(getattr(thing, name), numbers):
                setattr(thing, name, numbers)
