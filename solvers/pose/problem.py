"""One pose as a vector of joint angles, with the goals, locks and limits on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from ..chain import Chain
from ..goals.base import Goal
from ..joints import Joints
from ..kinematics import World
from ..limits import SWING, Limits
from ..linkage import Linkage
from ..skeleton import Pose, Skeleton
from .batching import GoalBatches, Terms
from .tree import Tree

TOLERANCE = 1e-5  # lengths or radians: an error this small is no error
TOUCHING = 1e-6  # a limit this near is touched


@dataclass(eq=False)
class State:
    """A pose, linearised. Rows are scaled by the roots of their weights."""

    values: np.ndarray  # (freedoms,)
    angles: np.ndarray  # (turning bones, 3), the held ones too
    pose: Pose  # compact
    world: World
    terms: Terms  # unscaled
    motions: np.ndarray  # (freedoms, 6)
    residual: np.ndarray  # (rows,); a one-sided row is positive while it has room
    error: np.ndarray  # (rows,); such a row is zero
    jacobian: np.ndarray  # (rows, freedoms)


class Problem:
    """Freedoms are the joints' free angles, then their slides in units of `length`.

    Rows are the goals', then the locks'. A limit that `example` is outside of is widened to it.
    """

    def __init__(
        self,
        skeleton: Skeleton,
        limits: Limits,
        chain: Chain,
        goals: Sequence[Goal],
        locks: Sequence[Goal],
        example: Pose,
        length: float,
        soft: int = 0,
    ) -> None:
        """soft: how many of the goals, at their end, keep their rows unscaled by their weights."""
        self.locks = list(locks)
        self._term_order: tuple[np.ndarray, np.ndarray] | None = None
        self.pushing: np.ndarray | None = (
            None  # the last active set, if `limited_step` is to keep it
        )
        self.limits, self.goals, self.tolerance = limits, list(goals), TOLERANCE
        self.turning = sorted(bone for bone in chain.turns if not limits.of(bone).held.all())
        self.sliding = sorted(bone for bone in chain.slides if limits.of(bone).movable.any())
        ranges = limits.ranges(self.turning)
        self._held_angles = ranges.angles(example.rotation[0, self.turning])
        self.ranges = ranges.admitting(self._held_angles)
        self.free = ~ranges.held
        self.turns = int(self.free.sum())  # the freedoms before this one are angles
        self._balls = np.array([limits.of(bone).is_ball for bone in self.turning], dtype=bool)
        self._movable = np.reshape([limits.of(b).movable for b in self.sliding], (-1, 3)) > 0
        self._slide_channels = np.nonzero(self._movable)
        self.joints = self._joints(chain)
        # The part of each freedom's mobility that is the joint's own, and not the chain's choice.
        own = np.reshape([limits.of(bone).mobility for bone in self.turning], (-1, 3))[self.free]
        self.ease = np.append(own, np.ones(len(self.joints) - self.turns)).clip(min=1e-3)
        self.linkage = Linkage(skeleton, self.joints, [*goals, *locks], length)
        self.example = self.linkage.compact(example)
        self.turned, self.slid = self.linkage.slots[self.turning], self.linkage.slots[self.sliding]

        world = self.linkage.world(self.example)
        self._tree = Tree(self.linkage, self.example, world)
        spans = [self.linkage.slide_frame(self.example, world, c)[1][0] for c in self.slid]
        self._spans = np.reshape(spans, (-1, 1))
        self.low, self.high = self._bounds()
        self._ovals = np.flatnonzero((ranges.narrow_low + ranges.narrow_high).any(axis=1))
        self.slots = np.cumsum(self.free).reshape(-1, 3) - 1  # each free angle's freedom
        self._lay_out_rows(goals, soft, world)

    def _joints(self, chain: Chain) -> Joints:
        turns, slides = np.nonzero(self.free), np.nonzero(self._movable)
        shares = [chain.turns[bone] * self.limits.of(bone).mobility for bone in self.turning]
        slide_shares = np.array([chain.slides[bone] for bone in self.sliding])[slides[0]]
        return Joints(
            np.append(np.take(self.turning, turns[0]), np.take(self.sliding, slides[0])).astype(
                int
            ),
            rot.IDENTITY[np.append(turns[1], slides[1])],
            np.arange(self.turns + len(slide_shares)) >= self.turns,
            np.append(np.reshape(shares, (-1, 3))[self.free], slide_shares).clip(min=1e-6),
        )

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        now = self.example.location[0, self.slid]
        low = np.minimum(
            now, np.reshape([self.limits.of(b).slide_low for b in self.sliding], (-1, 3))
        )
        high = np.maximum(
            now, np.reshape([self.limits.of(b).slide_high for b in self.sliding], (-1, 3))
        )
        return self._packed(self.ranges.low, low), self._packed(self.ranges.high, high)

    def _lay_out_rows(self, goals: Sequence[Goal], soft: int, world: World) -> None:
        sizes = [residual.shape[1] for residual in self.linkage.residuals(world)]
        self.owners = np.repeat(np.arange(len(sizes)), sizes)  # (rows,): each row's goal
        self.groups = (self.owners == np.arange(len(sizes))[:, None]) * 1.0  # (goals, rows)
        self.locked = self.owners >= len(goals)
        self.one_sided = np.array([goal.one_sided for goal in self.linkage.goals])[self.owners]
        pairs = zip(self.linkage.goals, sizes, strict=True)
        weights = np.concatenate([np.broadcast_to(g.weight, (1, size))[0] for g, size in pairs])
        self.weights, self.scales = weights, np.ones(len(weights))
        for rows in (self.locked, self.owners < len(goals) - soft):
            self.scales[rows] = np.sqrt(weights[rows] / weights[rows].max(initial=rot.TINY))
        self.accepted = np.zeros(len(weights))  # what is taken off each row's residual
        self.gains = np.array([self.linkage.gain(goal) for goal in self.linkage.goals])[self.owners]
        self._batches = GoalBatches(self.linkage.goals, sizes, self.linkage.slots)
        self._row_factors = self.scales * self.gains

    def keep_active_set(self) -> None:
        """Have each step start from the limits that pushed in the last, as suits a drag."""
        self.pushing = np.zeros(len(self.owners) + len(self._ovals) + 2 * len(self.joints), bool)

    def _packed(self, angles: np.ndarray, locations: np.ndarray) -> np.ndarray:
        return np.concatenate([angles[self.free], (locations / self._spans)[self._movable]])

    def aim_at(self, goals: Sequence[Goal]) -> None:
        """Swap the first goals for others of the same kinds on the same bones."""
        self.goals[: len(goals)] = self.linkage.goals[: len(goals)] = goals
        self._batches.swap(goals)

    def accept(self, state: State) -> None:
        """Keep locks that cannot be met as near as they are in this state."""
        self.accepted = (self.accepted + state.error) * self.locked

    def start(self, pose: Pose) -> State:
        """The state of a compact pose. Earlier states' values no longer apply."""
        # Measured from here, a ball joint is far from the half turn at which its angles fail.
        self.ranges.before[self._balls] = pose.rotation[0, self.turned[self._balls]]
        return self.state(self.values_of(pose))

    def values_of(self, pose: Pose) -> np.ndarray:
        angles = self.ranges.angles(pose.rotation[0, self.turned])
        return self._packed(angles, pose.location[0, self.slid])

    def angles_of(self, values: np.ndarray) -> np.ndarray:
        """(..., turning bones, 3), within limits."""
        angles = np.empty((*values.shape[:-1], *self.free.shape))
        angles[...] = self._held_angles
        angles[..., self.free] = values[..., : self.turns]
        return self.ranges.clamp(angles)

    def poses_of(self, values: np.ndarray, angles: np.ndarray) -> Pose:
        """Compact poses for (poses, freedoms) values and their `angles_of`."""
        pose = self.example.of_frames([0] * len(values))
        pose.rotation[:, self.turned] = self.ranges.rotations(angles)
        if self.sliding:
            slides = pose.location[:, self.slid] / self._spans
            slides[:, self._movable] = values[:, self.turns :]
            moved = np.where(self._movable, slides * self._spans, pose.location[:, self.slid])
            pose.location[:, self.slid] = moved
        return pose

    def state(self, values: np.ndarray) -> State:
        """The state at the nearest values that are within limits."""
        values = np.minimum(np.maximum(values, self.low), self.high)
        angles = self.angles_of(values)
        values[: self.turns] = angles[self.free]
        pose = self._pose_of(values, angles)
        world = self._tree.world(pose)
        axes = self.joints.axes.copy()
        axes[: self.turns] = self.ranges.axes(angles)[self.free]
        motions, terms = self._tree.motions(pose, world, axes), self._batches.terms(world)
        residual = terms.residual * self._row_factors - self.accepted
        error = np.where(self.one_sided, np.minimum(residual, 0), residual)
        jacobian = self.jacobian(terms, motions, world)
        return State(values, angles, pose, world, terms, motions, residual, error, jacobian)

    def _pose_of(self, values: np.ndarray, angles: np.ndarray) -> Pose:
        example = self.example
        location, rotation = example.location.copy(), example.rotation.copy()
        rotation[0, self.turned] = self.ranges.rotations(angles)
        bones, axes = self._slide_channels
        location[0, self.slid[bones], axes] = values[self.turns :] * self._spans[bones, 0]
        return Pose(location, rotation, example.scale, example.placement)

    def jacobian(self, terms: Terms, motions: np.ndarray, world: World) -> np.ndarray:
        """(rows, freedoms), for freedoms that have these motions."""
        order, starts = self._summing(terms)
        rates = self._tree.chained(terms.columns[order], terms.slopes[order], motions, world)
        return np.add.reduceat(rates, starts) * self._row_factors[:, None]

    def _summing(self, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
        """The terms' order by row, and where each row's begin. Neither ever changes."""
        if self._term_order is None:
            order = np.argsort(terms.rows, kind="stable")
            self._term_order = order, np.searchsorted(terms.rows[order], range(len(self.owners)))
        return self._term_order

    def misses(self, state: State) -> tuple[float, float]:
        """The size of the goals' error, and of the locks'."""
        squares = state.error**2
        return float(np.sqrt(squares @ ~self.locked)), float(np.sqrt(squares @ self.locked))

    def blended_weights(self, state: State) -> np.ndarray:
        """(rows,) for solvers that only weigh locks against goals: more, the harder those pull."""
        return np.where(self.locked, max(2.0, 8 * self.misses(state)[0]), 1.0)

    def swing_rows(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """Each swing's margin to its ellipse, and the margin's (swings, freedoms) slope."""
        slopes = np.zeros((len(self._ovals), len(self.joints)))
        if not len(slopes):
            return np.zeros(0), slopes
        margins, inward = self.ranges.swing_margins(state.angles)
        slopes[np.arange(len(slopes))[:, None], self.slots[self._ovals, SWING]] = inward[
            self._ovals
        ]
        return margins[self._ovals], slopes

    def limit_rows(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """The same for every limit: the lower bounds, the upper bounds, then the ellipses."""
        margins, slopes = self.swing_rows(state)
        each = np.eye(len(self.joints))
        bounds = [state.values - self.low, self.high - state.values]
        return np.concatenate([*bounds, margins]), np.vstack([each, -each, slopes])

    def bones_at_limits(self, state: State) -> set[int]:
        margins, slopes = self.limit_rows(state)
        return set(self.joints.bones[slopes[margins < 1e-4].any(axis=0)].tolist())
