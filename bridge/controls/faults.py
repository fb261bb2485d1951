"""Say which parts of a control rig cannot follow, why, and what to do about it."""

from collections.abc import Collection, Iterator
from typing import Any

import bpy
import numpy as np

from ...body.controls.attainable import bent_forward
from ...body.controls.plan import ControlPlan
from ...body.controls.selection import unposable
from ...body.roles import label_of
from ...solvers import rotations as rot
from ...solvers.errors import LimbwiseError, listed
from ..sampling import current_placement
from .plans import Model
from .rolls import wrung_bones

FRAMES_CHECKED = 12
STRAY_DISTANCE = 0.03  # leg lengths; a miss that shows without looking for it
OFF_THE_MARK = 0.01  # the same, for a hand or a foot that was posed
DEAD_STRAIGHT = np.radians(0.1)
ASKEW = np.radians(25)  # by which a hand, a foot, the chest or the head is off on most frames
LOST = 0.15  # leg lengths by which the hips or a foot miss on most frames, if they do not follow


def _parts_of(model: Model) -> dict[str, list[int]]:
    """The parts of the body that a message may name."""
    layout = model.layout
    return {"hips": [layout.hips]} | {layout.limb_label(line): line for line in layout.limbs}


def _stuck(model: Model, plan: ControlPlan, moved: Collection[int]) -> dict[str, list[int]]:
    """Those with no control, among the ones that are to move."""
    lines = unposable(plan, model.layout)
    if not any(c.part == model.layout.hips and c.moves for c in plan.controls) and not any(
        c.joint in model.layout.trunk and not c.slides_on_demand for c in plan.controls
    ):
        lines.append([model.layout.hips])
    named = _parts_of(model).items()
    return {
        label: parts for label, parts in named if parts in lines and set(parts[:2]) & set(moved)
    }


def check_followable(
    armature: Any, model: Model, plan: ControlPlan, moved: Collection[int]
) -> None:
    for label, parts in _stuck(model, plan, moved).items():
        if model.layout.bears_weight(parts[0]):
            raise LimbwiseError(_no_control(armature, model, label, parts))


def unfollowed(armature: Any, model: Model, plan: ControlPlan, moved: Collection[int]) -> list[str]:
    return [_no_control(armature, model, *each) for each in _stuck(model, plan, moved).items()]


def _no_control(armature: Any, model: Model, label: str, parts: list[int]) -> str:
    return f"No control poses the {label} of '{armature.name}'. {_cause(armature, model, parts)}"


def strays(
    armature: Any, model: Model, plan: ControlPlan, seen: np.ndarray, meant: np.ndarray
) -> list[str]:
    """Warnings for what does not play as meant. Raises if that is the hips or a leg, and by far.

    seen, meant: (frames, parts, 4, 4).
    """
    stuck = _stuck(model, plan, model.layout.parts)
    warnings = [_no_control(armature, model, *each) for each in stuck.items()]
    for parts, misses, message in _misses(armature, model, plan, seen, meant, STRAY_DISTANCE):
        if model.layout.bears_weight(parts[0]) and np.median(misses) > LOST:
            raise LimbwiseError(message)
        warnings.append(message)
    warnings = warnings or _askew(armature, model, seen, meant)
    return (warnings or _blocked(armature, model, model.layout.parts)) + _twisted(armature, model)


def _askew(armature: Any, model: Model, seen: np.ndarray, meant: np.ndarray) -> list[str]:
    """For the parts whose direction no joint beyond them gives away."""
    layout = model.layout
    heads = [part for part, role in layout.roles.items() if role == "head"]
    parts = [layout.trunk[-1], *heads, *(line[2] for line in layout.limbs)]
    turns = [rot.orthonormal(each[:, parts, :3, :3]) for each in (seen, meant)]
    angles = np.median(rot.angle_between(*map(rot.transposed, turns)).max(axis=2), axis=0)
    return [
        f"The controls of '{armature.name}' do not turn the {label_of(layout.roles[part]).lower()} "
        f"along, by {np.degrees(angle):.0f} degrees. {_cause(armature, model, [part])}"
        for part, angle in zip(parts, angles.tolist(), strict=True)
        if angle > ASKEW
    ]


def pose_misses(
    armature: Any, model: Model, plan: ControlPlan, seen: np.ndarray, meant: np.ndarray
) -> list[str]:
    """The same for one pose, in which a hand or a foot was put somewhere on purpose."""
    return [message for *_, message in _misses(armature, model, plan, seen, meant, OFF_THE_MARK)]


