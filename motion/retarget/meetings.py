"""Where two people's hands meet, as one place in the world for each target's hand to go to."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ...body.roles import ARM, SIDES
from ...solvers import rotations as rot
from ..contacts.detector import detect, faded
from ..contacts.touch import APPROACH, CLASPED, hand_probes
from .touching import Figure, Meeting

STRETCHED = 0.97  # of an arm's length; any further, and the back helps


@dataclass(frozen=True, eq=False)
class Hand:
    """Paths are (frames, 3), in the world."""

    palm: np.ndarray
    knuckles: np.ndarray
    shoulder: np.ndarray
    reach: float  # from the shoulder to the palm
    size: float
    leg: float

    @classmethod
    def both(cls, figure: Figure) -> dict[str, "Hand"]:
        """By role, for the arms that it has."""
        body, hands = figure.body, {}
        for side in (side for side in SIDES if body.humanoid and figure.has_arm(side)):
            probes, size = (
                hand_probes(figure.surface, figure.world, side)[0],
                figure.hand_size(side),
            )
            joints = [body.joint(body.rest, f"{part}.{side}")[0] for part in ARM]
            reach = float(rot.norm(np.diff(joints, axis=0)).sum())
            shoulder = body.joint(figure.world, f"upper_arm.{side}").copy()
            hands[f"hand.{side}"] = cls(
                probes[:, 1], probes[:, 2], shoulder, reach + size, size, body.leg_length
            )
        return hands


def find_meetings(
    given: list[dict[str, Hand]], own: list[dict[str, Hand]], turn: np.ndarray, rate: float
) -> list[list[Meeting]]:
    """For each target. given: the sources' hands, by the targets' roles. own: the examples'."""
    found: list[list[Meeting]] = [[] for _ in own]
    for one, other in combinations(range(len(own)), 2):
        shared = [[role for role in own[each] if role in given[each]] for each in (one, other)]
        for role, other_role in product(*shared):
            a, b = given[one][role], given[other][other_role]
            gaps = np.minimum(rot.norm(a.palm - b.palm), rot.norm(a.knuckles - b.knuckles))
            met = detect(gaps / np.mean([a.leg, b.leg]), 0.0, CLASPED, rate)
            if not met.any():
                continue
            hands, strength = (own[one][role], own[other][other_role]), faded(met, rate, APPROACH)
            sizes = (hands[0].size + hands[1].size) / (a.size + b.size)
            half = (a.palm - b.palm) @ turn.T * sizes / 2
            middle = _within_reach(hands, half)
            found[one].append(Meeting(role, middle + half, strength))
            found[other].append(Meeting(other_role, middle - half, strength))
    return found


def _within_reach(hands: tuple[Hand, Hand], half: np.ndarray) -> np.ndarray:
    """Midway between the palms, or else as near to that as both arms get: averaged projections."""
    middle = (hands[0].palm + hands[1].palm) / 2
    for _ in range(24):
        step = np.zeros_like(middle)
        for hand, offset in zip(hands, (half, -half), strict=True):
            reach = np.maximum(STRETCHED * hand.reach, rot.norm(hand.palm - hand.shoulder))
            back = hand.shoulder - (middle + offset)
            step += rot.unit(back) * (rot.norm(back) - reach).clip(min=0)[:, None] / 2
        middle = middle + step
    return middle
