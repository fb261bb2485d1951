"""Enables the checkout as an extension in the real Blender. Tests import it as `limbwise`."""

import os
import shutil
import sys
import tempfile

import pytest
from support import extension

user_folder = tempfile.mkdtemp(prefix="limbwise-tests-")
extension.link_checkout(user_folder)
os.environ["BLENDER_USER_RESOURCES"] = user_folder

import bpy  # noqa: E402

extension.enable()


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
