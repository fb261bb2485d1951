"""The average figure on a wall, on a chair and with a prop, as clips to retarget."""

import bpy
import numpy as np
from limbwise.body.anatomy import FORWARD, LEFT, UP, outward
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.motion.signals import smoothstep
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import place

from .actions import write_action
from .gestures import arm, pitched

RATE, THIGH, SHIN = 30, 0.43, 0.42
CLIMB, CHAIR = 1.25, 0.51  # what the hips gain; how high they sit
SITTING = np.arange(50, 76)


def leg(side, hip, ankle, knee_towards):
    reach = ankle - hip
    way, span = rot.unit(reach), rot.norm(reach)
    along = (THIGH**2 - SHIN**2 + span**2) / (2 * span)
    upper = way * along + rot.unit(rot.reject(knee_towards, way)) * np.sqrt(THIGH**2 - along**2)
    hinge, own = rot.cross(upper, reach - upper), rot.frame_from(-UP, LEFT).T
    return {
        f"thigh.{side}": rot.frame_from(upper, hinge) @ own,
        f"shin.{side}": rot.frame_from(reach - upper, hinge) @ own,
        f"foot.{side}": rot.IDENTITY,
    }


def performed(pelvis, lean, limbs):
    """pelvis: (frames, 3). lean: degrees. limbs(row, at) gives that frame's anatomical frames."""
    bpy.context.scene.render.fps = RATE
    figure = add_figure()
    rig = open_rig(figure)
    body, hips = rig.body, rig.body.bone("hips")
    turns = {hips: body.rotation_for("hips", pitched(lean * np.ones(len(pelvis))))}
    pose, world = place(rig.skeleton, rig.rest_pose(len(pelvis)), turns)
    heads = {hips: world.point(hips) + pelvis - body.pelvis(world)}
    pose, world = place(rig.skeleton, pose, {}, heads)
    posed = [
        limbs(row, lambda role, row=row: body.joint(world, role)[row]) for row in range(len(pelvis))
    ]
    for role in posed[0]:
        turns[body.bone(role)] = body.rotation_for(role, np.array([each[role] for each in posed]))
    pose = place(rig.skeleton, pose, turns)[0]
    write_action(figure, "Take", 1 + np.arange(len(pose)), rig.channels(pose, turns, [hips]))
    return figure


def climber(rounds=4, heels=0):
    """Up a wall, one limb at a time, from a stand on the floor. A round takes 1.6 s.

    heels: degrees that they are raised.
    """
    time, gain = (np.arange(48 * rounds + 24) - 12) / 48, CLIMB / rounds

    def way(start, turn):
        moves = (time[:, None] - np.arange(rounds) - turn / 4) * 4
        clear = np.sin(np.pi * moves.clip(0, 1)).sum(axis=1) ** 2
        return (
            start
            + np.outer(smoothstep(moves).sum(axis=1), gain * UP)
            - np.outer(0.07 * clear, FORWARD)
        )

    wrists = {"L": way((0.24, -0.3, 1.3), 0), "R": way((-0.24, -0.3, 1.3 + gain / 2), 2)}
    ankle = 0.08 + 0.12 * np.sin(np.radians(heels))
    ankles = {
        "R": way((-0.14, -0.14, ankle), 1),
        "L": way((0.14, -0.14, ankle + gain / 2), 3),
    }
    rise = np.convolve(np.pad(time.clip(0, rounds), 6, mode="edge"), np.ones(13) / 13, "valid")

    def limbs(row, at):
        frames = {}
        for side in "LR":
            out = outward(side)
            frames |= arm(side, at(f"upper_arm.{side}"), wrists[side][row], out - UP, UP, FORWARD)
            frames |= leg(side, at(f"thigh.{side}"), ankles[side][row], FORWARD + out / 2)
            frames[f"foot.{side}"] = pitched(heels)
        return frames

    return performed((0, 0.03, 0.72 + gain / 4) + np.outer(rise, gain * UP), 3, limbs)


def _standing(at):
    return {
        role: frame
        for side in "LR"
        for role, frame in leg(
            side, at(f"thigh.{side}"), 0.11 * outward(side) + 0.08 * UP, FORWARD
        ).items()
    }


def sitter(back=0.42, lean=0):
    """It sits down and gets up again. With its hips less far back and a lean, it squats."""
    frames = np.arange(1, 126)
    down = smoothstep((frames - 10) / 35) * smoothstep((115 - frames) / 35)
    angle = down * np.pi / 2
    pelvis = np.outer(np.sin(angle), -back * FORWARD)
    pelvis[:, 2] = CHAIR + (0.92 - CHAIR) * np.cos(angle)

    def limbs(row, at):
        frames = _standing(at)
        for side in "LR":
            shoulder, out = at(f"upper_arm.{side}"), outward(side)
            wrist = shoulder + 0.14 * out + 0.2 * FORWARD - 0.4 * UP
            frames |= arm(side, shoulder, wrist, -FORWARD, FORWARD - UP, -out)
        return frames

    return performed(pelvis, 35 * np.sin(2 * angle) + lean * down, limbs)


def marksman():
    """It sweeps a rifle from side to side and upward, with its hands 30 cm apart on it."""
    time = np.arange(100) / 99
    yaw, pitch = 35 + 20 * np.sin(2 * np.pi * time), -25 * np.sin(np.pi * time) ** 2
    rifle = rot.about(UP, np.radians(yaw)) @ pitched(pitch)

    def limbs(row, at):
        turn, grip = rifle[row], at("upper_arm.R") + (0.1, -0.17, -0.2)
        ahead, left, up = turn @ FORWARD, turn @ LEFT, turn @ UP
        return (
            _standing(at)
            | arm("R", at("upper_arm.R"), grip, -LEFT - UP, ahead, left)
            | arm(
                "L",
                at("upper_arm.L"),
                grip + 0.26 * ahead + 0.06 * left,
                LEFT - UP,
                ahead - left,
                up,
            )
        )

    return performed(np.tile(0.92 * UP, (len(time), 1)), 0, limbs)
