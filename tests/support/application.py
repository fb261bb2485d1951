"""Finds and runs a real Blender application, as opposed to the bpy wheel."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from .extension import ROOT

SHARED = Path(os.environ.get("LIMBWISE_SHARED", ROOT.parent / "shared"))
MISSING = "no Blender application with a screen: put `blender` on PATH, and xvfb-run if headless"


def blender_command(window=True):
    """The words that start Blender, or None."""
    if (launcher := SHARED / "tools/blender-window").exists():
        return [str(launcher)]
    if not (blender := shutil.which("blender")):
        return None
    if not window or sys.platform != "linux":
        return [blender]
    if shutil.which("xvfb-run"):
        return ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24", blender]
    return [blender] if os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY") else None


def run_blender(arguments, user_folder, timeout=600, window=True):
    """Returns the exit status and all that was printed."""
    process = subprocess.Popen(
        [*blender_command(window), *map(str, arguments)],
        env={**os.environ, "BLENDER_USER_RESOURCES": str(user_folder)},
        cwd=user_folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    )
    try:
        output = process.communicate(timeout=timeout)[0]
    except BaseException:
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGTERM)  # the virtual screen goes too
        process.kill()
        raise
    return process.returncode, output
