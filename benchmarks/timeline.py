"""The timeline tools: accuracy, keys and time, with IK constraints and Bake Action as the peer.

Lengths are in millimetres on a figure with 90 cm legs.
"""

import sys
import time

import bpy
import numpy as np
from harness import DATA, ROOT, empty_scene, enable, print_table, quiet, run

enable()
sys.path.append(str(ROOT / "tests"))

from limbwise.bridge.curves import read_polyline  # noqa: E402
from limbwise.bridge.rig import open_rig  # noqa: E402
from limbwise.bridge.versions import set_selected  # noqa: E402
from limbwise.motion.paths import distances, points_at  # noqa: E402
from support.scenes import activate, head  # noqa: E402
from support.timeline import FEET, crouch, curve, drift, figure, paths  # noqa: E402

ops = bpy.ops.limbwise
JUMPS = DATA / "clips" / "cmu_01_01_jumps.bvh"


def seconds(operator, **arguments):
    start = time.perf_counter()
    with quiet():
        operator(**arguments)
    return f"{time.perf_counter() - start:.2f}"


def millimetres(armature, length):
    return f"{900 * length / open_rig(armature).length:.2f}"


def constrain_and_bake():
    armature = bpy.context.object
    for side in "LR":
        spot = bpy.data.objects.new("Spot", None)
        spot.matrix_world = armature.pose.bones[f"foot.{side}"].matrix
        bpy.context.scene.collection.objects.link(spot)
        reach = armature.pose.bones[f"shin.{side}"].constraints.new("IK")
        reach.target, reach.chain_count = spot, 2
        armature.pose.bones[f"foot.{side}"].constraints.new("COPY_ROTATION").target = spot
    for bone in armature.pose.bones:
        set_selected(bone, bone.name.startswith(("thigh", "shin", "foot")))
    bpy.ops.nla.bake(
        frame_end=25, visual_keying=True, clear_constraints=True, use_current_action=True
    )


def crouches():
    tools = {"Keys alone": list, "Hold Locks": ops.hold_locks, "IK and Bake": constrain_and_bake}
    for name, tool in tools.items():
        empty_scene()
        with quiet():
            armature = crouch(figure())
        took = seconds(tool)
        keys = len(curve(armature, "shin.L", "rotation_quaternion", 1).keyframe_points)
        yield (
            f"Crouch: {name}",
            millimetres(armature, drift(armature, FEET, range(1, 26))),
            keys,
            took,
        )


def edits():
    empty_scene()
    armature = figure()
    with quiet():
        ops.generate_walk(frame_start=1, frame_end=100)
    bpy.context.scene.frame_set(50)
    goal = head(armature, "hand.L") + (0, -0.2, 0.3)
    took = seconds(ops.adjust_clip, bone="hand.L", location=goal)
    miss = np.linalg.norm(paths(armature, ["hand.L"], [50]) - goal)
    yield "Adjust Clip, 25 frames", millimetres(armature, miss), "", took

    frames = {"bone": "foot.L", "frame_start": 21, "frame_end": 80}
    seconds(ops.make_path, **frames)
    path = bpy.context.scene.limbwise_timeline.curve
    path.location.z += 0.15
    took = seconds(ops.follow_path, **frames)
    line = read_polyline(path)[0]
    line = points_at(line, np.linspace(0, distances(line)[-1], 50_000))
    miss = (
        np.linalg.norm(paths(armature, ["foot.L"], range(21, 81)) - line, axis=-1).min(axis=1).max()
    )
    yield "Follow Path, 60 frames", millimetres(armature, miss), "", took


def clean_up():
    empty_scene()
    with quiet():
        bpy.ops.import_anim.bvh(filepath=str(JUMPS))
    armature = bpy.context.object
    activate(armature)
    took = seconds(ops.fix_sliding)
    spans = [(lock.bone, lock.ranges[0]) for lock in armature.limbwise_locks]
    worst = max(
        drift(armature, [bone], range(s.frame_start, s.frame_end + 1, 4)) for bone, s in spans
    )
    yield (
        f"Fix Foot Sliding, 2,752 frames, {len(spans)} plants",
        millimetres(armature, worst),
        "",
        took,
    )


def main():
    rows = [*crouches(), *edits(), *(clean_up() if JUMPS.exists() else ())]
    print_table("Timeline tools", ("Task", "Worst miss, mm", "Keys on the knee", "Seconds"), rows)


if __name__ == "__main__":
    run(main)
