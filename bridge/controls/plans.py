"""Probe a rig once, and remember its controls until the rig or a switch changes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...body.controls.choices import Wishes
from ...body.controls.deforming import Deforming
from ...body.controls.finding import Bench, find_controls, home_of
from ...body.controls.layout import Layout
from ...body.controls.picking import Picker
from ...body.controls.plan import ControlPlan
from ...body.controls.reading import PartReader
from ...body.controls.wiring import Access
from ..sampling import current_placement
from .graph import Graph
from .stage import read_setting, staged

MOST_REMEMBERED = 16
CHAIN_SETTINGS = (
    "pole_angle",
    "iterations",
    "use_location",
    "use_rotation",
    "weight",
    "orient_weight",
)
IK_SETTINGS = [
    f"{name}_{a}" for name in ("lock_ik", "use_ik_limit", "ik_min", "ik_max") for a in "xyz"
]

_plans: dict[tuple, ControlPlan] = {}


@dataclass(frozen=True, eq=False)
class Model:
    """A control rig apart from its pose. Parts are bones of `deforming`."""

    graph: Graph
    deforming: Deforming
    layout: Layout
    reader: PartReader
    picker: Picker
    wishes: Wishes


def settings_of(armature: Any, model: Model) -> np.ndarray:
    return np.array([read_setting(armature, setting) for setting in model.graph.settings])


def _key(armature: Any, model: Model) -> tuple:
    sliders = (model.graph.holder(armature, node).matrix_basis for node in model.graph.sliders)
    return (
        model.graph.key,
        tuple(model.layout.body.map.bones.items()),
        model.layout.body.map.quadruped,
        repr(model.wishes),
        settings_of(armature, model).round().tobytes(),
        tuple(np.round(np.array(matrix), 2).tobytes() for matrix in sliders),
        _ik_set_up(armature, model.graph),
        np.linalg.det(current_placement(armature)) < 0,
        bool(model.graph.scripted and bpy.app.autoexec_fail),
    )


def _ik_set_up(armature: Any, graph: Graph) -> tuple:
    """What decides how its chains are solved, and is not part of the wiring."""
    bones = [graph.holder(armature, node) for node in np.flatnonzero(graph.wiring.solved).tolist()]
    chains = (each for bone in bones for each in bone.constraints if each.type == "IK")
    return (
        armature.pose.ik_solver,
        tuple(getattr(bone, name) for bone in bones for name in IK_SETTINGS),
        tuple(getattr(chain, name) for chain in chains for name in CHAIN_SETTINGS),
    )


def known_plan(armature: Any, model: Model) -> ControlPlan | None:
    """For a panel, which may not probe while it draws."""
    return _plans.get(_key(armature, model))


def plan_of(armature: Any, model: Model) -> ControlPlan:
    key = _key(armature, model)
    if key not in _plans:
        if len(_plans) >= MOST_REMEMBERED:
            del _plans[next(iter(_plans))]
        _plans[key] = _probe(armature, model)
    return _plans[key]


def forget() -> None:
    _plans.clear()


def _probe(armature: Any, model: Model) -> ControlPlan:
    graph, wiring, layout = model.graph, model.graph.wiring, model.layout
    upstream = set(wiring.upstream(model.deforming.witnesses[layout.parts]))
    of_trunk = set(wiring.upstream(model.deforming.witnesses[layout.trunk]))
    of_limbs = set(wiring.upstream(model.deforming.witnesses[[line[1] for line in layout.limbs]]))
    values = settings_of(armature, model).tolist()
    switches = {
        index: (float(round(value)), setting.nodes)
        for index, (setting, value) in enumerate(zip(graph.settings, values, strict=True))
        if setting.blends and 0 <= value <= 1 and (of_limbs - of_trunk) & set(setting.nodes)
    }
    with staged(armature, graph) as stage:
        bench = Bench(
            wiring,
            model.deforming,
            layout,
            stage.play,
            model.reader,
            stage.channels,
            switches,
            lambda index, value: stage.set_setting(graph.settings[index], value),
        )
        for index, (value, _) in switches.items():
            if value != values[index]:  # half FK and half IK shows neither
                bench.set_switch(index, value)
        objects = [
            n for n in upstream if n >= wiring.bone_count and wiring.access[n] > Access.MECHANISM
        ]
        shown = stage.show(np.zeros(1))[0] if objects else np.empty(0)
        homes = {node: home_of(bench, node, shown) for node in sorted(objects)}
        stage.rest(homes)
        plan = find_controls(bench, model.wishes)
    plan.homes = homes
    return plan
