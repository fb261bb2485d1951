"""The README's loop: a walk and two gestures on the stout figure, copied and retargeted."""

import bpy
from sheet import DRAFT, Sheet, run
from studio import SQUARE

WALK, BEAT = 90, 16  # frames
POSES = [["Stand"], *[["Hands on Hips"]] * 2, *[["Stand", "Clasp Hands"]] * 2, ["Stand"]]
STRIDE = 14 if DRAFT else 2  # frames of the clip to each of the picture's


def hips_at(figure, frame):
    bpy.context.scene.frame_set(frame)
    return figure.matrix_world @ figure.pose.bones["hips"].head


def main():
    from harness import quiet
    from limbwise.bridge.figure import add_figure
    from sample_clips import RATE, act, walk

    sheet = Sheet(tile=(240, 300), columns=3)
    bpy.context.scene.cycles.samples = 4 if DRAFT else 8
    source = walk(WALK)
    act(POSES, WALK + BEAT // 2, BEAT)
    last = bpy.context.scene.frame_current
    figures = {"Source": source}
    for label, solve in (("Rotations copied", False), ("Limbwise", True)):
        figures[label] = target = add_figure("STOUT")
        with quiet():
            bpy.ops.limbwise.retarget(
                source=source.name,
                target=target.name,
                capture_rate=RATE,
                use_contacts=solve,
                use_touch=solve,
            )
    for frame in range(1, last, STRIDE):
        for label, figure in figures.items():
            for other in figures.values():
                other.children[0].hide_render = other != figure
            # A whole number of squares goes by, so that the loop closes.
            travel = hips_at(figure, 1).y - hips_at(figure, WALK).y
            sheet.floor.scale = [travel / (2 * SQUARE) / round(travel / (2 * SQUARE))] * 3
            along = hips_at(figure, min(frame, WALK)).y
            bpy.context.scene.frame_set(frame)
            sheet.shoot(label, azimuth=24, elevation=10, centre=(0, along, 0.93), height=2.15)
    sheet.save_loop("retarget.webp", RATE / STRIDE)


if __name__ == "__main__":
    run(main)
