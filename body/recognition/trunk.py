"""Root, hips, spine, neck, head and tail, given the limbs."""

import numpy as np

from ...solvers import rotations as rot
from .stance import Stance
from .survey import NONE, Survey, mean_cosine

CROWN_HEIGHT = 0.29  # in leg lengths above the shoulders: a head's own joint lies lower
SKULL_HEIGHT = 0.15  # in leg lengths, at the least; a neck bone is shorter


def numbered(part: str, bones: list[int], side: str = "") -> dict[str, int]:
    suffix = f".{side}" if side else ""
    return {f"{part}.{number}{suffix}": bone for number, bone in enumerate(bones, 1)}


def trunk_roles(stance: Stance, by_name: bool, has_end_bones: bool) -> dict[str, int]:
    survey = stance.survey
    leg_fork = survey.fork(stance.legs[0].start, stance.legs[1].start)
    arm_fork = survey.fork(stance.arms[0].start, stance.arms[1].start)
    base = survey.fork(leg_fork, arm_fork)
    if base == NONE:
        return named_trunk(survey)
    hips = _hips(stance, base)
    spine = [*survey.between(base, arm_fork), arm_fork] if arm_fork != base else []
    neck: list[int] = []
    while len(spine) > 1 and _is_neck(stance, spine[-1], arm_fork):
        neck.insert(0, spine.pop())
    head = _named_head(survey, arm_fork)
    if head == NONE:
        head = _shaped_head(stance, arm_fork, len(neck), has_end_bones)
    roles = {"root": _root(stance, hips), "hips": hips, "head": head}
    if head != NONE:
        neck += survey.between(arm_fork, head)
    for part, bones in (("spine", spine), ("neck", neck)):
        roles |= numbered(part, [bone for bone in bones if not survey.hints[bone].helper])
    roles |= numbered(
        "tail",
        _tail(
            stance, {hips, base, leg_fork, survey.parents[hips]} - {NONE, roles["root"]}, by_name
        ),
    )
    return {role: bone for role, bone in roles.items() if bone != NONE}


def named_trunk(survey: Survey) -> dict[str, int]:
    """What names alone say, for part of a body."""
    roles: dict[str, int] = {}
    central = [b for b in np.argsort(survey.depths).tolist() if not survey.hints[b].side]
    for part in ("hips", "spine", "neck", "head", "tail"):
        line: list[int] = []
        for bone in central:
            fresh = survey.means(bone, part) and bone not in roles.values()
            if fresh and (not line or survey.carries(line[-1], bone)):
                line.append(bone)
        if line:
            roles |= {part: line[0]} if part in ("hips", "head") else numbered(part, line)
    return roles


def _distance(survey: Survey, bone: int, point: np.ndarray) -> float:
    return float(rot.norm(survey.points[:, bone] - point).mean())


def _height(stance: Stance, bone: int) -> float:
    """Past the shoulders, along the trunk, in leg lengths."""
    offset = stance.survey.points[:, bone] - stance.middle(stance.arms)
    return float((offset * rot.unit(stance.trunk)).sum(axis=-1).mean()) / stance.leg_length


def _hips(stance: Stance, base: int) -> int:
    """The bone where legs and spine part, or the pelvis above it if that is a Biped's spine."""
    survey, above = stance.survey, stance.survey.parents[base]
    if above == NONE or survey.means(base, "hips"):
        return base
    if survey.means(base, "spine") and survey.means(above, "hips"):
        return above
    own, other = (_distance(survey, bone, stance.middle(stance.legs)) for bone in (base, above))
    return above if other < 0.5 * own and not survey.together(base, above) else base


def _root(stance: Stance, hips: int) -> int:
    survey = stance.survey
    above = survey.between(NONE, hips)
    named = [bone for bone in above if survey.means(bone, "root")]
    grounded = [bone for bone in above if survey.gap(bone, hips) > 0.5 * stance.leg_length]
    return next(iter(named + grounded), NONE)


