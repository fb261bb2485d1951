"""Have Blender evaluate a pose that is only being tried, unnoticed by the live locks."""

import bpy

trying: list[bool] = []


def evaluate_quietly() -> None:
    trying.append(True)
    try:
        bpy.context.evaluated_depsgraph_get()  # updates only what has changed
    finally:
        trying.pop()
