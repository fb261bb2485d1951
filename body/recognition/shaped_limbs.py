"""Finds the limbs of a skeleton whose names say nothing.

A limb is two long segments of about one length. Limbs come in mirrored pairs, and a body is two
pairs at the ends of a trunk. Hair, skirts, wings and controls pass some of these tests, so each
step scores its candidates and the best whole body wins. Scores are in natural logarithms of
length: a cost of 0.7 weighs as much as being half as long.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ...solvers import rotations as rot
from ..roles import ARM
from .extremities import palms
from .stance import Stance
from .survey import NONE, Limb, Pair, Survey, mean_cosine

SHORTEST_SEGMENT = 0.04  # of the skeleton's size
MOST_DETOUR = 0.02  # of a segment's length, by way of its twist bones
MOST_LIMBS, MOST_MATCHES, MOST_PAIRS, MOST_PAIRS_PER_FORK = 600, 2000, 20, 5
TWIST_COST = 0.23  # under half of log 2, so that two halved segments lose to the whole ones
USUAL_ARM, USUAL_TRUNK = 0.72, 0.65  # in leg lengths
LEAST_BODY_SCORE = -5.0  # people score about -1; chibis and animals about -3


class Scored(NamedTuple):
    limb: Limb
    upper: float
    lower: float
    cost: float

    @property
    def score(self) -> float:
        return math.log(self.upper + self.lower) - self.cost


class Match(NamedTuple):
    pair: Pair
    fork: int
    length: float
    cost: float


def shaped_limbs(survey: Survey) -> Stance | None:
    if survey.size <= 0:
        return None
    limbs = sorted(_limbs(survey), key=lambda found: -found.score)[:MOST_LIMBS]
    matches = _distinct(survey, _matches(survey, limbs))
    chains: dict[int, set[int]] = defaultdict(set)
    for match in matches:
        chains[match.fork].update(limb.start for limb in match.pair)
    best, best_score = None, LEAST_BODY_SCORE
    for legs, arms in permutations(matches, 2):
        # Many chains from one bone are a hand or an octopus.
        if legs.fork == arms.fork and len(chains[legs.fork]) > 4:
            continue
        score = _body_score(survey, legs, arms)
        if score > best_score and (stance := _stance(survey, legs, arms)):
            best, best_score = stance, score
    return best.mirrored() if best and best.facing_evidence() < 0 else best


def _segments(survey: Survey, start: int) -> Iterator[tuple[int, float]]:
    """The bones that a straight run leads to from this one, each with its cost."""
    runs = [(child, 0.0, 0, 0.0) for child in survey.children[start]]
    for bone, walked, passed, cost in runs:
        above = survey.parents[bone]
        walked += survey.gap(above, bone)
        length = survey.gap(start, bone)
        if walked > (1 + MOST_DETOUR) * length or passed > 3:
            continue
        stacked = _is_stacked(survey, bone)
        cost += 0.05 * stacked
        if length > SHORTEST_SEGMENT * survey.size:
            twists = passed - stacked
            skipping = TWIST_COST * (twists > 0) + 0.07 * twists + 20 * (walked / length - 1)
            yield bone, cost + skipping + (twists > 0 and _unlike_twist(survey, start, bone))
        if survey.finger_count(bone) < 3 and cost < 0.2:
            runs += [
                (child, walked, passed + (not stacked), cost) for child in survey.children[bone]
            ]


def _unlike_twist(survey: Survey, start: int, end: int) -> float:
    """Twist bones divide a segment evenly. A short piece at one end is a clavicle or a hand."""
    inner = survey.between(start, end)
    shares = [survey.gap(start, bone) / survey.gap(start, end) for bone in inner]
    shares = sorted({round(share, 2) for share in shares if 0.03 < share < 0.97})
    uneven = (abs(share - n / (len(shares) + 1)) for n, share in enumerate(shares, 1))
    forks = any(len(survey.children[bone]) > 1 or _is_stacked(survey, bone) for bone in inner)
    return 1.5 * max(0.0, max(uneven, default=0.0) - 0.1) + 0.15 * forks


def _is_stacked(survey: Survey, bone: int) -> bool:
    return survey.together(survey.parents[bone], bone)


def _limbs(survey: Survey) -> Iterator[Scored]:
    bones = range(len(survey.parents))
    segments = [list(_segments(survey, bone)) for bone in bones]
    for upper in bones:
        half = survey.gap(upper, survey.tail(upper)) / 2
        if not segments[upper] and half > SHORTEST_SEGMENT * survey.size:
            yield Scored(Limb((upper,), survey.tail(upper)), half, half, 1.0)
        for lower, cost in segments[upper]:
            ends = segments[lower]
            if not ends and cost < TWIST_COST:
                ends = _loose_ends(survey, upper, lower)
            for end, end_cost in ends:
                limb = Limb((upper, lower, end) if end in bones else (upper, lower), end)
                first, second = survey.gap(upper, lower), survey.gap(lower, end)
                if first / 3 < second < 3 * first:
                    yield Scored(limb, first, second, cost + end_cost + _limb_cost(survey, limb))


def _loose_ends(survey: Survey, upper: int, lower: int) -> list[tuple[int, float]]:
    """Where a chain stops at the shin: its tail, or a foot that hangs from elsewhere."""
    length = survey.gap(upper, lower)
    expected = survey.points[:, lower] + survey.vector(upper, lower)
    misses = rot.norm(survey.points[:, : len(survey.parents)] - expected[:, None]).mean(axis=0)
    near = np.flatnonzero(misses <= misses.min() + 0.05 * length).tolist()
    nearest = min(near, key=survey.depths.__getitem__)
    ends = [(survey.tail(lower), 0.7)]
    is_loose = survey.depths[nearest] <= survey.depths[upper] and not survey.children[lower]
    if is_loose and misses[nearest] < 0.9 * length:
        ends.append((nearest, 0.4))
    return ends


def _limb_cost(survey: Survey, limb: Limb) -> float:
    upper, lower = limb.bones[:2]
    first, second = survey.gap(upper, lower), survey.gap(lower, limb.end)
    folded = 1 - survey.gap(upper, limb.end) / (first + second)
    cost = 1.2 * math.log(first / second) ** 2 + (3.0 if survey.is_still else 1.0) * folded
    cost += 0.7 * sum(survey.hints[bone].helper for bone in limb.bones)
    if len(limb.bones) == 3:
        # In-line twist bones come in both segments. One in the lower alone may be the hand.
        cost += 0.25 * (
            survey.parents[lower] == upper
            and survey.parents[limb.end] not in (lower, NONE)
            and survey.carries(lower, limb.end)
        )
        below = survey.skeleton.descendants(limb.end)
        beyond = max((survey.gap(limb.end, bone) for bone in below), default=0.0)
        cost += max(0.0, beyond / (first + second) - 0.55)
        if below:
            cost -= 0.02 + 0.4 * (sum(map(survey.finger_count, palms(survey, limb))) >= 3)
    return cost


def _matches(survey: Survey, limbs: list[Scored]) -> list[Match]:
    if not limbs:
        return []
    sizes = np.log([(found.upper, found.lower) for found in limbs])
    uneven = np.abs(sizes[:, None] - sizes).sum(axis=-1)
    starts = np.array([found.limb.start for found in limbs])
    kinds = np.array([4 * survey.depths[f.limb.start] + len(f.limb.bones) for f in limbs])
    alike = (uneven < 0.35) & (kinds[:, None] == kinds) & (starts[:, None] < starts)
    scores = np.array([found.score for found in limbs])
    rows, columns = np.nonzero(alike)
    order = np.argsort(4 * uneven[alike] - scores[rows] - scores[columns])[:MOST_MATCHES]
    matches = []
    for row, column in zip(rows[order].tolist(), columns[order].tolist(), strict=True):
        first, second = limbs[row], limbs[column]
        fork = survey.fork(first.limb.start, second.limb.start)
        length = first.upper + first.lower
        width = survey.gap(first.limb.start, second.limb.start) / length
        if fork == NONE or width < 0.05 or first.limb.end == second.limb.end:
            continue
        cost = (first.cost + second.cost) / 2 + uneven[row, column]
        cost += _pair_cost(survey, (first.limb, second.limb), fork, length)
        matches.append(Match((first.limb, second.limb), fork, length, cost))
    return sorted(matches, key=lambda match: match.cost - math.log(match.length))


def _pair_cost(survey: Survey, pair: Pair, fork: int, length: float) -> float:
    first, second = pair
    lopsided = abs(survey.gap(fork, first.start) - survey.gap(fork, second.start))
    if survey.is_still:  # in a mirror image, each end is as far from the other's start
        lopsided += abs(survey.gap(first.start, second.end) - survey.gap(second.start, first.end))
    lead = [*survey.between(fork, first.start), first.start]
    # A limb begins near the trunk. A long way there is the limb's own first segment.
    way_in = sum(map(survey.gap, lead, lead[1:])) / length
    # Nor does it begin at the breastbone, as a clavicle does.
    narrow = max(0.0, 0.2 - survey.gap(first.start, second.start) / length)
    cost = 3 * lopsided / length + 2 * max(0.0, way_in - 0.35) + 5 * narrow
    if len(lead) > 1 and len(first.bones) > 1:  # nor at a twist bone, halfway along a segment
        before, after = survey.gap(*lead[-2:]), survey.gap(*first.bones[:2])
        is_straight = before + after < 1.005 * survey.gap(lead[-2], first.bones[1])
        apart = survey.gap(lead[-2], survey.parents[second.start])
        is_aside = apart > 0.4 * survey.gap(first.start, second.start)
        # A clavicle is shorter than that, and runs across the body.
        across = mean_cosine(survey.vector(*lead[-2:]), survey.vector(second.start, first.start))
        is_long = before > (0.7 if across > 0.5 else 0.1) * after
        cost += 0.6 * (is_straight and is_aside and is_long)
    return cost


def _distinct(survey: Survey, matches: list[Match]) -> list[Match]:
    """The best reading of each two chains."""
    kept: list[Match] = []
    per_fork: Counter[int] = Counter()
    for match in matches:
        if per_fork[match.fork] < MOST_PAIRS_PER_FORK and not any(
            other.fork == match.fork and _shared_chains(survey, match.pair, other.pair) > 1
            for other in kept
        ):
            kept.append(match)
            per_fork[match.fork] += 1
    return kept[:MOST_PAIRS]


def _shared_chains(survey: Survey, pair: Pair, others: Pair) -> int:
    return sum(
        survey.fork(limb.start, other.start) in (limb.start, other.start)
        for limb in pair
        for other in others
    )


def _body_score(survey: Survey, legs: Match, arms: Match) -> float:
    spans = [survey.gap(leg.start, arm.start) for leg in legs.pair for arm in arms.pair]
    trunk = min(spans) / legs.length
    if trunk < 0.2 or _shared_chains(survey, legs.pair, arms.pair):
        return -math.inf
    score = math.log(legs.length / survey.size) - legs.cost - arms.cost
    odd_arms = abs(math.log(arms.length / legs.length / USUAL_ARM))
    score -= min(1.5 * odd_arms**2, odd_arms * (1 if arms.length > legs.length else 3))
    score -= 0.5 * math.log(trunk / USUAL_TRUNK) ** 2
    base = survey.fork(legs.fork, arms.fork)
    if base == NONE:
        return -math.inf
    # Skeletons grow from the hips, and a head sits between the arms.
    score -= 0.0 if base != arms.fork else 1.0 if base == legs.fork else 3.2
    score -= 0.3 * len(survey.between(base, legs.fork)) * (base != legs.fork)
    is_upturned = base == arms.fork != legs.fork
    score -= (2.0 if is_upturned else 0.7) * (len(survey.children[arms.fork]) < 3 + is_upturned)
    # Front legs are often named as legs; hind legs never as arms.
    score -= sum(survey.means(bone, part) for bone in legs.pair[0].bones for part in ARM)
    # A rig with knees has elbows too.
    score -= 3.0 * ((len(legs.pair[0].bones) == 1) != (len(arms.pair[0].bones) == 1))
    # A root on the floor carries controls, not legs.
    return score - 2 * max(0.0, survey.gap(legs.fork, legs.pair[0].start) / legs.length - 0.6)


def _stance(survey: Survey, legs: Match, arms: Match) -> Stance | None:
    """The two pairs as one body, if they lie as a body's do."""
    stance = Stance(survey, legs.pair, arms.pair)
    parallel = mean_cosine(stance.across(legs.pair), stance.across(arms.pair))
    square = abs(mean_cosine(stance.across(arms.pair), stance.trunk)) < 0.3
    if abs(parallel) < (0.9 if survey.is_still else 0.6) or not square or not stance.is_natural:
        return None
    whole_legs = _from_the_hip(survey, legs, stance.reach(legs.pair))
    stance = Stance(survey, whole_legs, arms.pair if parallel > 0 else arms.pair[::-1])
    return _below_the_scapula(stance) if stance.on_all_fours else stance