def _is_neck(stance: Stance, bone: int, arm_fork: int) -> bool:
    """A Biped hangs its clavicles from the neck, which then stands higher than they do."""
    survey = stance.survey
    if survey.hints[bone].parts:
        return survey.means(bone, "neck")
    clavicles = survey.between(arm_fork, stance.arms[0].start)
    if bone != arm_fork or not clavicles:
        return False
    return _height(stance, bone) > max(0.0, _height(stance, clavicles[0])) + 0.005


def _named_head(survey: Survey, chest: int) -> int:
    heads = [bone for bone in survey.skeleton.descendants(chest) if survey.means(bone, "head")]
    return min(heads, key=lambda bone: survey.hints[bone].strange_words, default=NONE)


def _is_central(stance: Stance, bone: int) -> bool:
    survey = stance.survey
    left, right = (survey.gap(bone, arm.start) for arm in stance.arms)
    width = survey.gap(stance.arms[0].start, stance.arms[1].start)
    return abs(left - right) < 0.3 * width and not survey.hints[bone].side


def _shaped_head(stance: Stance, chest: int, necks: int, has_end_bones: bool) -> int:
    survey = stance.survey
    limbs = survey.skeleton.with_ancestors(limb.start for limb in (*stance.arms, *stance.legs))

    def onward(bone: int) -> list[int]:
        free = (c for c in survey.children[bone] if c not in limbs and not survey.hints[c].helper)
        return [child for child in free if _is_central(stance, child)]

    def top(bone: int) -> float:
        return max(_height(stance, b) for b in (bone, *survey.skeleton.descendants(bone)))

    line = [chest]
    while choices := onward(line[-1]):
        line.append(max(choices, key=top))
        # A face, hair or ears fan out from the head. A collar on the neck does not end the search.
        fans_out = len(survey.children[line[-1]]) > 1
        if fans_out and (len(line) + necks > 2 or not any(map(survey.finger_count, line[-1:]))):
            break
    line = line[1:]
    if not line or top(line[0]) < 0:
        return NONE
    if len(line) > 1 and not survey.children[line[-1]] and not survey.hints[line[-1]].parts:
        is_high = len(line) + necks > 2 and _height(stance, line[-1]) > CROWN_HEIGHT
        is_far = survey.gap(*line[-2:]) > SKULL_HEIGHT * stance.leg_length
        if has_end_bones or (is_high and is_far and not stance.on_all_fours):
            line.pop()
    while len(line) > 1 and survey.together(line[-2], line[-1]):
        line.pop()
    return line[-1]


def _tail(stance: Stance, carriers: set[int], by_name: bool) -> list[int]:
    survey = stance.survey
    limbs = survey.skeleton.with_ancestors(limb.start for limb in (*stance.arms, *stance.legs))
    starts = [c for bone in sorted(carriers) for c in survey.children[bone] if c not in limbs]
    lines = [_longest_line(survey, start) for start in starts]
    tails = [line for line in lines if any(survey.means(bone, "tail") for bone in line)]
    if not tails and (stance.on_all_fours or not by_name):
        chains = [line for line in lines if len(line) > (1 if stance.on_all_fours else 2)]
        behind = -stance.trunk if stance.on_all_fours else -stance.belly
        is_skirt = len(chains) > 3
        tails = [
            line
            for line in chains
            if not is_skirt and mean_cosine(survey.vector(line[0], line[-1]), behind) > 0.3
        ]

    def off_centre(line: list[int]) -> float:
        left, right = (survey.gap(line[0], leg.start) for leg in stance.legs)
        return abs(left - right)

    tail = min(tails, key=off_centre, default=[])
    return [bone for bone in tail if not survey.hints[bone].helper]


def _longest_line(survey: Survey, start: int) -> list[int]:
    below = survey.skeleton.descendants(start)
    return [start, *survey.between(start, below[-1]), below[-1]] if below else [start]
