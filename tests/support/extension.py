"""Enables the checkout as an extension. It imports bpy late: the user folder must be set first."""

import importlib
import importlib.abc
import importlib.util
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("LIMBWISE_SHARED", ROOT.parent / "shared"))  # real clips and rigs
EXTENSION = "bl_ext.user_default.limbwise"


class ShortName(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Makes `limbwise.x` the very module that Blender knows by the extension's long name."""

    def find_spec(self, name, path, target=None):
        ours = name.split(".")[0] == "limbwise"
        return importlib.util.spec_from_loader(name, self) if ours else None

    def exec_module(self, module):
        long_name = EXTENSION + module.__name__.removeprefix("limbwise")
        sys.modules[module.__name__] = importlib.import_module(long_name)


def link_checkout(user_folder):
    """Make `user_folder` a BLENDER_USER_RESOURCES in which the checkout is installed."""
    link = Path(user_folder, "extensions/user_default/limbwise")
    link.parent.mkdir(parents=True)
    if sys.platform == "win32":  # a junction needs no privilege, unlike a symbolic link
        importlib.import_module("_winapi").CreateJunction(str(ROOT), str(link))
    else:
        link.symlink_to(ROOT, target_is_directory=True)


def enable():
    import bpy

    bpy.ops.preferences.addon_enable(module=EXTENSION)
    sys.meta_path.insert(0, ShortName())


def import_without_blender(on_blender_import):
    """Make the checkout the plain package `limbwise`, and call this on any import of Blender."""

    class NoBlender(importlib.abc.MetaPathFinder):
        def find_spec(self, name, path, target=None):
            if name in ("bpy", "bpy_extras", "bmesh", "mathutils"):
                on_blender_import()

    sys.meta_path.insert(0, NoBlender())
    spec = importlib.util.spec_from_file_location("limbwise", ROOT / "__init__.py")
    sys.modules["limbwise"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