def _below_the_scapula(stance: Stance) -> Stance:
    """A shoulder blade is as long as an upper arm, but begins higher than the hip joints do."""
    survey = stance.survey

    def drop(limb: Limb) -> float:
        below = survey.skeleton.descendants(limb.start)
        return max(survey.gap(limb.start, point) for point in (limb.end, *below))

    def lowered(arm: Limb) -> Limb:
        end = max(survey.children[arm.end], key=lambda bone: survey.gap(arm.end, bone))
        return Limb((*arm.bones[1:], end), end)

    first, second = stance.arms
    goes_on = all(len(arm.bones) == 3 and survey.children[arm.end] for arm in stance.arms)
    is_first = survey.parents[first.start] == survey.parents[second.start]
    if goes_on and is_first and drop(first) > 1.05 * drop(stance.legs[0]):
        moved = lowered(first), lowered(second)
        if moved[0].length(survey) > 0.75 * first.length(survey):
            return Stance(survey, stance.legs, moved)
    return stance


def _from_the_hip(survey: Survey, legs: Match, down: np.ndarray) -> Pair:
    """An animal's leg has three long segments, and the lower two may be the longest."""
    first, second = legs.pair
    hips = survey.parents[first.start], survey.parents[second.start]
    if legs.fork in hips or len(first.bones) < 3:
        return legs.pair
    is_thigh = (
        survey.gap(hips[0], first.start) > 0.25 * legs.length
        and survey.gap(*hips) > 0.5 * survey.gap(first.start, second.start)
        and mean_cosine(survey.vector(hips[0], first.start), down) > 0.4
    )
    if not is_thigh:
        return legs.pair
    return (
        Limb((hips[0], *first.bones[:2]), first.bones[1]),
        Limb((hips[1], *second.bones[:2]), second.bones[1]),
    )
