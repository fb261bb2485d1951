"""How four limbs stand to each other: on two legs or four, and facing which way."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from .survey import Pair, Survey, mean_cosine


@dataclass
class Stance:
    """Vectors are (frames, 3). Each pair is left, then right."""

    survey: Survey
    legs: Pair
    arms: Pair

    def middle(self, pair: Pair) -> np.ndarray:
        return (self.survey.points[:, pair[0].start] + self.survey.points[:, pair[1].start]) / 2

    def across(self, pair: Pair) -> np.ndarray:
        return self.survey.vector(pair[1].start, pair[0].start)

    def reach(self, pair: Pair) -> np.ndarray:
        first, second = (self.survey.vector(limb.start, limb.end) for limb in pair)
        return (first + second) / 2

    @cached_property
    def trunk(self) -> np.ndarray:
        return self.middle(self.arms) - self.middle(self.legs)

    @cached_property
    def leg_length(self) -> float:
        return self.legs[0].length(self.survey)

    @cached_property
    def left(self) -> np.ndarray:
        return rot.unit(self.across(self.legs))

    @cached_property
    def belly(self) -> np.ndarray:
        """Forward on two legs, down on four."""
        return rot.unit(rot.cross(self.left, self.trunk))

    @cached_property
    def is_natural(self) -> bool:
        """False for the rest pose of a file that lays every chain along one axis."""
        first, second = (self.survey.vector(limb.start, limb.end) for limb in self.legs)
        return (
            mean_cosine(first, second) > 0
            and mean_cosine(self.reach(self.legs), self.trunk) < 0.6
            and abs(mean_cosine(self.across(self.legs), self.trunk)) < 0.5
        )

    @cached_property
    def on_all_fours(self) -> bool:
        hind, front = self.reach(self.legs), self.reach(self.arms)
        return (
            self.is_natural
            and mean_cosine(hind, self.trunk) > -0.7
            and abs(mean_cosine(front, self.trunk)) < 0.7
            and mean_cosine(hind, front) > 0.5
            and rot.norm(front).mean() > 0.5 * rot.norm(hind).mean()
        )

    @property
    def grows_from_chest(self) -> bool:
        """Rare in a real rig, and usual in a body that was read upside down."""
        legs, arms = (self.survey.fork(a.start, b.start) for a, b in (self.legs, self.arms))
        return legs != arms and self.survey.carries(arms, legs)

    def facing_evidence(self) -> float:
        """Positive if the pairs really are left, then right. Beyond 0.1 or so, it is sure."""
        if self.on_all_fours:
            return mean_cosine(self.reach(self.legs), self.belly)
        survey, evidence = self.survey, 0.0
        for leg in self.legs:
            if len(leg.bones) > 1:  # knees bend forward
                bend = rot.cross(
                    rot.unit(survey.vector(*leg.bones[:2])),
                    rot.unit(survey.vector(leg.bones[1], leg.end)),
                )
                evidence += float((bend * self.left).sum(axis=-1).mean())
            if len(leg.bones) > 2:  # and feet point forward
                below = survey.skeleton.descendants(leg.end)
                tips = below or [survey.tail(leg.end)]
                tip = max(tips, key=lambda point: survey.gap(leg.end, point))
                trust = 1.0 if below else 0.3
                evidence += trust * mean_cosine(survey.vector(leg.end, tip), self.belly)
        for arm in self.arms:
            if len(arm.bones) > 1:  # elbows bend backward
                upper = rot.unit(survey.vector(*arm.bones[:2]))
                lower = rot.unit(survey.vector(arm.bones[1], arm.end))
                evidence += 0.3 * float(((lower - upper) * self.belly).sum(axis=-1).mean())
        # With nothing else to go by, a figure faces -Y, as Blender has it.
        return evidence - 0.08 * float(self.belly[:, 1].mean()) * survey.is_still

    def mirrored(self) -> Stance:
        return Stance(self.survey, self.legs[::-1], self.arms[::-1])
