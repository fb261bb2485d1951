"""Enables the checkout as an extension in the real Blender. Tests import it as `limbwise`."""

import importlib
import importlib.abc
import importlib.util
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXTENSION = "bl_ext.user_default.limbwise"

user_folder = Path(tempfile.mkdtemp(prefix="limbwise-tests-"))
(user_folder / "extensions/user_default").mkdir(parents=True)
(user_folder / "extensions/user_default/limbwise").symlink_to(ROOT, target_is_directory=True)
os.environ["BLENDER_USER_RESOURCES"] = str(user_folder)

import bpy  # noqa: E402


class ShortName(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Makes `limbwise.x` the very module that Blender knows by the extension's long name."""

    def find_spec(self, name, path, target=None):
        return (
            importlib.util.spec_from_loader(name, self)
            if name.split(".")[0] == "limbwise"
            else None
        )

    def exec_module(self, module):
        long_name = EXTENSION + module.__name__.removeprefix("limbwise")
        sys.modules[module.__name__] = importlib.import_module(long_name)


bpy.ops.preferences.addon_enable(module=EXTENSION)
sys.meta_path.insert(0, ShortName())


@pytest.fixture(autouse=True)
def empty_scene():
    bpy.ops.wm.read_homefile(use_empty=True)


def pytest_sessionfinish(session, exitstatus):
    session.config.exit_status = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """Skip the wheel's own shutdown, which can hang or crash."""
    shutil.rmtree(user_folder, ignore_errors=True)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(getattr(config, "exit_status", 1))
