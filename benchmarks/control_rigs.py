"""Finding a control rig's controls, retargeting onto it beside Bake Action, and dragging it.

Bake Action bakes the retargeted clip on every bone, with visual keying. The drag pulls a hand round
a loop with the whole body, while both feet are locked.
"""

import os
import sys
import tempfile
import time

import bpy
import numpy as np
from harness import DATA, ROOT, empty_scene, enable, print_table, quiet, run

enable()
sys.path.append(str(ROOT / "tests"))

from limbwise.bridge.maps.control_choices import forget  # noqa: E402
from limbwise.bridge.posing.dragging import Drag  # noqa: E402
from limbwise.bridge.retargeting import retarget  # noqa: E402
from limbwise.bridge.rig import open_rig  # noqa: E402
from support.rigify import add_rigify  # noqa: E402
from support.scenes import activate  # noqa: E402

RIGS = ("handmade_ik", "mixamo_control", "makehuman_ik", "rigify", "cloudrig_human")
CLIP = DATA / "clips" / "cmu_12_01_walk.bvh"
STEPS = 100


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def load(name):
    empty_scene()
    if name == "rigify":
        with tempfile.TemporaryDirectory() as folder:
            os.environ.setdefault("BLENDER_USER_RESOURCES", folder)  # where it is generated
            return add_rigify()
    with quiet():
        bpy.ops.wm.open_mainfile(filepath=str(DATA / "control_rigs" / f"{name}.blend"))
    armature = next(thing for thing in bpy.context.scene.objects if thing.type == "ARMATURE")
    activate(armature)
    return armature


def drag_step(armature):
    names = open_rig(armature).body.map.bones
    for side in "LR":
        bpy.ops.limbwise.lock_add(bone=names[f"foot.{side}"], kind="BOTH")
    drag, times = Drag(armature, names["hand.L"], chain="BODY"), []
    for turn in np.linspace(0, 2 * np.pi, STEPS + 1)[1:]:
        shift = 0.25 * np.array([np.cos(turn) - 1, -np.sin(turn), np.cos(turn) - 1])
        times.append(seconds(lambda shift=shift: drag.move(shift)))
    drag.cancel()
    armature.limbwise_locks.clear()
    return 1e3 * np.median(times)


def measure(name):
    armature = load(name)
    forget()
    finding = seconds(lambda: open_rig(armature).plan)
    step = drag_step(armature)
    activate(armature, "OBJECT")
    with quiet():
        bpy.ops.import_anim.bvh(filepath=str(CLIP))
    source = bpy.context.object
    ours = seconds(lambda: retarget(source, armature))
    first, last = map(int, armature.animation_data.action.frame_range)
    bpy.data.objects.remove(source)
    activate(armature)
    settings = {"only_selected": False, "visual_keying": True, "bake_types": {"POSE"}}
    baking = seconds(lambda: bpy.ops.nla.bake(frame_start=first, frame_end=last, **settings))
    return [name, len(armature.pose.bones), finding, ours, baking, ours / baking, step]


def main():
    if not CLIP.exists():
        sys.exit("This benchmark needs the sample clips and rigs")
    header = ["Rig", "Bones", "Finding, s", "Retarget, s", "Bake Action, s", "Ratio", "Drag, ms"]
    print_table("A walk of 524 frames", header, [measure(name) for name in RIGS])


if __name__ == "__main__":
    run(main)
