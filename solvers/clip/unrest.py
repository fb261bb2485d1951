"""Where a clip solve has yet to come to rest, so that it works on those frames and limbs alone.

A limb here is a group of freedoms that shares no row with the others, as the arms mostly do with
the legs. Masks are (frames, limbs).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from .normal_equations import connected
from .objective import Objective, Step

NEIGHBOURS = 4  # frames either side of a moving one that move with it
SURPRISE = 100.0  # times what a step of the tolerance costs at unit weight
LEVER = 0.25  # chain lengths: a row that is this far off, in tolerances, takes a step of one


@dataclass(frozen=True, eq=False)
class Unrest:
    """After one step."""

    objective: Objective
    step: Step
    unseen: np.ndarray  # (frames, rows) bool: what the step did not count
    tolerance: float
    limb_of: np.ndarray  # (freedoms,)
    rows: np.ndarray  # (rows, limbs) of ones, where the limb moves the row
    stepped: np.ndarray  # by the tolerance or more
    taut: np.ndarray  # (frames - 1, limbs) bool: a stretched row ties the frame to the next

    @classmethod
    def after(
        cls, objective: Objective, step: Step, unseen: np.ndarray, tolerance: float
    ) -> Unrest:
        limbs = connected(step.reads, np.arange(step.reads.shape[1]))
        limb_of = np.empty(step.reads.shape[1], int)
        for number, columns in enumerate(limbs):
            limb_of[columns] = number
        sizes = objective.sizes(step.change)
        stepped = np.column_stack([sizes[:, own].max(axis=1) >= tolerance for own in limbs])
        rows = 1.0 * np.column_stack([step.reads[:, own].any(axis=1) for own in limbs])
        taut = objective.goals.tension(step.residual, rows) > SURPRISE * tolerance**2
        return cls(objective, step, unseen, tolerance, limb_of, rows, stepped, taut)

    def sunk(self, residual: np.ndarray) -> np.ndarray:
        """(frames, 1). Even a small step can carry a frame through a floor that it had not seen."""
        depth = np.minimum(residual, 0) * self.unseen
        cost = rot.dot(self.objective.goals.value * depth, depth)
        return cost[:, None] > SURPRISE * self.tolerance**2

    def upset(self, residual: np.ndarray) -> np.ndarray:
        """A row that counts is not where the step meant it, as when a leg leaves a hand."""
        missed = np.abs(residual - self.step.residual) > LEVER * self.tolerance
        counts = (~self.unseen & (self.objective.goals.value > 0)) | (self.step.forces != 0)
        return rot.tall_product(1.0 * (missed & counts), self.rows) > 0

    def spread(self, moving: np.ndarray) -> np.ndarray:
        """With their neighbours, and the frames that taut ties join to those.

        A plant that is being pulled stretches. A frame of it that dropped out would stay stretched.
        """
        spread = np.zeros(moving.shape, bool)
        for limb in np.flatnonzero(moving.any(axis=0)):
            chain = np.append(0, np.cumsum(~self.taut[:, limb]))
            spread[:, limb] = np.bincount(chain, widened(moving[:, limb], NEIGHBOURS))[chain] > 0
        return spread


def summed(values: np.ndarray, reach: int) -> np.ndarray:
    """(frames,): over each frame and `reach` either side."""
    return np.convolve(values, np.ones(2 * reach + 1))[reach:-reach]


def widened(mask: np.ndarray, reach: int) -> np.ndarray:
    return summed(mask, reach) > 0
