"""List a control rig's controls by role, and let the user choose others."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...body.controls.plan import Control, Turning
from ...body.controls.wiring import Access
from ...body.corrections import check_role
from ...body.roles import ARM, LEG, label_of, part_of
from ...solvers.errors import LimbwiseError
from ..armature import OBJECT_NODE
from ..controls import build, plans, rolls
from ..controls.rig import ControlRig
from ..rig import open_rig
from . import body_maps
from .editing import open_map

HAVE_POLES = (ARM[1], LEG[1])


@dataclass(frozen=True)
class Listed:
    """What poses one part under the present switches."""

    name: str
    is_pole: bool = False
    is_chosen: bool = False  # by the user


def forget() -> None:
    build.forget()
    plans.forget()


def _open(armature: Any) -> ControlRig:
    rig = open_rig(armature)
    if not isinstance(rig, ControlRig):
        raise LimbwiseError(f"'{armature.name}' has no controls: its bones are posed directly")
    return rig


def list_controls(armature: Any, drawing: bool = False) -> dict[str, Listed] | None:
    """By role. drawing: give None if they are yet to be found, since that plays the rig."""
    rig = _open(armature)
    model = rig.model
    plan = plans.known_plan(armature, model) if drawing else rig.plan
    if plan is None:
        return None
    settings, roles = plans.settings_of(armature, model), model.layout.roles
    chosen = {*model.wishes.controls.values(), *model.wishes.poles.values()}
    found: dict[int, tuple[int, bool]] = {}
    for curl in plan.curls:
        found |= dict.fromkeys(curl.parts, (curl.nodes[0], False))
    for control in sorted(plan.controls, key=lambda c: (c.node in chosen, _prominence(c))):
        if control.is_live(settings) and not control.is_idle:
            swivels = control.is_pole or control.turning == Turning.SWIVELS
            found[control.limb.middle if control.limb and swivels else control.part] = (
                control.node,
                swivels,
            )
    return {
        roles[part]: Listed(model.graph.label(node), is_pole, node in chosen)
        for part, (node, is_pole) in found.items()
        if part in roles
    }


def twisted_bones(armature: Any) -> list[str]:
    return list(rolls.wrung_bones(_open(armature).model))


def match_rolls(armature: Any) -> list[str]:
    """Returns the bones whose rolls were changed."""
    axes = rolls.wrung_bones(_open(armature).model)
    if not axes:
        raise LimbwiseError(f"No bone of '{armature.name}' is twisted at rest. Nothing was changed")
    rolls.match_rolls(armature, axes)
    return list(axes)


def _prominence(control: Control) -> tuple[bool, bool]:
    """Of a part's several controls, an animator thinks first of the one that moves it."""
    return control.moves and not control.slides_on_demand, control.turning != Turning.SEEDS


def offered_controls(armature: Any, role: str) -> list[str]:
    """The bones and empties that could move a part, those that the rig shows first."""
    rig = _open(armature)
    wiring = rig.model.graph.wiring
    assert rig.body
    nodes = wiring.upstream([rig.model.deforming.witnesses[rig.body.bone(role)]])
    nodes = [node for node in nodes if wiring.free[node, :6].any()]
    order = np.argsort([wiring.access[node] < Access.VISIBLE for node in nodes], kind="stable")
    return [rig.model.graph.label(nodes[place]) for place in order]


def choose_control(armature: Any, role: str, name: str, is_pole: bool) -> None:
    """With no name, go back to the one that is found. Refuses one that does not do the job."""
    check_role(role)
    rig, opened = _open(armature), open_map(armature)
    if role not in opened.current.bones:
        raise LimbwiseError(f"{label_of(role)} has no bone. Give it one first")
    if is_pole and part_of(role) not in HAVE_POLES:
        raise LimbwiseError("A pole belongs to a knee or an elbow. Pick a shin or a forearm")
    nodes = rig.model.graph.wiring.nodes
    node = OBJECT_NODE + name if OBJECT_NODE + name in nodes.indices else name
    if name:
        nodes.index(node)
    key = "poles" if is_pole else "controls"
    chosen = {r: n for r, n in getattr(opened.corrections, key).items() if r != role}
    change: Any = {key: chosen | ({role: node} if name else {})}
    corrections = replace(opened.corrections, **change)
    earlier = armature.limbwise_bone_map
    body_maps.store_corrections(armature, opened.skeleton, corrections)
    try:
        listed = (list_controls(armature) or {}).get(role)
        if name and not (listed and listed.name == name):
            does = "swivel" if is_pole else "carry"
            raise LimbwiseError(
                f"'{name}' does not {does} the {label_of(role).lower()}, as the rig's switches "
                "stand. Pick another control, or change the switch first"
            )
    except BaseException:
        armature.limbwise_bone_map = earlier
        raise
