"""Runs inside Blender: `--python window_driver.py -- FILE SCENARIO...`.

A timer advances each scenario, so Blender handles the queued input and redraws at every `yield`.
"""

import faulthandler
import os
import runpy
import sys
import traceback
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support import extension  # noqa: E402
from support.window import Window  # noqa: E402

STEP = 0.03  # seconds
PATIENCE = 240  # seconds for one scenario


def steps(scenarios, names):
    from limbwise.bridge.console import flush_output

    for name in names:
        print(f"\n@scenario {name}", flush=True)
        faulthandler.dump_traceback_later(PATIENCE, exit=True)
        try:
            bpy.ops.wm.read_homefile(use_empty=True)
            yield
            ui = Window()
            yield from ui.move(*ui.centre)  # keys go to the editor under the pointer
            yield from scenarios[name](ui)
            yield from ui.redraw()
        except BaseException:  # Blender would print it and then stay open for ever
            traceback.print_exc()
        else:
            print("@finished", flush=True)
        flush_output()
    os._exit(0)


def main():
    preferences = bpy.context.preferences
    preferences.use_preferences_save = False
    preferences.view.show_splash = False  # it would swallow the input
    preferences.view.show_tooltips = False
    preferences.view.smooth_view = 0
    preferences.system.use_region_overlap = False  # no sliding sidebar to wait for
    preferences.system.viewport_aa = "OFF"  # software OpenGL is slow
    extension.enable()
    file, *names = sys.argv[sys.argv.index("--") + 1 :]
    script = steps(runpy.run_path(file), names)
    bpy.app.timers.register(lambda: next(script) or STEP, first_interval=0.3, persistent=True)


main()
