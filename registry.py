"""Registers every module of the folders that Blender has to know about.

A module there may define `classes`, and `register` and `unregister` for anything else.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import partial

import bpy

FOLDERS = ("bridge.stored", "operators", "panels")

_undo_steps: list[Callable[[], object]] = []


def register() -> None:
    try:
        for folder in FOLDERS:
            package = importlib.import_module(f".{folder}", __package__)
            for found in pkgutil.iter_modules(package.__path__):
                module = importlib.import_module(f".{found.name}", package.__name__)
                for blender_class in getattr(module, "classes", ()):
                    bpy.utils.register_class(blender_class)
                    _undo_steps.append(partial(bpy.utils.unregister_class, blender_class))
                if hasattr(module, "register"):
                    module.register()
                    _undo_steps.append(module.unregister)
    except Exception:
        unregister()
        raise


def unregister() -> None:
    while _undo_steps:
        _undo_steps.pop()()
