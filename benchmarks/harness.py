"""What the benchmarks share. It works on the bpy wheel and inside a real Blender.

    from harness import best_time, enable, print_table, run

    enable()                    # from here on, `import limbwise` and bpy.ops.limbwise work
    ...
    run(main)

Run benchmarks with `python dev.py bench [NAME...] [--real]`.
"""

import importlib.util
import os
import platform
import sys
import time
import traceback
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("LIMBWISE_SHARED", ROOT.parent / "shared")) / "data"


def enable():
    """Register the checkout under the name `limbwise`, whatever its folder is called."""
    if "limbwise" not in sys.modules:
        spec = importlib.util.spec_from_file_location("limbwise", ROOT / "__init__.py")
        sys.modules["limbwise"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["limbwise"])
        sys.modules["limbwise"].register()
    return sys.modules["limbwise"]


@contextmanager
def quiet():
    """Silence Blender's importers and renderer."""
    from limbwise.bridge.console import silenced

    with silenced():
        yield


def empty_scene():
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True)


def best_time(work, repeats=3, prepare=None):
    """The shortest of several runs, in seconds. `prepare()` runs untimed before each."""
    times = []
    for _ in range(repeats):
        if prepare:
            prepare()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(title, header, rows):
    """A Markdown table. Floats are shown to three significant figures."""
    lines = [header, *([_cell(value) for value in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for line in lines:
        print(f"| {' | '.join(map(str.ljust, line, widths))} |", flush=True)


def _cell(value):
    if not isinstance(value, float | np.floating):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def run(main):
    """Exit with main's status, skipping the wheel's own shutdown, which can hang."""
    kind = "application" if bpy.app.binary_path else "wheel"
    print(
        f"Blender {bpy.app.version_string} ({kind}), Python {platform.python_version()}, "
        f"numpy {np.__version__}, {os.cpu_count()} {platform.machine()} cores"
    )
    try:
        status = main() or 0
    except SystemExit as stop:
        status = stop.code or 0
        if isinstance(status, str):
            print(status, file=sys.stderr)
            status = 1
    except BaseException:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
