"""Limbs that do not hang from the trunk, as when a control rig is exported without its controls."""

from functools import partial

from ...solvers import rotations as rot
from .stance import Stance
from .survey import NONE, Survey

SHORTEST_BACKBONE = 3  # bones: hips, chest and head


def reattached(stance: Stance) -> Stance:
    """The same limbs, hung from the backbone that runs between them if they were not."""
    survey = stance.survey
    leg_fork, arm_fork = (survey.fork(a.start, b.start) for a, b in (stance.legs, stance.arms))
    is_joined = NONE not in (leg_fork, arm_fork) and not survey.carries(arm_fork, leg_fork)
    if is_joined and not survey.hints[arm_fork].helper:
        return stance
    hips, shoulders = stance.middle(stance.legs), stance.middle(stance.arms)
    # 0 at the hip joints and 1 at the shoulders, along the trunk.
    offsets = survey.points[0, : len(survey.parents)] - hips[0]
    trunk = (shoulders - hips)[0]
    heights = offsets @ trunk / max(trunk @ trunk, rot.TINY)
    is_central = rot.norm(offsets - heights[:, None] * trunk) < 0.3 * rot.norm(trunk)
    carriers = survey.skeleton.with_ancestors(limb.start for limb in (*stance.legs, *stance.arms))
    is_central[carriers] = False
    is_central &= [not (hint.helper or hint.side) for hint in survey.hints]

    def line_to(bone: int) -> list[int]:
        line = [bone]
        while (above := survey.parents[line[0]]) != NONE and is_central[above]:
            line.insert(0, above)
        return [bone for bone in line if -0.3 < heights[bone] < 0.95]

    lines = [line_to(bone) for bone in is_central.nonzero()[0].tolist() if heights[bone] > 0.95]
    backbone = max(lines, key=len, default=[])
    if len(backbone) + 1 < SHORTEST_BACKBONE or heights[backbone[0]] > 0.15:
        return stance
    parents = dict.fromkeys((leg.start for leg in stance.legs), backbone[0])
    for arm in stance.arms:
        side = survey.hints[arm.start].side
        named = (b for b, hint in enumerate(survey.hints) if side and hint.side == side)
        free = [
            b for b in named if survey.means(b, "clavicle") and not survey.carries(arm.start, b)
        ]
        clavicle = max(free, key=partial(survey.are_kin, arm.start), default=arm.start)
        parents |= {arm.start: clavicle} | {clavicle: backbone[-1]}
    skeleton = survey.skeleton.reparented(parents)
    if sum(map(len, skeleton.levels)) < len(skeleton):  # the backbone hung from a limb
        return stance
    return Stance(Survey(skeleton, survey.world, survey.hints), stance.legs, stance.arms)
