"""Hold Locks, Follow Path and Adjust Clip: the action in the top row, the result under it."""

from sheet import Sheet, run


def main():
    import bpy
    import numpy as np
    from limbwise.bridge.curves import read_polyline
    from limbwise.bridge.figure import add_figure

    sheet, ops, scene = Sheet(tile=(250, 280), columns=4), bpy.ops.limbwise, bpy.context.scene
    figure = add_figure()
    bpy.ops.object.mode_set(mode="POSE")

    def head(bone, frame):
        scene.frame_set(frame)
        return np.array(figure.pose.bones[bone].head)

    def pair(labels, frame, tool, marks, **view):
        for label, step in zip(labels, (lambda: None, tool), strict=True):
            step()
            shown = marks()
            scene.frame_set(frame)
            sheet.shoot(label, **view)
            for mark in shown:
                bpy.data.objects.remove(mark)

    def trail(bone, frames):
        return [sheet.mark([head(bone, frame) for frame in frames], radius=0.008)]

    for bone in ("foot.L", "foot.R"):
        ops.lock_add(bone=bone)
    for frame, hips in ((1, (0, 0, 0.945)), (25, (0, 0.2, 0.45))):
        ops.reach(bone="hips", location=hips, chain="BODY")
        for side, x in (("L", 0.22), ("R", -0.22)):
            ops.reach(bone=f"hand.{side}", location=np.add(hips, (x, -0.4, 0.25)))
        for bone in figure.pose.bones:
            bone.keyframe_insert("location", frame=frame)
            bone.keyframe_insert("rotation_quaternion", frame=frame)
    side_on = {"azimuth": 70, "elevation": 8, "height": 2.35}
    pair(
        ("Between two keys", "Hold Locks"), 12, ops.hold_locks, list, centre=(0, 0, 0.8), **side_on
    )
    ops.lock_clear()

    ops.generate_walk(frame_start=1, frame_end=72, cadence=100)
    steps = range(12, 52)
    ops.make_path(bone="foot.L", frame_start=steps[0], frame_end=steps[-1])
    path = scene.limbwise_timeline.curve
    points = path.data.splines[0].bezier_points
    swing = sorted(
        points, key=lambda point: abs(point.co.y + path.location.y - head("foot.L", 23)[1])
    )[0]
    for part in (swing.co, swing.handle_left, swing.handle_right):
        part.z += 0.3
    pair(
        ("A reshaped path", "Follow Path"),
        23,
        lambda: ops.follow_path(bone="foot.L", frame_start=steps[0], frame_end=steps[-1]),
        lambda: [sheet.mark(read_polyline(path)[0], radius=0.008)],
        centre=head("hips", 23) - (0, 0, 0.02),
        **side_on,
    )
    ops.solver_keys_remove()

    for bone, by, label in (("hand.L", (0.1, -0.5, 0.7), "hand"), ("hips", (0, 0, -0.25), "hips")):
        goal = head(bone, 36) + by
        pair(
            (
                f"The {label} as it was" if label == "hand" else "The hips as they were",
                "Adjust Clip",
            ),
            36,
            lambda b=bone, g=goal: ops.adjust_clip(
                bone=b, frame=36, location=g, frame_start=18, frame_end=54
            ),
            lambda b=bone: trail(b, range(14, 60)),
            centre=head("hips", 36) - (0, 0, 0.02),
            **side_on,
        )
        ops.solver_keys_remove()
    sheet.tiles = sheet.tiles[::2] + sheet.tiles[1::2]
    sheet.save("timeline.png")


if __name__ == "__main__":
    run(main)
