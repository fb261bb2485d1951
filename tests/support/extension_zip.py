"""Builds and validates the zip with Blender's own tool. As a script: `extension_zip.py FOLDER`."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def extension_tool(*words):
    import bpy

    tool = next(Path(bpy.utils.system_resource("SCRIPTS")).glob("*/bl_pkg/cli/blender_ext.py"))
    subprocess.run([sys.executable, tool, *words], check=True)


def build_zip(folder):
    folder.mkdir(parents=True, exist_ok=True)
    extension_tool("build", "--source-dir", ROOT, "--output-dir", folder)
    built = max(folder.glob("limbwise-*.zip"), key=lambda file: file.stat().st_mtime)
    extension_tool("validate", built)
    return built


if __name__ == "__main__":
    build_zip(Path(sys.argv[1]))
