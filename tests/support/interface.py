"""What the add-on shows to users and scripts, read back from Blender."""

import sys

import bpy

from .extension import EXTENSION


def our_classes(base):
    """In the order in which they are registered."""
    modules = [module for name, module in sys.modules.items() if name.startswith(EXTENSION)]
    modules.sort(key=lambda module: module.__name__)
    classes = dict.fromkeys(found for module in modules for found in getattr(module, "classes", ()))
    return [found for found in classes if issubclass(found, base)]


def operators():
    return {name: getattr(bpy.ops.limbwise, name).get_rna_type() for name in dir(bpy.ops.limbwise)}


def own_properties(struct):
    return [found for found in struct.properties if found.is_runtime]


def attached_properties():
    """Ours among the properties of Blender's own types, by `Type.name`."""
    types = {name: getattr(bpy.types, name) for name in dir(bpy.types)}
    return {
        f"{name}.{found.identifier}": found
        for name, kind in types.items()
        if hasattr(kind, "bl_rna") and not kind.__module__.startswith(EXTENSION)
        for found in own_properties(kind.bl_rna)
        if found.identifier.startswith("limbwise")
    }


def all_properties():
    """Operators' arguments and stored settings, by `owner.name`."""
    groups = our_classes(bpy.types.PropertyGroup)
    structs = operators() | {group.__name__: group.bl_rna for group in groups}
    return attached_properties() | {
        f"{owner}.{found.identifier}": found
        for owner, struct in structs.items()
        for found in own_properties(struct)
    }
