"""Bend a rig's IK limbs before it is probed: a straight one hides its pole, and cannot reach."""

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from .layout import Layout
from .probing import Probe

PULL = 0.15  # of the way from a limb's end to its root
SEED_BEND = 0.2  # radians; enough for the solver to tell which way a straight limb is to bend


def bent(probe: Probe, layout: Layout, rest: Pose) -> Pose:
    """The candidates' one-frame channels, with each limb pulled in by whatever does that best."""
    rest = _seeded(probe, layout, rest)
    parts, spaces = probe.show(rest)
    heads = parts[0, :, :3, 3]
    lines = {
        column: line
        for line in layout.limbs
        for column in np.flatnonzero(
            probe.feeds[:, line[1]] & ~probe.feeds[:, layout.hips]
        ).tolist()
        if probe.free[column, :3].sum() > 1
    }
    if not lines:
        return rest
    batches = dict(zip(lines, probe.frames_for(list(lines)), strict=True))
    pulled = rest.of_frames(np.zeros(1 + max(batches.values()), dtype=int))
    for column, line in lines.items():
        pull = PULL * (heads[line[0]] - heads[line[2]])
        shift = rot.inverse(spaces.slide[0, column]) @ pull
        pulled.location[batches[column], column] += shift * probe.free[column, :3]
    shown = probe.show(pulled)[0]
    result = rest.copy()
    for line in layout.limbs:
        pull = PULL * rot.norm(heads[line[0]] - heads[line[2]])
        fit, joints = [], [layout.limb_top(probe.wiring, line), *line[2:]]
        for column in (column for column, pulls in lines.items() if pulls is line):
            seen = shown[batches[column]]
            root, *ends = rot.norm(seen[joints, :3, 3] - heads[joints]) / pull
            first = [joints[0], line[0]]
            lean = rot.angle_between(seen[first, :3, 1], parts[0, first, :3, 1]).max()
            if root < 0.1 and lean > PULL / 3 and max(ends) > 0.7:
                fit.append((probe.wiring.access[probe.nodes[column]], lean, column))
        if fit:
            column = max(fit)[-1]
            result.location[0, column] = pulled.location[batches[column], column]
    return result


def _seeded(probe: Probe, layout: Layout, rest: Pose) -> Pose:
    """With the straight knees and elbows of IK chains a little bent, where they may be posed."""
    wiring, result = probe.wiring, rest.copy()
    bones = layout.body.skeleton.rest
    for line in layout.limbs:
        upper, lower = np.diff(layout.heads[line[:3]], axis=0)
        if rot.angle_between(upper, lower) > SEED_BEND / 10:
            continue
        hinge = bones[line[1], :3, :3] @ layout.body.hinge(layout.roles[line[1]])
        at_knee = wiring.solved & wiring.meet(wiring.heads, layout.heads[line[1]])
        for column in np.flatnonzero(at_knee[probe.nodes]).tolist():
            axis = hinge @ wiring.nodes.rest[probe.nodes[column], :3, :3]
            result.rotation[0, column] = rot.about(axis, SEED_BEND)
    return result
