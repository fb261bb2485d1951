"""One step of a whole-body drag with four locks, pose written, beside Blender's IK constraints.

Both feet, a hand and the head's aim are locked while the other hand, or the hips, goes round a
wide loop that leaves its reach. The peer holds the same four with constraints, with no limits.
"""

import sys
import time
from functools import partial

import bpy
import numpy as np
from harness import DATA, ROOT, empty_scene, enable, print_table, quiet, run

enable()
sys.path.append(str(ROOT / "tests"))

from limbwise.bridge.figure import add_figure  # noqa: E402
from limbwise.bridge.posing.dragging import Drag  # noqa: E402
from limbwise.bridge.rig import open_rig  # noqa: E402
from limbwise.solvers.kinematics import forward  # noqa: E402
from support.scenes import activate, head  # noqa: E402

RIG = DATA / "rigs" / "quaternius_male_ue.glb"
STEPS = 600  # a step is about a centimetre
LOCKS = {"foot.L": "BOTH", "foot.R": "BOTH", "hand.R": "BOTH", "head": "AIM"}
LOOPS = {"hand.L": (0.55, 0.6, 0.6), "hips": (0.25, 0.2, 0.25)}  # radii in metres


def character():
    """The 66-bone rig, or else the sample figure, with its right hand in front of it."""
    empty_scene()
    if RIG.exists():
        with quiet():
            bpy.ops.import_scene.gltf(filepath=str(RIG))
    else:
        add_figure("AVERAGE")
    armature = next(thing for thing in bpy.data.objects if thing.type == "ARMATURE")
    activate(armature)
    names = open_rig(armature).body.map.bones
    bpy.ops.limbwise.reach(bone=names["hand.R"], location=(-0.3, -0.3, 1.15))
    return armature, names


def loop(start, radii):
    turn = np.linspace(0, 4 * np.pi, STEPS + 1)[1:, None]
    shape = np.hstack([np.cos(turn) - 1, -np.sin(turn), np.cos(turn) - 1 + np.sin(2 * turn) / 2])
    return start + shape * radii * (0.6, 1, 0.7)


def timed(step, path):
    times = []
    for place in path:
        start = time.perf_counter()
        step(place)
        times.append(1e3 * (time.perf_counter() - start))
    return [np.median(times), np.percentile(times, 99)]


def with_limbwise(role, natural=False):
    armature, names = character()
    for locked, kind in LOCKS.items():
        bpy.ops.limbwise.lock_add(bone=names[locked], kind=kind)
    drag, poses = Drag(armature, names[role], chain="BODY", natural=natural), []

    def step(place):
        drag.move(place - drag.pull.origin)
        poses.append(drag.pull.posing.pose)

    times = timed(step, loop(drag.pull.origin, LOOPS[role]))
    held = [drag.poser.rig.index(names[r]) for r, kind in LOCKS.items() if kind == "BOTH"]
    places = np.array([forward(drag.poser.rig.skeleton, pose).heads[0, held] for pose in poses])
    drift = np.linalg.norm(places - drag.poser.world.heads[0, held], axis=-1).max()
    return [
        f"Limbwise{' natural' * natural}, {role}, {len(armature.pose.bones)} bones",
        *times,
        1e3 * drift,
    ]


def standing(role):
    """Everything that natural posture does: only the feet are locked, so it balances too."""
    armature, names = character()
    bpy.ops.limbwise.apply_command(name="Stand")
    for side in "LR":
        bpy.ops.limbwise.lock_add(bone=names[f"foot.{side}"], kind="PLANT")
    drag, drifts = Drag(armature, names[role], chain="BODY", natural=True), []
    path = loop(np.zeros(3), LOOPS[role]) * (1, 1, 1 if role == "hips" else -1)
    times = timed(drag.move, path)
    for shift in path[::-5]:
        drag.move(shift)
        drifts += [miss.distance for miss in drag.pull.result().locks]
    return [f"Limbwise natural, {role}, on two Plant locks", *times, 1e3 * max(drifts)]


def with_constraints(role):
    armature, names = character()
    for mesh in armature.children:
        mesh.hide_viewport = True  # neither side is charged for skinning
    targets = {}
    for held in {*LOCKS, role}:
        target = targets[held] = bpy.data.objects.new(held, None)
        bpy.context.scene.collection.objects.link(target)
        bone = armature.pose.bones[names[held]]
        target.location = head(armature, bone.name) + (0, -(held == "head"), 0)
        kind = {"head": "DAMPED_TRACK", "hips": "COPY_LOCATION"}.get(held, "IK")
        constraint = (bone.parent if kind == "IK" else bone).constraints.new(kind)
        constraint.target = target
        if kind == "IK":
            constraint.chain_count = 2 if role == "hips" else len(bone.parent_recursive) - 1
    drifts, feet = [], ["foot.L", "foot.R", "hand.R"]

    def step(place):
        targets[role].location = place
        bpy.context.view_layer.update()
        drifts.extend(
            (
                armature.matrix_world @ armature.pose.bones[names[r]].head - targets[r].location
            ).length
            for r in feet
        )

    times = timed(step, loop(np.array(targets[role].location), LOOPS[role]))
    return [f"IK constraints, {role}", *times, 1e3 * max(drifts)]


def main():
    natural = partial(with_limbwise, natural=True)
    peers = (with_limbwise, natural, with_constraints)
    rows = [measure(role) for role in LOOPS for measure in peers]
    rows += [standing(role) for role in LOOPS]
    header = ["Drag", "Median ms", "99th percentile ms", "Worst lock drift mm"]
    print_table(f"Whole-body drag with four locks, {STEPS} steps", header, rows)


if __name__ == "__main__":
    run(main)
