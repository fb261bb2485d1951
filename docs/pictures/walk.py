"""One step of a generated walk from the side, and the walk on stairs and from the front."""

import sys

import bpy
from sheet import HERE, Sheet, run

sys.path.append(str(HERE.parents[1] / "tests"))


def main():
    from limbwise.bridge.figure import add_figure, plain_material
    from support.grounds import add_stairs

    sheet = Sheet(tile=(170, 250), columns=6)
    figure = add_figure()

    def shoot(frame, label="", azimuth=90):
        bpy.context.scene.frame_set(frame)
        hips = figure.pose.bones["hips"].head
        sheet.shoot(label, azimuth, 4, centre=(0, hips.y, hips.z), height=2.25)

    bpy.ops.limbwise.generate_walk(step_length=0.68, cadence=120, frame_end=30)
    labels = {1: "Heel strike", 3: "Flat foot", 5: "Toe off", 7: "Passing", 9: "", 11: "Heel off"}
    for frame, label in labels.items():
        shoot(frame, label)
    shoot(1, "Front", azimuth=0)
    shoot(7, azimuth=0)
    stairs = add_stairs(start=1.0, count=4, landing=1.0, width=0.5)
    stairs.data.materials.append(plain_material("Stairs", (0.3, 0.35, 0.45)))
    stairs.location.z = 0.002
    bpy.ops.limbwise.generate_walk(ground=stairs.name, cadence=120, frame_end=150)
    for frame, label in {37: "Stairs", 45: "", 109: "", 117: ""}.items():
        shoot(frame, label, azimuth=75)
    sheet.save("walk.png")


if __name__ == "__main__":
    run(main)
