"""The README's screenshot of the handles. It needs the Blender application."""

import sys

from PIL import Image
from sheet import HERE, run, save_small

sys.path.append(str(HERE.parents[1] / "tests"))

WIDTH = 724  # pixels, as the loop above it


def main():
    from support.application import MISSING, blender_command
    from support.window import SCREENSHOTS
    from support.window_launch import play

    if not blender_command():
        return print(f"Skipped: {MISSING}")
    if failure := play(HERE / "handles_scene.py", ["pose_by_handles"])["pose_by_handles"]:
        sys.exit(failure)
    screen = Image.open(SCREENSHOTS / "handles.png").convert("RGB")
    left, bottom, right, top = map(int, (SCREENSHOTS / "handles.txt").read_text().split())
    view = screen.crop((left, screen.height - top, right, screen.height - bottom))
    view.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    return save_small(view, "handles.png")


if __name__ == "__main__":
    run(main)
