"""Enables the checkout as an extension in the real Blender. Tests import it as `limbwise`.

Where Blender is absent, or LIMBWISE_WITHOUT_BLENDER is set, the tests that import it are skipped
and those of the numpy layers run.
"""

import importlib.util
import os
import shutil
import sys
import tempfile

import pytest
from support import extension

has_blender = importlib.util.find_spec("bpy") and not os.environ.get("LIMBWISE_WITHOUT_BLENDER")
user_folder = tempfile.mkdtemp(prefix="limbwise-tests-")

if has_blender:
    extension.link_checkout(user_folder)
    os.environ["BLENDER_USER_RESOURCES"] = user_folder
    import bpy

    extension.enable()
else:
    extension.import_without_blender(lambda: pytest.skip("needs Blender", allow_module_level=True))


@pytest.fixture(autouse=True)
def empty_scene():
    if has_blender:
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
