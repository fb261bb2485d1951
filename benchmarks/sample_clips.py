"""Clips made by Limbwise itself on the average figure, for when no capture is at hand."""

import bpy
from harness import quiet

RATE = 30
ops = bpy.ops.limbwise


def performer():
    bpy.context.scene.render.fps = RATE
    ops.add_figure()
    return bpy.context.object


def walk(frames=180):
    figure = performer()
    with quiet():
        ops.generate_walk(frame_start=1, frame_end=frames, start_and_stop=True)
    return figure


def act(poses, first, beat):
    """Key each list of commands in turn, a beat apart, on feet that are held where they stand."""
    with quiet():
        bpy.ops.object.mode_set(mode="POSE")
        bpy.context.scene.frame_set(first)
        for side in "LR":
            ops.lock_add(bone=f"foot.{side}", kind="BOTH")
        for number, names in enumerate(poses):
            bpy.context.scene.frame_set(first + number * beat)
            for name in names:
                ops.apply_command(name=name, key=True)
        ops.hold_locks(frame_start=first, frame_end=bpy.context.scene.frame_current)
        bpy.ops.object.mode_set(mode="OBJECT")


def _acted(*poses):
    figure = performer()
    act([["Stand"], *poses, ["Stand"]], first=1, beat=20)
    return figure


def gestures():
    held = ("Hands on Hips", "Clasp Hands", "Salute")
    return _acted(*(["Stand", name] for name in held for _ in range(2)))


def crouch_and_bow():
    return _acted(["Crouch"], ["Stand"], ["Bow"])


CLIPS = {"Walk": walk, "Gestures": gestures, "Crouch and bow": crouch_and_bow}
