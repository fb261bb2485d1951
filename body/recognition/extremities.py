"""Clavicles, hands, fingers and toes, given the limbs."""

from itertools import pairwise

from ...solvers import rotations as rot
from ..roles import FINGER_JOINTS, FINGERS
from .stance import Stance
from .survey import NONE, Limb, Survey
from .trunk import numbered

ON_THE_WRIST = 0.04  # of the forearm's length
SHORTEST_FOOT = 0.12  # of the shin's length, from ankle to toe


def clavicle(survey: Survey, arm: Limb, chest: int) -> int:
    above = [b for b in survey.between(chest, arm.start) if not survey.hints[b].helper]
    named = [bone for bone in above if survey.means(bone, "clavicle")]
    if named:
        return min(named, key=lambda bone: survey.hints[bone].strange_words)
    apart = [b for b, below in pairwise([*above, arm.start]) if not survey.together(b, below)]
    return apart[0] if apart and chest != NONE else NONE


def palms(survey: Survey, arm: Limb) -> list[int]:
    """The hand, or on a rig without one the palm bones that fan out from the wrist."""
    if not survey.carries(arm.bones[1], arm.end):
        return [arm.end]
    near = ON_THE_WRIST * survey.gap(arm.bones[1], arm.end)
    siblings = survey.children[survey.parents[arm.end]]
    found = [b for b in siblings if survey.children[b] and survey.gap(b, arm.end) < near]
    return found or [arm.end]


def with_middle_palm(survey: Survey, arm: Limb) -> Limb:
    if len(arm.bones) < 3 or len(fan := palms(survey, arm)) < 2:
        return arm
    knuckles = [survey.children[palm][0] for palm in fan]
    spread = [sum(survey.gap(knuckle, other) for other in knuckles) for knuckle in knuckles]
    hand = fan[spread.index(min(spread))]
    return Limb((*arm.bones[:2], hand), hand)


def toe(survey: Survey, leg: Limb, stance: Stance | None) -> int:
    below = [b for b in survey.skeleton.descendants(leg.end) if not survey.hints[b].helper]
    shortest = SHORTEST_FOOT * survey.gap(leg.bones[1], leg.end)
    apart = [bone for bone in below if survey.gap(leg.end, bone) > shortest]
    named = [bone for bone in apart if survey.means(bone, "toe")]
    firsts = [b for b in named or apart if survey.parents[b] not in (named or apart)]
    if stance is None or (stance.on_all_fours and apart):
        firsts = [bone for bone in apart if survey.parents[bone] not in apart] if stance else named
        return max(firsts, key=lambda b: len(survey.skeleton.descendants(b)), default=NONE)

    def ahead(bone: int) -> float:
        return float((survey.vector(leg.end, bone) * stance.belly).sum(axis=-1).mean())

    plain = min((survey.hints[bone].strange_words for bone in firsts), default=0)
    firsts = [b for b in firsts if not named or survey.hints[b].strange_words == plain]
    best = max(firsts, key=lambda b: ahead(b) + shortest * bool(survey.children[b]), default=NONE)
    is_heel = best != NONE and not named and stance.is_natural and ahead(best) < -0.1 * shortest
    return NONE if is_heel else best


def finger_roles(survey: Survey, arm: Limb, side: str) -> dict[str, int]:
    lines = _finger_lines(survey, arm)
    fingers: dict[str, list[int]] = {}
    for finger in FINGERS:
        named = [[bone for bone in line if survey.means(bone, finger)] for line in lines]
        if any(named):
            fingers[finger] = max(
                filter(None, named), key=lambda n: (survey.are_kin(n[0], arm.end), len(n))
            )
    roles: dict[str, int] = {}
    for finger, line in (fingers or _shaped_fingers(survey, arm.end, lines)).items():
        if finger != "thumb" and _starts_in_palm(survey, arm.end, line):
            line = line[1:]
        roles |= numbered(finger, line[:FINGER_JOINTS], side)
    return roles


def _finger_lines(survey: Survey, arm: Limb) -> list[list[int]]:
    """Each chain that leaves the hand, without the bones that sit on the wrist."""
    fan = palms(survey, arm)
    holder = arm.end if len(fan) == 1 else survey.parents[arm.end]
    near = ON_THE_WRIST * survey.gap(arm.bones[1], arm.end)
    below = survey.skeleton.descendants(holder)
    lines = [
        [
            bone
            for bone in (*survey.between(holder, tip), tip)
            if survey.gap(arm.end, bone) > near and not survey.hints[bone].helper
        ]
        for tip in below
        if not survey.children[tip]
    ]
    # Of lines that part only at a leaf, the longest is the finger.
    distinct: list[list[int]] = []
    for line in sorted(
        filter(None, lines), key=lambda line: (-len(line), -survey.gap(arm.end, line[-1]))
    ):
        if len(line) < 2 or all(line[-2] not in other[-4:] or len(other) < 3 for other in distinct):
            distinct.append(line)
    shared = {b for line in distinct for b in line if sum(b in other for other in distinct) > 1}
    own = ([bone for bone in line if bone not in shared] for line in distinct)
    return [line for line in own if line]


def _starts_in_palm(survey: Survey, hand: int, line: list[int]) -> bool:
    if len(line) < 2:
        return False
    if "palm" in survey.hints[line[0]].parts:
        return True
    return len(line) > 2 and survey.gap(hand, line[0]) < 0.9 * survey.gap(line[0], line[1])


def _shaped_fingers(survey: Survey, hand: int, lines: list[list[int]]) -> dict[str, list[int]]:
    """The thumb reaches least far, and the others follow in order across the palm."""
    if any(len(line) > 1 for line in lines):
        lines = [line for line in lines if len(line) > 1]  # a lone bone holds a prop
    if not 2 <= len(lines) <= len(FINGERS):
        return {}
    thumb = min(lines, key=lambda line: survey.gap(hand, line[-1]))
    others = [line for line in lines if line is not thumb]
    knuckles = survey.points[0, [line[_starts_in_palm(survey, hand, line)] for line in others]]
    along = rot.unit(knuckles.mean(axis=0) - survey.points[0, hand])
    beside = rot.reject(knuckles - survey.points[0, thumb[min(1, len(thumb) - 1)]], along)
    ordered = [others[index] for index in rot.norm(beside).argsort()]
    return dict(zip(FINGERS, [thumb, *ordered], strict=False))
