"""Find a rig's controls by probing it, on both sides of its FK/IK switches."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from .anchors import add_anchors, in_riding_order
from .bending import bent
from .choices import Choices, Wishes
from .choosing import choose
from .deforming import Deforming
from .layout import Layout
from .limb_plane import LimbPlane
from .picking import free_twin
from .plan import Anchor, Control, ControlPlan, IkLimb, Switch, Turning
from .probing import Play, Probe, ProbeSurvey, ReadParts
from .selection import unserved
from .spaces import composed
from .wiring import NONE, Access, Wiring

# Scales to try with the foot at rest: a longer limb has to fold further to stand in the same place.
TRIAL_SCALES = (0.98, 0.995, 1, 1.004, 1.012, 1.03, 1.06, 1.1, 1.16, 1.25, 1.4, 1.65, 2.2, 3.5, 7)
SWITCH_BEND = 0.8  # radians, at an FK knee, so that it shows when a switch lets go of it
SWITCHED = 0.03  # leg lengths by which a limb's end then moves


@dataclass(frozen=True, eq=False)
class Bench:
    """A rig that may be posed at will."""

    wiring: Wiring
    deforming: Deforming
    layout: Layout
    play: Play
    read_parts: ReadParts
    rest: Callable[[Sequence[int]], Pose]  # some nodes' one-frame channels at rest
    # The settings that may be FK/IK switches: each one's value, and the nodes that it acts on.
    switches: Mapping[int, tuple[float, Sequence[int]]]
    set_switch: Callable[[int, float], None]


@dataclass(frozen=True, eq=False)
class _Found:
    """With the switches one way."""

    plan: ControlPlan
    probe: Probe
    pose: Pose  # the candidates' channels, with the limbs bent
    effective: set[int]  # the nodes that move any part


def find_controls(bench: Bench, wishes: Wishes) -> ControlPlan:
    layout = bench.layout
    wiring, witnesses = bench.wiring, bench.deforming.witnesses
    is_offered = wiring.access > Access.HIDDEN
    poles = [chain.pole for chain in wiring.chains if chain.pole != NONE]
    is_offered[[pole for pole in poles if wiring.access[pole] > Access.MECHANISM]] = True
    is_offered[[*wishes.controls.values(), *wishes.poles.values()]] = True
    is_offered = is_offered[:, None] & wiring.free[:, :6]
    found = _find(bench, layout.parts, is_offered, wishes)
    # Hidden controls are mostly tweaks, and many. They are tried only where the others fail.
    is_hidden = np.zeros(len(wiring), bool)
    for part in unserved(found.plan, layout):
        above = layout.body.skeleton.parents[part]
        own = set(wiring.upstream(witnesses[[part]]))
        shared = (
            wiring.upstream(witnesses[[layout.hips]]) if part != layout.hips and above >= 0 else ()
        )
        is_hidden[list(own.difference(shared))] = True
    is_hidden &= (wiring.access == Access.HIDDEN) & ~is_offered.any(axis=1)
    if is_hidden.any():
        is_offered[is_hidden] = wiring.free[is_hidden, :6]
        found = _find(bench, layout.parts, is_offered, wishes)
    plan = found.plan
    if switches := _limb_switches(bench, found):
        _add_other_side(bench, found, switches, wishes)
        _match_lengths(wiring, plan.controls)
    _add_followers(bench, plan)
    plan.controls = in_riding_order(plan.controls)
    return plan


def _find(bench: Bench, parts: list[int], is_offered: np.ndarray, wishes: Wishes) -> _Found:
    """is_offered: (nodes, 6) bool, the location and rotation channels that may be used."""
    wiring, deforming, layout = bench.wiring, bench.deforming, bench.layout
    nodes = sorted(n for n in wiring.upstream(deforming.witnesses[parts]) if is_offered[n].any())
    probed = np.isin(np.arange(len(deforming.nodes)), parts)
    probe = Probe(
        wiring, nodes, is_offered[nodes], deforming.witnesses, probed, bench.play, bench.read_parts
    )
    rest = bench.rest(nodes)
    if not nodes:
        return _Found(ControlPlan([]), probe, rest, set())
    pose = bent(probe, layout, rest)
    survey = ProbeSurvey(probe, pose, layout.length)
    choices = Choices(survey, layout, deforming.nodes, wishes)
    controls, curls = choose(choices)
    add_anchors(survey, deforming.skeleton, controls)
    at_rest = bench.play(nodes, rest)
    own, parts_at_rest = (
        probe.reader.read(at_rest, rest).matrices()[0],
        bench.read_parts(at_rest)[0],
    )
    for control in controls:
        control.own, control.parts = own[nodes.index(control.node)], parts_at_rest
        if control.turning == Turning.SEEDS:
            control.own[:3, :3] = rot.orthonormal(at_rest[0, control.node, :3, :3])
        elif control.turning == Turning.SWIVELS and wiring.solved[control.node]:
            control.own, control.parts = wiring.nodes.rest[control.node], deforming.skeleton.rest
    _add_sizers(probe, rest, controls)
    return _Found(ControlPlan(controls, curls), probe, pose, choices.effective())


def _add_sizers(probe: Probe, rest: Pose, controls: list[Control]) -> None:
    """Blender's IK shortens bones that may stretch as it bends them; a scale makes up for it."""
    soft = {chain.bones[0] for chain in probe.wiring.chains if chain.stretches}
    sizers = [
        control
        for control in controls
        if control.turning == Turning.SWIVELS
        and control.node in soft
        and probe.wiring.free[control.node, 6:].all()
    ]
    if not sizers:
        return
    trials = rest.of_frames(np.zeros(len(TRIAL_SCALES), dtype=int))
    for sizer in sizers:
        trials.scale[:, probe.nodes.index(sizer.node)] = np.array(TRIAL_SCALES)[:, None]
    shown = probe.show(trials)[0]
    for sizer in sizers:
        limb = sizer.limb
        assert limb
        plane = LimbPlane.of(limb, shown)
        table = np.array([plane.fold, plane.length, rot.norm(plane.knee) / plane.length])
        table[1] = scales = (
            TRIAL_SCALES * LimbPlane.of(limb, sizer.parts[None]).length / plane.length
        )
        # Far from 1 it is no solver's shortening, but a scale that the limb does not take on.
        if sizer_works := bool((np.abs(scales - 1) < 0.2).all()):
            sized = replace(limb, stretch=table[:, plane.fold.argsort()])
            for control in controls:
                control.limb = sized if control.limb is limb else control.limb
        sizer.is_sizer = sizer_works


