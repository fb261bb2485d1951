"""What the clip solver minimises, and one Gauss-Newton step on it.

With corrections x, and residuals r(x) in chain lengths or radians:

    cost(x) = E_goals(r(x)) + E_imitation(x) + 1/2 sum(BOUND_WEIGHT beta (x - clip(x))^2)

Each E is a `TemporalCost`. A goal's squared residual grows only linearly past its `outlier`
(Huber's loss), so a frame on which it is hopeless gives way and costs no other frame anything.
A one-sided row counts only below zero. The imitation's velocity weight is w1 (1 + (v / hurried)^2),
with v the speed of the joint's correction.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import rotations as rot
from .cost import TemporalCost
from .linearisation import Linearisation
from .normal_equations import NormalEquations
from .problem import ClipProblem, per_row

LONGEST_STEP = 0.4  # radians or chain lengths; further than this the linear model misleads
EASE = 3  # frames
BOUND_WEIGHT = 1e3  # over the angle weight


@dataclass(frozen=True, eq=False)
class Step:
    change: np.ndarray  # (frames, freedoms)
    shortened: np.ndarray  # (frames,) bool: every freedom went only part of its way
    # (frames, rows): the residuals and the forces dE/dr that it would leave if goals were linear
    residual: np.ndarray
    forces: np.ndarray
    reads: np.ndarray  # (rows, freedoms): the pattern of J, over the rows that it counted


@dataclass(frozen=True, eq=False)
class Objective:
    problem: ClipProblem
    goals: TemporalCost
    imitation: TemporalCost
    one_sided: np.ndarray  # (rows,) bool
    outliers: np.ndarray  # (rows,)
    together: list[slice]  # rows whose joint length is held against their outlier

    @classmethod
    def of(cls, problem: ClipProblem, state: Linearisation) -> Objective:
        linkage, weights, rate = problem.linkage, problem.imitation, problem.rate
        goals, goal_of = linkage.goals, state.goal_of
        counts = np.bincount(goal_of, minlength=len(goals)).tolist()

        def stacked(name: str) -> np.ndarray:
            pairs = zip(goals, counts, strict=True)
            return np.hstack([per_row(getattr(g, name), len(problem), n) for g, n in pairs])

        mobility = linkage.joints.mobility
        separate = np.array([goal.one_sided for goal in goals])[goal_of]
        return cls(
            problem,
            TemporalCost.over_time(
                stacked("weight"),
                stacked("steadiness"),
                weights.goal_velocity * rate,
                weights.goal_acceleration * rate,
            ),
            TemporalCost.over_time(
                np.asarray(weights.angles / mobility),
                np.asarray(weights.stiffness * rate**2 / mobility),
                weights.angle_velocity * rate,
                weights.angle_acceleration * rate,
            ),
            separate,
            np.array([goal.outlier * linkage.gain(goal) for goal in goals])[goal_of],
            [
                slice(stop - count, stop)
                for goal, count, stop in zip(goals, counts, np.cumsum(counts), strict=True)
                if count > 1 and np.isfinite(goal.outlier) and not goal.one_sided
            ],
        )

    def of_frames(self, rows: np.ndarray) -> Objective:
        return replace(
            self,
            problem=self.problem.of_frames(rows),
            goals=self.goals.of_frames(rows),
            imitation=self.imitation.of_frames(rows),
        )

    def cut(self, gaps: np.ndarray) -> Objective:
        """With nothing tying the frames either side of these (frames - 1,) gaps."""
        return replace(self, goals=self.goals.cut(gaps), imitation=self.imitation.cut(gaps))

    def by_frame(self, corrections: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """(frames,): each frame's share of the cost."""
        residual = np.where(self.one_sided & (residual > 0), 0, residual)
        share = self._inlier_share(residual)
        goals = replace(self.goals, value=self.goals.value * share * (2 - share))
        bounds = BOUND_WEIGHT / 2 * self.imitation.value * self._excess(corrections) ** 2
        return (
            goals.by_frame(residual)
            + self._hurried(corrections, 1)[0].by_frame(corrections)
            + bounds.sum(axis=1)
        )

    def in_play(self, state: Linearisation, forces: np.ndarray) -> np.ndarray:
        """(frames, rows) bool: the rows that the next step sees.

        A one-sided row that bore a force is held for one more step, even if it is just clear.
        Otherwise a limb would fall back through what it rests on, and be pushed out again.
        """
        return ~self.one_sided | (state.residual < 0) | (forces < 0)

    def step(
        self,
        corrections: np.ndarray,
        state: Linearisation,
        free: np.ndarray,
        damping: np.ndarray,
        forces: np.ndarray,
        reach: int,
    ) -> Step:
        """Solves (J^T W J + H + damping) s = -gradient.

        free, damping: (frames, freedoms). forces: (frames, rows), those of the step before.
        """
        counts = self.in_play(state, forces)
        reweighted = self.goals.value * self._inlier_share(state.residual) * counts
        goals, residual = replace(self.goals, value=reweighted), state.residual * counts
        weighed = reweighted > 0
        weighed[:, goals.timed] |= goals.velocity[:, goals.timed].any(axis=0)
        reads = state.pattern(weighed)

        excess = self._excess(corrections)
        bound_weight = BOUND_WEIGHT * self.imitation.value * (excess != 0)
        gradient = state.gradient(goals.gradient(residual)) + bound_weight * excess
        sloped, own = self._hurried(corrections, 2, 6)
        gradient = (gradient + sloped.gradient(corrections)) * free
        # Gauss-Newton leaves out a curvature about as large as the force on a joint. Putting that
        # back steadies a limb that strains at full reach, and is nil once the goals are met.
        turns = ~self.problem.linkage.joints.slides
        strain = np.sqrt(rot.tall_product((forces * ~self.one_sided) ** 2, 1.0 * reads)) * turns / 2
        own = replace(own, value=own.value + damping + bound_weight + strain)

        step = NormalEquations(state, reads, goals, own, gradient, free).solve(reach)
        shares = _shortening(self.sizes(step).max(axis=1))
        step *= shares[:, None]
        change = state.change(step)
        forces = goals.gradient(residual + change)
        return Step(step, shares < 1, state.residual + change, forces, reads)

    def sizes(self, step: np.ndarray) -> np.ndarray:
        """(frames, freedoms). Turns of light, mobile bones such as toes count less."""
        joints = self.problem.linkage.joints
        return np.abs(step / np.where(joints.slides, 1, joints.mobility.clip(1, 3)))

    def _hurried(self, corrections: np.ndarray, *orders: float) -> list[TemporalCost]:
        """With the quartic term's factor: 1 in the cost, and 2 and 6 in its derivatives."""
        fastest, joints = (
            self.problem.imitation.hurried / self.problem.rate,
            self.problem.linkage.joints,
        )
        if np.isinf(fastest):
            return [self.imitation] * len(orders)
        same_joint = (
            (joints.bones[:, None] == joints.bones) & ~joints.slides[:, None] & ~joints.slides
        )
        haste = rot.tall_product((np.diff(corrections, axis=0) / fastest) ** 2, 1.0 * same_joint)
        plain = self.imitation
        return [replace(plain, velocity=plain.velocity * (1 + order * haste)) for order in orders]

    def _excess(self, corrections: np.ndarray) -> np.ndarray:
        low, high = self.problem.low, self.problem.high
        return corrections - np.minimum(np.maximum(corrections, low), high)

    def _inlier_share(self, residual: np.ndarray) -> np.ndarray:
        """(frames, rows): Huber's weight, min(1, outlier / |r|)."""
        sizes = np.abs(residual)
        for rows in self.together:
            sizes[:, rows] = rot.norm(residual[:, rows])[:, None]
        return 1 / np.maximum(sizes / self.outliers, 1)


def _shortening(longest: np.ndarray) -> np.ndarray:
    """(frames,) factors that keep steps short, and change too slowly to tear a plant apart."""
    if not longest.max() > LONGEST_STEP:
        return np.ones(len(longest))
    factors = np.pad(LONGEST_STEP / longest.clip(min=LONGEST_STEP), 2 * EASE, mode="edge")
    windows = np.lib.stride_tricks.sliding_window_view
    return windows(windows(factors, 2 * EASE + 1).min(axis=1), 2 * EASE + 1).mean(axis=1)
