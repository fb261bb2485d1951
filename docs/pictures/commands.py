"""Every built-in command on the average figure."""

import bpy
import numpy as np
from sheet import Sheet, quiet, run

# Degrees round from the front, where the usual view hides what matters.
AZIMUTHS = {"Hands Behind Back": 165, "T-Pose": 10, "A-Pose": 10, "Hands on Hips": 15}
AZIMUTHS |= dict.fromkeys(("Stand at Ease", "Shrug", "Wave", "Salute", "Cheer"), -12)
AZIMUTHS |= {"Kick": -75, "Bow": -65, "Lean": -65, "Turn": 0, "Thumbs Up": 35, "Guard": -55}
AZIMUTHS |= {"Facepalm": 15, "Cross Arms": 0, "Clasp Hands": 0, "Step Left": 75}
SIDE_ON = {"Walk and Run": -75, "Low Poses": -55}
TARGET = (-0.6, -0.65, 0.25)  # its direction from between the shoulders


def shoot_commands(sheet, armature, names=None):
    from limbwise.bridge.commands.command_files import load_library
    from limbwise.bridge.rig import open_rig

    library, body = load_library(), open_rig(armature).body
    bpy.context.view_layer.objects.active = armature
    bpy.ops.object.mode_set(mode="POSE")
    shoulders = [body.joint(body.rest, f"upper_arm.{side}")[0] for side in "LR"]
    arm = np.linalg.norm(body.joint(body.rest, "hand.L")[0] - shoulders[0])
    ball = sheet.mark((0, 0, 0), radius=0.09 * arm)
    for command in [library.find(name) for name in names] if names else library.commands():
        for bone in armature.pose.bones:
            bone.matrix_basis.identity()
        distance = arm * (1.7 if command.name == "Reach For" else 2.0)
        ball.location = np.mean(shoulders, axis=0) + distance * body.facing @ TARGET
        bpy.context.scene.cursor.location = ball.location
        close_up = command.category == "Hands" and command.name != "Thumbs Up"
        with quiet():
            bpy.ops.limbwise.apply_command(name="Thumbs Up" if close_up else "Stand")
        if command.name == "Drop to Floor":
            bpy.ops.limbwise.apply_command(name="Jump")
        bpy.ops.limbwise.apply_command(name=command.name)
        bpy.context.view_layer.update()
        ball.hide_render = not library.extent(command).needs_target
        if close_up:
            hand = armature.matrix_world @ armature.pose.bones[body.map.bones["hand.R"]].head
            centre = np.array(hand) + arm * body.facing @ np.array([0, -0.15, 0.02])
            sheet.shoot(command.name, azimuth=45, elevation=20, centre=centre, height=0.62 * arm)
        elif not ball.hide_render:
            centre = (np.array(ball.location) + 2 * body.pelvis(body.rest)[0]) / 3
            sheet.shoot(
                command.name, azimuth=15, centre=centre - (0, 0, 0.3 * arm), height=4.3 * arm
            )
        else:
            sheet.shoot(
                command.name, AZIMUTHS.get(command.name, SIDE_ON.get(command.category, -35))
            )


def main():
    from limbwise.bridge.figure import add_figure

    sheet = Sheet(tile=(200, 250), columns=7)
    shoot_commands(sheet, add_figure())
    sheet.save("commands.png")


if __name__ == "__main__":
    run(main)
