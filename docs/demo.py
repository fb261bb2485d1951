"""Generate a walk on the average figure, and retarget it onto three others. Writes a .blend."""

import argparse
import sys
from pathlib import Path

import bpy
from mathutils import Vector

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

from harness import ROOT, empty_scene, enable, print_table, quiet, run  # noqa: E402

enable()

from limbwise.bridge.figure import add_figure  # noqa: E402
from pictures.studio import add_studio  # noqa: E402
from sample_clips import RATE, walk  # noqa: E402

FRAMES, LANE = 180, 1.2


def add_walkers():
    """Returns the source, the targets, and a row of measures for each target."""
    scene = bpy.context.scene
    scene.frame_end = FRAMES
    source = walk(FRAMES)
    targets = [
        add_figure("LONG_LIMBS", (-LANE, 0, 0)),
        add_figure("SHORT_LIMBS", (LANE, 0, 0)),
        add_figure("STOUT", (2 * LANE, 0, 0), use_ik=True),
    ]
    settings, rows = scene.limbwise_retarget, []
    for target in targets:
        settings.source, settings.target = source, target
        with quiet():
            bpy.ops.limbwise.retarget(capture_rate=RATE)
        report = settings.report
        rows.append(
            (target.name, report.plants, 1000 * report.mean_drift, 1000 * report.under_floor)
        )
    return source, targets, rows


def frame_the_walk(figures):
    """Aim the camera and the viewports from ahead of where the walks end."""
    scene = bpy.context.scene
    scene.frame_set(FRAMES)
    for figure in figures:
        figure.show_in_front = False
    distance = max(-(f.matrix_world @ f.pose.bones["hips"].head).y for f in figures)
    centre, back = Vector((LANE / 2, -0.55 * distance, 0.8)), Vector((0.75, -0.62, 0.2))
    turn = back.to_track_quat("Z", "Y")
    scene.camera.location = centre + 2.4 * distance * back
    scene.camera.rotation_euler = turn.to_euler()
    for screen in bpy.data.screens:
        for area in screen.areas:
            if area.type == "VIEW_3D":
                space = area.spaces.active
                space.shading.show_shadows = True
                space.overlay.show_floor = space.overlay.show_relationship_lines = False
                space.overlay.show_extras = False
                view = space.region_3d
                view.view_location, view.view_rotation = centre, turn
                view.view_distance = 0.95 * distance
    scene.frame_set(FRAMES // 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "out/demo.blend")
    output = parser.parse_args().output.resolve()
    empty_scene()
    add_studio()
    source, targets, rows = add_walkers()
    frame_the_walk([source, *targets])
    header = ("Target", "Plants", "Drift per plant, mm", "Under the floor, mm")
    print_table(f"A {FRAMES}-frame walk, retargeted from '{source.name}'", header, rows)
    output.parent.mkdir(parents=True, exist_ok=True)
    bpy.context.preferences.filepaths.save_version = 0
    with quiet():
        bpy.ops.wm.save_as_mainfile(filepath=str(output), compress=True)
    series = "{}.{}".format(*bpy.app.version)
    print(f"\nWrote {output}. Open it in Blender {series} or newer, and press Space.")
    if series != "4.2":
        print("For an older Blender, run: python dev.py demo --blender 4.2")


if __name__ == "__main__":
    run(main)
