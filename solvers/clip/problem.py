"""A clip problem: an example motion, the joints that may correct it, and goals over time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..linkage import Linkage
from ..skeleton import Pose


@dataclass(frozen=True)
class Imitation:
    """How closely a clip keeps to its example. A goal's own weight is the paper's alpha.

    Time terms are in seconds, about how long a correction takes to come and go, so that they
    mean the same at any frame rate.
    """

    angles: float | np.ndarray = 1e-3  # beta: a number, (freedoms,) or (frames, freedoms)
    angle_velocity: float | np.ndarray = 0.08  # a number, or (freedoms,)
    angle_acceleration: float | np.ndarray = 0.03
    goal_velocity: float = 0.0
    goal_acceleration: float = 0.0
    stiffness: float | np.ndarray = 0.0  # M, as a velocity weight that beta does not scale
    # Radians a second. A correction that changes this fast costs twice what `angle_velocity` says,
    # and one twice as fast five times, so a limb starts round an obstacle in good time.
    hurried: float = np.inf


@dataclass(frozen=True, eq=False)
class ClipProblem:
    """The unknowns are (frames, freedoms) corrections to the example; see `Linkage.moved`."""

    linkage: Linkage
    example: Pose  # compact: of the linkage's own bones
    imitation: Imitation  # its arrays are (frames, freedoms)
    rate: float  # frames per second
    free: np.ndarray  # (frames, freedoms) bool: the other corrections keep their starting values
    low: np.ndarray  # (frames, freedoms) bounds on the corrections, held firmly but not exactly
    high: np.ndarray

    @classmethod
    def of(
        cls,
        linkage: Linkage,
        example: Pose,
        imitation: Imitation,
        rate: float,
        free: np.ndarray | None = None,
        bounds: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> ClipProblem:
        """example: of the whole skeleton. free: (frames,) or (frames, freedoms); all by default."""
        shape = len(example), len(linkage.joints)
        imitation = replace(
            imitation,
            angles=np.broadcast_to(imitation.angles, shape),
            stiffness=np.broadcast_to(imitation.stiffness, shape),
        )
        movable = per_row(1.0 if free is None else free, *shape) > 0
        ends = (-np.inf, np.inf) if bounds is None else bounds
        low, high = (np.broadcast_to(bound, shape) for bound in ends)
        return cls(linkage, linkage.compact(example), imitation, rate, movable, low, high)

    def __len__(self) -> int:
        return len(self.example)

    @property
    def is_divisible(self) -> bool:
        """Whether `of_frames` works, so that frames which have converged cost nothing more."""
        return all(goal.per_frame is not None for goal in self.linkage.goals)

    def reach(self, tolerance: float) -> int:
        """The frames over which the time terms let a usual correction die away to the tolerance."""
        weights = self.imitation
        stiff = np.asarray(weights.stiffness) / np.maximum(weights.angles, 1e-30)
        times = [weights.angle_velocity, weights.angle_acceleration, np.sqrt(stiff)]
        decay = self.rate * max(float(np.max(each, initial=0)) for each in times)
        return int(np.clip(decay * np.log(0.2 / max(tolerance, 1e-12)), 15, max(len(self), 15)))

    def of_frames(self, rows: np.ndarray) -> ClipProblem:
        imitation = self.imitation
        angles, stiffness = (np.asarray(w)[rows] for w in (imitation.angles, imitation.stiffness))
        return ClipProblem(
            self.linkage.of_frames(rows),
            self.example.of_frames(rows),
            replace(imitation, angles=angles, stiffness=stiffness),
            self.rate,
            self.free[rows],
            self.low[rows],
            self.high[rows],
        )

    def pose(self, corrections: np.ndarray) -> Pose:
        """The compact pose that corrections give."""
        return self.linkage.moved(self.example, None, corrections)


def per_row(values: float | np.ndarray, frames: int, rows: int) -> np.ndarray:
    """(frames, rows), from a number, (frames,) or (frames, rows)."""
    array = np.asarray(values, dtype=float)
    return np.broadcast_to(array[:, None] if array.ndim == 1 else array, (frames, rows))
