"""Three gestures of the average figure on the two odd ones, without and with Keep Touch."""

import sys

import bpy
from sheet import HERE, Sheet, run

sys.path.append(str(HERE.parents[1] / "tests"))


def main():
    from support import gestures

    tiles = []
    for gesture, posture, azimuth in (
        (gestures.clasp, (), 15),
        (gestures.on_thigh, (gestures.SEATED,), 65),
        (gestures.on_floor, (gestures.ALL_FOURS, ("shin.L", 0.05)), 80),
    ):
        sheet = Sheet(tile=(200, 210), columns=5)
        source = gestures.acted(gesture, *posture)
        figures = {source: "Source"}
        for build in ("LONG_LIMBS", "SHORT_LIMBS"):
            for use, label in ((False, "Angles alone"), (True, "Keep Touch")):
                figures[gestures.retargeted(source, build, use_touch=use)] = label
        bpy.context.scene.frame_set(gestures.HELD[0])
        for shown, label in figures.items():
            for figure in figures:
                figure.children[0].hide_render = figure != shown
            chest = shown.matrix_world @ shown.pose.bones["upper_chest"].head
            view = {} if posture else {"centre": chest, "height": 1.2}
            sheet.shoot(label, azimuth, 8, **view)
        tiles += sheet.tiles
    sheet.tiles = tiles
    sheet.save("touch.png")


if __name__ == "__main__":
    run(main)
