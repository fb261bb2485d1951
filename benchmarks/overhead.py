"""What having Limbwise enabled costs: at start-up, beside Rigify, and on each frame of playback."""

import importlib
import statistics
import sys
import tempfile

import bpy
from harness import best_time, empty_scene, enable, print_table, quiet, run

ROUNDS, FRAMES = 21, 240


def seconds_to_enable(package, switch_on, switch_off):
    """The first round and the median. Each imports the package again."""
    times = []
    for _ in range(ROUNDS):
        times.append(best_time(switch_on, repeats=1))
        switch_off()
        for name in [name for name in sys.modules if name.split(".")[0] == package]:
            del sys.modules[name]
        importlib.invalidate_caches()
    return times[0], statistics.median(times)


def play():
    for frame in range(1, FRAMES + 1):
        bpy.context.scene.frame_set(frame)


def main():
    # The first round compiles, as after an install. Later ones find the bytecode, as at start-up.
    cache = tempfile.TemporaryDirectory()
    sys.dont_write_bytecode, sys.pycache_prefix = False, cache.name
    ours = seconds_to_enable("limbwise", enable, lambda: sys.modules["limbwise"].unregister())
    limbwise = enable()
    with quiet():
        peer = seconds_to_enable(
            "rigify",
            lambda: bpy.ops.preferences.addon_enable(module="rigify"),
            lambda: bpy.ops.preferences.addon_disable(module="rigify"),
        )
    rows = [(name, 1e3 * a, 1e3 * b) for name, (a, b) in (("Limbwise", ours), ("Rigify", peer))]
    print_table(
        "Enabling, with numpy already imported",
        ("Add-on", "Compiling, ms", "From then on, ms"),
        rows,
    )

    empty_scene()
    with quiet():
        bpy.ops.limbwise.add_figure()
        bpy.ops.limbwise.generate_walk(frame_start=1, frame_end=FRAMES)
        bpy.ops.object.mode_set(mode="POSE")
        bpy.ops.limbwise.lock_add(bone="foot.L", kind="BOTH")
    times = {"Disabled": [], "Enabled, with a lock": []}
    for _ in range(ROUNDS):  # in turn, so that a busy machine slows both alike
        times["Enabled, with a lock"].append(best_time(play, repeats=1))
        limbwise.unregister()
        times["Disabled"].append(best_time(play, repeats=1))
        limbwise.register()
    rows = [
        (name, 1e6 * min(taken) / FRAMES, 1e6 * statistics.median(taken) / FRAMES)
        for name, taken in times.items()
    ]
    print_table("Playing a walking figure", ("Limbwise", "Best, µs a frame", "Median"), rows)


if __name__ == "__main__":
    run(main)
