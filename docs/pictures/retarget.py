"""The README's picture: one walk on three builds, with the path that each left foot takes."""

import sys

import bpy
from sheet import HERE, Sheet, run

sys.path.append(str(HERE.parent))

from demo import add_walkers  # noqa: E402

MIDDLE, TRAIL = 90, 34  # frames


def ankle_at(figure, side, frame):
    bpy.context.scene.frame_set(frame)
    return figure.matrix_world @ figure.pose.bones[f"foot.{side}"].head


def main():
    sheet = Sheet(tile=(360, 380), columns=3)
    source, targets, _ = add_walkers()
    moment = max(  # the longest stride
        range(MIDDLE, MIDDLE + 40),
        key=lambda frame: ankle_at(source, "R", frame).y - ankle_at(source, "L", frame).y,
    )
    figures = [source, *targets]
    labels = ("Source", "Retargeted: long limbs", "Retargeted: short limbs")
    for figure, label in zip(figures, labels, strict=True):
        for other in figures:
            other.children[0].hide_render = other != figure
        path = [ankle_at(figure, "L", frame) for frame in range(moment - TRAIL, moment + 1)]
        trail = sheet.mark(path, radius=0.007)
        x, y, _ = figure.matrix_world @ figure.pose.bones["hips"].head
        sheet.shoot(label, azimuth=58, elevation=9, centre=(x, y + 0.15, 0.98), height=2.35)
        trail.hide_render = True
    sheet.save("retarget.png")


if __name__ == "__main__":
    run(main)