def _limb_switches(bench: Bench, found: _Found) -> dict[int, list[list[int]]]:
    """The settings that hand limbs to other controls, each with its limbs."""
    plan, probe, pose = found.plan, found.probe, found.pose
    if not (bench.switches and probe.nodes):
        return {}
    layout, pose = bench.layout, pose.copy()
    knees = {line[1] for line in layout.limbs}
    for control in plan.controls:
        if control.part in knees and control.turning and not control.limb:
            column = probe.nodes.index(control.node)
            axis = rot.X if probe.free[column, 3] else rot.Z
            pose.rotation[0, column] = rot.about(axis, SWITCH_BEND)
    before = probe.show(pose)[0][0, :, :3, 3]
    switches: dict[int, list[list[int]]] = {}
    pending = list(layout.limbs)
    for setting, (value, nodes) in bench.switches.items():
        fed = np.isin(bench.deforming.witnesses, bench.wiring.downstream(nodes))
        if fed[layout.hips] or not any(fed[line[1]] for line in pending):
            continue
        bench.set_switch(setting, 1 - value)
        moved = rot.norm(probe.show(pose)[0][0, :, :3, 3] - before) > SWITCHED * layout.length
        bench.set_switch(setting, value)
        for line in [line for line in pending if moved[line[2]] and not moved[line[0]]]:
            switches.setdefault(setting, []).append(line)
            pending.remove(line)
    return switches


