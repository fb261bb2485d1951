"""Four poses made from the rest pose with locks and Reach alone."""

import bpy
from sheet import Sheet, run

GREEN = (0.05, 0.6, 0.2)
FEET = {"foot.L": "BOTH", "foot.R": "BOTH"}
ARMS_DOWN = [("hand.L", (0.27, -0.05, 0.92), "LIMB"), ("hand.R", (-0.27, -0.05, 0.92), "LIMB")]
# A label, the locks, and the reaches; the last is marked.
POSES = [
    ("Hips, feet locked", FEET, [("hips", (0, 0.16, 0.6), "LIMB")]),
    ("Hand, limb", FEET, [("hand.L", (0.12, -0.35, 1.4), "LIMB")]),
    ("Hand, whole body", FEET | {"hips": "BALANCE"}, [("hand.L", (0.25, -0.6, 0.45), "BODY")]),
    (
        "Foot, hands locked",
        {"foot.R": "BOTH", "hand.L": "BOTH", "hand.R": "BOTH"},
        [("foot.L", (0.15, -0.6, 0.6), "LIMB")],
    ),
]


def main():
    from limbwise.bridge.figure import add_figure

    sheet = Sheet(tile=(260, 340))
    for label, locks, reaches in POSES:
        figure, marks = add_figure("AVERAGE"), []
        bpy.ops.object.mode_set(mode="POSE")
        for bone, place, chain in ARMS_DOWN:
            bpy.ops.limbwise.reach(bone=bone, location=place, chain=chain)
        for bone, kind in locks.items():
            bpy.ops.limbwise.lock_add(bone=bone, kind=kind)
            if kind == "BOTH":
                marks.append(sheet.mark(figure.limbwise_locks[-1].location, GREEN, 0.06))
        for bone, place, chain in reaches:
            bpy.ops.limbwise.reach(bone=bone, location=place, chain=chain)
        marks.append(sheet.mark(place, radius=0.045))
        bpy.ops.object.mode_set(mode="OBJECT")
        sheet.shoot(label, azimuth=55, centre=(0, -0.15, 0.92), height=2.15)
        for thing in (*marks, figure.children[0], figure):
            bpy.data.objects.remove(thing)
    sheet.save("posing.png")


if __name__ == "__main__":
    run(main)
