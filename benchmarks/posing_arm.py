"""A 7-DOF arm reaching for random positions and orientations, beside Blender's two IK solvers.

Every goal is the end of a random pose within the limits, and every solve starts from the straight
rest. A goal is solved if what Blender then shows is within 1 mm, 1 degree and the limits.
GOALS=100 shortens the run.
"""

import os
import sys
import time

import bpy
import numpy as np
from harness import ROOT, empty_scene, enable, print_table, quiet, run

enable()
sys.path.append(str(ROOT / "tests"))

from support.arms import limit_excess, random_goals, seven_dof_arm, shown_miss  # noqa: E402

GOALS = int(os.environ.get("GOALS", 1000))
OURS = ("NLP", "VARIABLE_METRIC", "CCD", "TRANSPOSE", "LIMB")


def with_limbwise(arm, solver):
    def solve(goal):
        place, turn = goal.translation, goal.to_quaternion()
        bpy.ops.limbwise.reach(
            bone="hand", location=place, rotation=turn, use_rotation=True, solver=solver
        )

    return solve


def with_constraint(arm, solver):
    target = bpy.data.objects.new("Target", None)
    bpy.context.scene.collection.objects.link(target)
    arm.pose.ik_solver = solver
    hand = arm.pose.bones["hand"]
    constraint = hand.constraints.new("IK")
    constraint.target, constraint.use_rotation, constraint.use_stretch = target, True, False

    def solve(goal):
        # The constraint places the tail; with the orientation given, that is the same goal.
        target.matrix_world = goal
        target.location = goal.translation + goal.col[1].xyz * hand.bone.length
        bpy.context.view_layer.update()

    return solve


def measure(label, attach, solver):
    empty_scene()
    arm = seven_dof_arm()
    goals = random_goals(arm, GOALS)
    solve, solved, times = attach(arm, solver), 0, []
    for goal in goals:
        for bone in arm.pose.bones:
            bone.rotation_quaternion = (1, 0, 0, 0)
        with quiet():
            start = time.perf_counter()
            solve(goal)
            times.append(1e3 * (time.perf_counter() - start))
        distance, degrees = shown_miss(arm, goal)
        solved += distance < 1e-3 and degrees < 1 and limit_excess(arm) < 0.1
    return [label, f"{solved / GOALS:.1%}", np.median(times), np.mean(times), np.max(times)]


def main():
    chosen = os.environ.get("SOLVERS", ",".join(OURS)).split(",")
    rows = [measure(f"Limbwise {solver}", with_limbwise, solver) for solver in chosen]
    rows.append(measure("Blender Standard", with_constraint, "LEGACY"))
    rows.append(measure("Blender iTaSC", with_constraint, "ITASC"))
    header = ["Solver", "Solved", "Median ms", "Mean ms", "Worst ms"]
    print_table(f"7-DOF arm, {GOALS} goals", header, rows)


if __name__ == "__main__":
    run(main)
