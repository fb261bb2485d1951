"""Spend keys where they bring the joints nearest to where they were.

The tracks start with the keys that their own curves need. Each round then refits them to the
joints' misses as played, so that a knee makes up for its hip, and adds keys where that is not
enough. A joint that keeps missing weighs more each time, which leads least squares towards the
least worst miss (Lawson's method).
"""

from collections.abc import Sequence

import numpy as np

from ...solvers.tasks import Task
from .. import signals
from .budget import Budget
from .tracks import Track

FIRST = 2.0  # tolerances: a track's own error, where others will make up for it
AIM = 0.95  # of what is allowed, since the model is only linear
SWEEPS = 3
EASY, HEAVIEST = 0.7, 30.0  # a miss of more than this share gains weight, up to this much
CULPRIT = 0.6  # of the largest error of the tracks that move a joint, from which one shares blame
APART = 4  # frames; a new key also helps this far off


class Reducer:
    def __init__(self, tracks: Sequence[Track], budget: Budget) -> None:
        self.tracks, self.budget = tracks, budget
        self.is_modelled = any(track.twists is not None for track in tracks)
        self.emphasis = np.ones(budget.joints.shape[:2])

    def begin(self) -> Task[None]:
        first = FIRST if self.is_modelled else 1.0
        for done, track in enumerate(self.tracks):
            yield done / len(self.tracks)
            track.tighten(np.full(len(self.budget.joints), first))
            track.prune(first)

    def improve(self, misses: np.ndarray) -> Task[bool]:
        """misses: (frames, joints, 3) as played. Returns whether there is anything new to play."""
        shares = self.budget.shares(misses)
        if shares.max() <= 1:
            return False
        if self.is_modelled:
            misses = misses.copy()
            for sweep in range(SWEEPS):
                yield sweep / SWEEPS
                self.emphasis = (self.emphasis * (shares / EASY).clip(EASY, 2)).clip(1, HEAVIEST)
                weights = self.emphasis[..., None] / self.budget.allowed**2
                wrong = (shares > 1).any(axis=0)
                for track in self.tracks:
                    if track.moves[wrong].any():
                        track.make_up_for(misses, self.budget.joints, weights)
                shares = self.budget.shares(misses) / AIM
            if shares.max() <= 1:
                return True
        return any(self._tighten_culprits(shares, widely) for widely in (False, True))

    def _tighten_culprits(self, shares: np.ndarray, widely: bool) -> bool:
        """widely: any track may be to blame, whatever it was thought to move."""
        errors = np.array([track.errors() for track in self.tracks])
        moves = np.array([track.moves | widely for track in self.tracks])
        cuts = np.full(errors.shape, np.inf)
        for joint in np.flatnonzero((shares > 1).any(axis=0)):
            own = errors * moves[:, joint, None]
            wrong = shares[:, joint] > 1
            if self.is_modelled:  # playing is cheap then, so keys are added a few at a time
                wrong &= shares[:, joint] == signals.widest(shares[:, joint], APART)
            blamed = (own > (1 - 1e-6 if self.is_modelled else CULPRIT) * own.max(axis=0)) & wrong
            factor = np.clip(AIM / np.maximum(shares[:, joint], AIM), 0.5, 0.8)
            cuts = np.where(blamed, np.minimum(cuts, factor * errors), cuts)
        pairs = zip(self.tracks, cuts, strict=True)
        return sum(track.tighten(cut, once=self.is_modelled) for track, cut in pairs) > 0