def _add_other_side(
    bench: Bench, found: _Found, switches: dict[int, list[list[int]]], wishes: Wishes
) -> None:
    """The controls that are switched off are written too, so that a limb can be switched later."""
    skeleton, plan = bench.deforming.skeleton, found.plan
    for setting in switches:
        bench.set_switch(setting, 1 - bench.switches[setting][0])
    ends = [line[-1] for line in bench.layout.limbs]
    above_hips = skeleton.lineage(bench.layout.hips)[1:]
    # The trunk's controls are known; only the limbs' are looked for.
    wiring, parents = bench.wiring, skeleton.parents[[line[0] for line in bench.layout.limbs]]
    is_offered = (wiring.access > Access.MECHANISM)[:, None] & wiring.free[:, :6]
    is_offered[wiring.upstream(bench.deforming.witnesses[parents])] = False
    for control in plan.controls:
        slides = control.moves and (not control.slides_on_demand or control.part in above_hips)
        is_offered[control.node] |= wiring.free[control.node, :6] & np.repeat([slides, True], 3)
    other = _find(bench, skeleton.with_ancestors(ends).tolist(), is_offered, wishes)
    for setting in switches:
        bench.set_switch(setting, bench.switches[setting][0])
    taken = found.effective | {control.node for control in plan.controls}
    for setting, lines in switches.items():
        value = bench.switches[setting][0]
        parts = {part for line in lines for part in _span(skeleton.lineage(line[-1]), line[0])}
        for control in plan.controls:
            if control.part in parts and control.node not in other.effective:
                control.switch = Switch(setting, value)
        for control in other.plan.controls:
            if control.part in parts and control.node not in taken:
                control.switch = Switch(setting, 1 - value)
                plan.controls.append(control)


def _match_lengths(wiring: Wiring, controls: list[Control]) -> None:
    """IK that stretches takes unequal shares from a limb's segments; FK is given the same."""
    for limb in {control.limb for control in controls if control.is_sizer and control.limb}:
        segments = [
            control
            for control in controls
            if control.switch and not control.limb and control.part in (limb.root, limb.middle)
        ]
        if len(segments) == 2 and wiring.free[[each.node for each in segments], 6:].all():
            for control in segments:
                control.matches = limb


def _span(lineage: list[int], top: int) -> list[int]:
    return lineage[: lineage.index(top) + 1]


def _add_followers(bench: Bench, plan: ControlPlan) -> None:
    """Hair, props and faces are not probed: each is posed by itself, or by its free twin."""
    wiring, deforming = bench.wiring, bench.deforming
    taken = {control.node for control in plan.controls}
    taken |= {node for curl in plan.curls for node in curl.nodes}
    probed = set(bench.layout.parts)
    for part, node in enumerate(deforming.nodes.tolist()):
        found = NONE if part in probed else free_twin(wiring, node)
        if found != NONE and found not in taken:
            taken.add(found)
            parent = deforming.skeleton.parents[part]
            anchor = Anchor(part=int(parent))
            control = Control(found, part, Turning.ALONG, turn_anchor=anchor, place_anchor=anchor)
            if wiring.free[found, :3].any():
                control.joint, control.slides_on_demand = part, True
            control.own, control.parts = wiring.neutral(found), deforming.skeleton.rest
            plan.controls.append(control)


def home_of(bench: Bench, node: int, shown: np.ndarray) -> np.ndarray:
    """(4, 4): where an object belongs with the body at rest, from where it is in one shown pose."""
    wiring, deforming, layout = bench.wiring, bench.deforming, bench.layout
    parts, rest = bench.read_parts(shown[None])[0], deforming.skeleton.rest
    fed = np.flatnonzero(np.isin(deforming.witnesses, wiring.downstream([node])))
    for line in layout.limbs:
        chains = [c for c in wiring.chains if c.pole == node and line[1] in fed]
        if chains:
            hip, knee = layout.heads[line[:2]]
            hinge = rest[line[1], :3, :3] @ layout.body.hinge(layout.roles[line[1]])
            bend = rot.cross(knee - hip, hinge) @ rest[line[0], :3, :3]
            limb = IkLimb(line[0], line[1], line[2], bend)
            offset = LimbPlane.of(limb, parts[None]).pole_offset(shown[None, node, :3, 3])
            offset[:, :2] = 0, offset[0, 1].clip(0.3, 1)
            place = LimbPlane.of(limb, rest[None]).pole(offset, np.zeros(1))[0]
            return composed(shown[node, :3, :3], place)
    nearest = fed[rot.norm(parts[fed, :3, 3] - shown[node, :3, 3]).argmin()]
    tips = [wiring.tails[chain.bones[-1]] for chain in wiring.chains if chain.target == node]
    if tips:
        nearest = fed[rot.norm(layout.heads[fed] - tips[0]).argmin()]
    home = rest[nearest] @ np.linalg.inv(parts[nearest]) @ shown[node]
    return composed(home[:3, :3], tips[0]) if tips else home
