"""Finds a limb by its bones' names, where the hierarchy and the lengths bear them out."""

import math
from collections.abc import Iterator

from .survey import NONE, Limb, Survey

MOST_CANDIDATES = 12  # for one joint; control rigs repeat each name a few times
MOST_UNEVEN = 4.0  # one segment over the other


def named_limb(survey: Survey, parts: tuple[str, ...], side: str) -> Limb | None:
    """`parts` is `roles.ARM` or `roles.LEG`."""
    candidates = [
        sorted(
            (b for b, hint in enumerate(survey.hints) if hint.side == side and survey.means(b, p)),
            key=lambda bone: (survey.hints[bone].strange_words, survey.depths[bone]),
        )[:MOST_CANDIDATES]
        for p in parts
    ]
    limbs = list(_limbs(survey, *candidates))
    # A segment that is cut in two may start with its twist bone, from which the rest then hangs.
    twists = [
        bone
        for bone, hint in enumerate(survey.hints)
        if hint.helper and hint.side == side and parts[0] in hint.parts
        if not any(survey.carries(upper, bone) for upper in candidates[0])
    ]
    limbs += [limb for limb in _limbs(survey, twists, *candidates[1:]) if len(limb.bones) == 3]
    return max(limbs, key=lambda limb: _merit(survey, limb, parts), default=None)


def _limbs(survey: Survey, uppers: list[int], lowers: list[int], ends: list[int]) -> Iterator[Limb]:
    for upper in uppers:
        if not survey.means(upper, "clavicle"):  # a lone `Shoulder` is no arm
            yield Limb((upper,), survey.tail(upper))
        for lower in lowers:
            if not survey.carries(upper, lower) or survey.together(upper, lower):
                continue
            yield Limb((upper, lower), survey.tail(lower))
            length = survey.gap(upper, lower)
            for end in ends:
                even = 1 / MOST_UNEVEN < survey.gap(lower, end) / length < MOST_UNEVEN
                if even and not survey.carries(end, lower):
                    yield Limb((upper, lower, end), end)


def _merit(survey: Survey, limb: Limb, parts: tuple[str, ...]) -> float:
    bones = limb.bones
    merit = 3.0 * len(bones) - 0.3 * sum(survey.hints[bone].strange_words for bone in bones)
    merit -= survey.hints[bones[0]].helper
    # A word with one meaning beats a word with two: `Arm` over `Shoulder`.
    merit -= 0.05 * sum(len(survey.hints[bone].parts) for bone in bones)
    for bone in bones[:2]:  # `upperleg02` is the lower half of `upperleg01`
        above = survey.parents[bone]
        if above not in (NONE, *bones) and survey.hints[above] == survey.hints[bone]:
            merit -= not survey.together(above, bone)
    if len(bones) == 3:
        upper, lower, end = bones
        merit -= abs(math.log(survey.gap(upper, lower) / survey.gap(lower, end)))
        merit += 0.2 * bool(survey.children[end])
        merit -= 0 if survey.carries(lower, end) else 1.5
        merit -= sum(survey.means(bone, parts[2]) for bone in survey.between(lower, end))
    if len(bones) > 1:
        # `Shoulder` is not the upper arm if `UpperArm` comes after it.
        own = survey.hints[bones[0]].parts
        for bone in survey.between(*bones[:2]):
            merit -= (
                1.0 if survey.means(bone, parts[0]) and survey.hints[bone].parts != own else 0.1
            )
    return merit