def _misses(
    armature: Any,
    model: Model,
    plan: ControlPlan,
    seen: np.ndarray,
    meant: np.ndarray,
    end_distance: float,
) -> Iterator[tuple[list[int], np.ndarray, str]]:
    """The parts that have controls and miss, by how much on each frame, and a message."""
    limbs = {control.limb for control in plan.controls if control.limb and control.limb.chain}
    gaps = (seen - meant)[..., :3, 3], (seen - bent_forward(limbs, meant))[..., :3, 3]
    gap = rot.norm(np.array(gaps)).min(axis=0) / model.layout.length
    stuck = _stuck(model, plan, model.layout.parts)
    for label, parts in _parts_of(model).items():
        misses, at_the_end = gap[:, parts[:3]].max(axis=1), gap[:, parts[:3][-1]].max()
        if label not in stuck and (misses.max() > STRAY_DISTANCE or at_the_end > end_distance):
            message = (
                f"The controls of '{armature.name}' do not bring the {label} along, by up to "
                f"{misses.max():.0%} of a leg's length. {_cause(armature, model, parts)}"
            )
            yield parts, misses, message


def _twisted(armature: Any, model: Model) -> list[str]:
    if not (names := list(wrung_bones(model))):
        return []
    return [
        f"The rig of '{armature.name}' twists {listed(names)} even at rest, and their skin with "
        "them. Press Match Rolls in Bone Map"
    ]


def _blocked(armature: Any, model: Model, parts: list[int]) -> list[str]:
    """A remedy, if these parts depend on drivers that Blender does not run."""
    graph = model.graph
    upstream = graph.wiring.upstream(model.deforming.witnesses[parts])
    names = [graph.label(node) for node in upstream if node in graph.scripted]
    if not (names and bpy.app.autoexec_fail):
        return []
    return [
        f"Blender has blocked the drivers of {listed(names)} as scripts. "
        "If you trust the file, reopen it with Trusted Source on"
    ]


def _has_limits(holder: Any) -> bool:
    in_ik = getattr(holder, "is_in_ik_chain", False)
    if in_ik and (holder.use_ik_limit_x or holder.use_ik_limit_y or holder.use_ik_limit_z):
        return True
    return any(c.type == "LIMIT_ROTATION" and c.enabled and c.influence for c in holder.constraints)


def _cause(armature: Any, model: Model, parts: list[int]) -> str:
    if blocked := _blocked(armature, model, parts[:3]):
        return blocked[0]
    graph, wiring = model.graph, model.graph.wiring
    witnesses, parent = model.deforming.witnesses, model.deforming.skeleton.parents[parts[0]]
    above = set(wiring.upstream(witnesses[[parent]])) if parent >= 0 else set()
    own = [node for node in wiring.upstream(witnesses[parts[:3]]) if node not in above]
    followed = ((node, other) for node in own for other in wiring.sources[node])
    foreign = [(n, o) for n, o in followed if o >= wiring.bone_count and not wiring.access[o]]
    if foreign:
        return (
            f"'{graph.label(foreign[0][0])}' follows '{graph.label(foreign[0][1])}'. "
            "Animate that object instead, or turn off the constraints that point to it"
        )
    if driven := [node for node in witnesses[parts[:3]].tolist() if node in graph.driven]:
        return f"A driver moves '{graph.label(driven[0])}', so keys do not. Mute the driver"
    if np.linalg.det(current_placement(armature)) < 0 and wiring.constrained[own].any():
        return "Its negative scale upsets its constraints. Apply the scale, or make it positive"
    if armature.pose.ik_solver == "ITASC" and wiring.solved[own].any():
        return (
            "Its iTaSC solver stops short. Choose the Standard IK solver in the armature's settings"
        )
    if len(parts) > 2 and wiring.solved[own].any():
        upper, lower = np.diff(model.layout.heads[parts[:3]], axis=0)
        if rot.angle_between(upper, lower) < DEAD_STRAIGHT:
            return "It is straight at rest, so its IK cannot bend it. Bend it a little in Edit Mode"
    soft = [c.bones[0] for c in wiring.chains if c.stretches and c.bones[0] in own]
    if soft and not wiring.access[soft[0]]:
        return f"IK Stretch shortens it as it bends. Unhide '{graph.label(soft[0])}' and its chain"
    targets = [chain.target for chain in wiring.chains if chain.target in own]
    locked = [n for n in targets if not (wiring.access[n] and wiring.free[n, :3].all())]
    if locked and not any(wiring.access[n] for n in wiring.upstream(locked) if n in own):
        return f"Unhide and unlock {listed([graph.label(node) for node in locked])}"
    if limited := [graph.label(n) for n in own if _has_limits(graph.holder(armature, n))]:
        return f"The limits of {listed(limited)} hold it back. Widen them, or choose another pose"
    return (
        "Unhide and unlock its controls, check its constraints and limits, "
        "or choose its control in Bone Map"
    )
