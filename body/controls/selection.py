"""Which of a plan's controls a change of pose has to write."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .fitter import Fitter
from .layout import Layout
from .plan import SWITCHED_ON, Anchor, Control, ControlPlan, Turning
from .wiring import NONE, Wiring


def fitter_for(
    plan: ControlPlan,
    wiring: Wiring,
    layout: Layout,
    turned: Collection[int],
    slid: Collection[int],
    known: Collection[int],
) -> Fitter:
    """For a pose in which these parts turned or slid at their joints.

    known: the parts of which the pose says anything.
    """
    skeleton = layout.body.skeleton
    carried = np.zeros(len(skeleton) + 1, bool)  # it has moved in space; the last is for no parent
    carried[[*turned, *slid]] = True
    for level in skeleton.levels:
        carried[level] |= carried[skeleton.parents[level]]
    by_node = {control.node: control for control in plan.controls}
    knees = {c.limb.root: c.limb.middle for c in plan.controls if c.limb}
    written: dict[int, Control] = {}
    stirred: set[int] = set()  # controls that are written, or carried by one that is

    def goes_along(control: Control) -> bool:
        """Whether it rides on a part above its own, and no joint between them has moved."""
        anchor, line = control.turn_anchor, skeleton.lineage(control.part)
        under = by_node[anchor.node].part if anchor.node in by_node else anchor.part
        if not anchor.is_rigid or under not in (*line[1:], NONE):
            return False
        between = line[: line.index(under)] if under != NONE else line
        return not any(part in turned or part in slid for part in between)

    for control in plan.controls:
        anchors = (control.turn_anchor, control.place_anchor)
        is_shaken = any(a.node in stirred or carried[a.part] for a in anchors)
        limb = control.limb or control.matches
        part = limb.end if limb else control.part
        if control.switch and not limb:  # an FK thigh follows whatever IK makes of a knee's bend
            part = knees.get(part, part)
        if not (is_shaken or carried[part] or carried[control.joint]):
            continue
        stirred.add(control.node)
        is_passenger = (
            not (control.limb or control.switch)
            and (control.slides_on_demand or not control.moves)
            and goes_along(control)
            and control.turning != Turning.SEEDS
            and (control.echo is None or control.turn_anchor.node not in written)
        )
        if control.part in known and not is_passenger:
            written[control.node] = control

    def resolved(anchor: Anchor, which: str) -> Anchor:
        while anchor.node in by_node and anchor.node not in written:
            anchor = getattr(by_node[anchor.node], which)
        return anchor

    controls = list(written.values())
    riding = [
        (resolved(c.turn_anchor, "turn_anchor"), resolved(c.place_anchor, "place_anchor"))
        for c in controls
    ]
    sliding = [c.moves and (not c.slides_on_demand or c.joint in slid) for c in controls]
    curls = [curl for curl in plan.curls if any(part in turned for part in curl.parts)]
    return Fitter(wiring, layout, controls, curls, riding, sliding)


def switched_on(plan: ControlPlan, settings: np.ndarray) -> ControlPlan:
    """Without the controls that the switches, by their values, keep from showing at all."""
    shown = [
        control
        for control in plan.controls
        if not control.switch
        or abs(settings[control.switch.setting] - control.switch.value) < 1 - SWITCHED_ON
    ]
    return replace(plan, controls=shown)


def left_planted(
    plan: ControlPlan, layout: Layout, settings: np.ndarray, moved: Collection[int]
) -> set[int]:
    """The parts of the legs that are in IK, and in which nothing has moved."""
    skeleton, found = layout.body.skeleton, set()
    if set(skeleton.lineage(layout.hips)[1:]) & set(moved):  # the root takes the feet along
        return set()
    for control in plan.controls:
        if control.limb and control.is_live(settings) and layout.bears_weight(control.limb.root):
            leg = {control.limb.root, *skeleton.descendants(control.limb.root)}
            found |= set() if leg & set(moved) else leg
    return found


def unposable(plan: ControlPlan, layout: Layout) -> list[list[int]]:
    """The limbs that no control bends."""
    served = {control.part for control in plan.controls if control.turning}
    served |= {control.limb.middle for control in plan.controls if control.limb}
    reached = {c.limb.root for c in plan.controls if c.limb and c.joint != NONE}
    # A handle on a knee bends the leg. A bone that only slides itself there would tear it.
    led = {c.joint for c in plan.controls if c.turning == Turning.ALONG}
    return [
        line
        for line in layout.limbs
        if not (line[0] in reached or line[1] in led or {*line[:2]} <= served)
    ]


def unserved(plan: ControlPlan, layout: Layout) -> list[int]:
    """The parts with a role that nothing turns, or bends by placing the next joint.

    It shows where to look for more controls, so any slide counts. `unposable` trusts fewer.
    """
    skeleton = layout.body.skeleton
    served = {control.part for control in plan.controls if control.turning}
    served |= {part for curl in plan.curls for part in curl.parts}
    for control in plan.controls:
        if control.limb:
            line = skeleton.lineage(control.limb.end)
            served.update(line[1 : line.index(control.limb.root) + 1])
        elif control.joint != NONE and not control.slides_on_demand:
            served.add(skeleton.parents[control.joint])
    return [part for part in layout.roles if part not in served]
