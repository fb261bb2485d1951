"""Adds an animation to a glTF file, and finds the rate of those that it has."""

from typing import Any

import numpy as np

from ....solvers.rotation_modes import to_values
from ..limits import MAX_RATE
from ..node_tree import UNCHANGED, Animation
from ..rates import nominal_rate
from .document import Gltf
from .nodes import spell_out

USUAL_RATE = 30.0
SLOWEST_CAPTURE = 10


def animation_names(document: Gltf) -> list[str]:
    animations = enumerate(document.json.get("animations", []))
    return [str(each.get("name") or f"Anim_{index}") for index, each in animations]


def add_animation(document: Gltf, animation: Animation, sliding: set[int] | None = None) -> None:
    """sliding: the only nodes whose translation is keyed. None is all."""
    times = (np.arange(animation.frames) / animation.rate)[:, None]
    # A value that holds has a key at each end, so that the clip keeps its length.
    ends = np.unique([0, animation.frames - 1])
    clocks: dict[int, int] = {}
    samplers: list[dict[str, Any]] = []
    channels: list[dict[str, Any]] = []

    def key(node: int, path: str, values: np.ndarray) -> None:
        holds = np.ptp(values, axis=0).max() <= UNCHANGED / 10 * np.abs(values).max()
        rows = ends if holds else np.arange(len(times))
        if len(rows) not in clocks:
            clocks[len(rows)] = document.add_floats(times[rows], bounded=True)
        output = values[rows].reshape(-1, 1) if path == "weights" else values[rows]
        channels.append({"sampler": len(samplers), "target": {"node": node, "path": path}})
        samplers.append({"input": clocks[len(rows)], "output": document.add_floats(output)})
        spell_out(document.json["nodes"][node])

    for node, track in animation.tracks.items():
        if sliding is None or node in sliding:
            key(node, "translation", track.translation)
        key(node, "rotation", np.roll(to_values(track.rotation, "QUATERNION"), -1, axis=1))
        if track.scale is not None:
            key(node, "scale", track.scale)
    for node, shapes in animation.shapes.items():
        held = shape_values(document, node)
        columns = [shapes.get(name, np.full(len(times), value)) for name, value in held.items()]
        key(node, "weights", np.column_stack(columns))
    document.add("animations", {"name": animation.name, "samplers": samplers, "channels": channels})


def shape_values(document: Gltf, node: int) -> dict[str, float]:
    """A node's named shape keys, with their defaults."""
    holder = document.json["nodes"][node]
    mesh = document.json["meshes"][holder["mesh"]] if "mesh" in holder else {}
    names = mesh.get("extras", {}).get("targetNames", [])
    values = holder.get("weights") or mesh.get("weights") or [0.0] * len(names)
    return dict(zip(names, values, strict=False))


def sampled_rate(document: Gltf) -> float:
    """The rate at which the animations were sampled. glTF itself only gives times in seconds."""
    clocks = [
        document.json["accessors"][sampler["input"]]
        for animation in document.json.get("animations", [])
        for sampler in animation["samplers"]
    ]
    steps = [
        (clock["max"][0] - clock["min"][0]) / (clock["count"] - 1)
        for clock in clocks
        if clock["count"] > 2 and "min" in clock and "max" in clock
    ]
    step = min((step for step in steps if step >= 1 / MAX_RATE), default=1)
    if step > 1 / SLOWEST_CAPTURE:  # sparse keys, set by hand
        return USUAL_RATE
    return nominal_rate(step, 1e-4 * step) or max(USUAL_RATE, round(1 / step))
