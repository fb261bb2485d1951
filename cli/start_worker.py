"""The script that a worker process runs, in Python or in Blender. It loads the package by path."""

import importlib
import importlib.util
import os
import sys
import traceback
from pathlib import Path


def start() -> None:
    root = Path(__file__).resolve().parents[1]
    spec = importlib.util.spec_from_file_location("limbwise", root / "__init__.py")
    sys.modules["limbwise"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    package.register()
    importlib.import_module("limbwise.cli.worker").serve()


if __name__ == "__main__":
    try:
        start()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)  # the bpy wheel can hang in its own shutdown
