"""The average figure touching itself or the floor, as clips to retarget."""

import bpy
import numpy as np
from limbwise.body.anatomy import FORWARD, LEFT, UP, outward
from limbwise.bridge.figure import add_figure
from limbwise.bridge.rig import open_rig
from limbwise.motion.signals import smoothstep
from limbwise.solvers import rotations as rot
from limbwise.solvers.kinematics import place

from .actions import write_action

FRAMES = np.arange(1, 76)
HELD = (33, 42)
AMOUNT = smoothstep((FRAMES - 5) / 20) * smoothstep((70 - FRAMES) / 20)


def pitched(degrees):
    return rot.about(LEFT, np.radians(degrees))


def arm(side, shoulder, wrist, elbow_towards, fingers, palm_faces):
    """Anatomical frames that put the average figure's wrist on a spot."""
    reach = np.subtract(wrist, shoulder)
    way, span = rot.unit(reach), rot.norm(reach)
    along = (0.29**2 - 0.26**2 + span**2) / (2 * span)
    aside = rot.unit(rot.reject(np.array(elbow_towards, float), way))
    upper = way * along + aside * np.sqrt(0.29**2 - along**2)
    hinge = rot.cross(upper, reach - upper)
    own = rot.frame_from(outward(side), rot.cross(outward(side), FORWARD)).T
    flat = rot.frame_from(outward(side), -UP).T
    return {
        f"upper_arm.{side}": rot.frame_from(upper, hinge) @ own,
        f"forearm.{side}": rot.frame_from(reach - upper, hinge) @ own,
        f"hand.{side}": rot.frame_from(np.array(fingers, float), np.array(palm_faces, float))
        @ flat,
    }


def acted(gesture, posture=None, lowest=("foot.L", 0.08)):
    """The average figure in a posture, whose arms come from its sides to a gesture and go back."""
    bpy.context.scene.render.fps = 30
    figure = add_figure(location=(3, 0, 0))
    rig = open_rig(figure)
    body = rig.body
    turns = {body.bone(role): body.rotation_for(role, f) for role, f in (posture or {}).items()}
    pose, world = place(rig.skeleton, rig.rest_pose(len(FRAMES)), turns)
    drop = (lowest[1] - body.joint(world, lowest[0])[:, 2:]) * UP
    hips = body.bone("hips")
    pose, world = place(rig.skeleton, pose, {}, {hips: world.point(hips) + drop})
    wanted = gesture(lambda role: body.joint(world, role)[0])
    for side in "LR":
        loose = rot.about(rot.cross(outward(side), -UP), 1.1)
        for role in (f"{part}.{side}" for part in ("upper_arm", "forearm", "hand")):
            frames = rot.blend(loose, wanted.get(role, loose), AMOUNT)
            turns[body.bone(role)] = body.rotation_for(role, frames)
    pose = place(rig.skeleton, pose, turns)[0]
    write_action(figure, "Gesture", FRAMES, rig.channels(pose, turns, [hips]))
    return figure


def clasp(at, place=(0, -0.27, -0.2)):
    chest = (at("upper_arm.L") + at("upper_arm.R")) / 2 + place
    return {
        role: frame
        for side, out in (("L", LEFT), ("R", -LEFT))
        for role, frame in arm(
            side, at(f"upper_arm.{side}"), chest + 0.02 * out, out - UP, FORWARD + UP, -out
        ).items()
    }


def clasp_on_belly(at):
    return clasp(at, (0, -0.16, -0.36))


def on_thigh(at):
    return arm("L", at("upper_arm.L"), at("thigh.L") + (0, -0.16, 0.105), LEFT, FORWARD, -UP)


def on_hip(at):
    return arm("L", at("upper_arm.L"), at("thigh.L") + (0.075, 0, 0.1), LEFT, FORWARD - UP, -LEFT)


def on_head(at):
    return arm("L", at("upper_arm.L"), at("head") + (0.105, 0, 0.04), LEFT + FORWARD, UP, -LEFT)


def on_floor(at):
    return {
        role: frame
        for side in "LR"
        for role, frame in arm(
            side,
            at(f"upper_arm.{side}"),
            at(f"upper_arm.{side}") * (1, 1, 0) + 0.03 * UP,
            -FORWARD,
            FORWARD,
            -UP,
        ).items()
    }


def both(**degrees):
    return {f"{part}.{side}": pitched(angle) for part, angle in degrees.items() for side in "LR"}


SEATED = both(thigh=-90, shin=0) | {"hips": pitched(10)}
ALL_FOURS = both(thigh=0, shin=95, foot=165) | {"hips": pitched(86)}


def retargeted(source, build, **options):
    figure = add_figure(build)
    bpy.ops.limbwise.retarget(source=source.name, target=figure.name, **options)
    return figure
