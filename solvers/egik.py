"""Example-guided inverse kinematics (Tak and Ko), solved for a whole clip at once.

The unknowns are corrections to an example motion. The cost is the goals' weighted squared errors
plus the corrections' own, each with velocity and acceleration terms, plus joint stiffness. Time
terms act on the corrections, not the motion, so the example's detail survives and nothing lags.
Errors are in chain lengths, which is the paper's L squared on the angle term.
"""

from dataclasses import dataclass

import numpy as np

from . import rotations as rot
from .banded import solve_tridiagonal
from .errors import LimbwiseError
from .linkage import Linkage
from .skeleton import Pose
from .tasks import Task

LONGEST_STEP = 0.4  # radians or chain lengths; further than this the linear model misleads
BOUND_WEIGHT = 1e3  # of a bound, over the angle weight


@dataclass(frozen=True)
class Imitation:
    """How closely a clip keeps to its example. A goal's own weight is the paper's alpha.

    Time terms are in seconds, about how long a correction takes to come and go, so that they
    mean the same at any frame rate.
    """

    angles: float | np.ndarray = 1e-3  # beta: a number, (freedoms,) or (frames, freedoms)
    angle_velocity: float = 0.08
    angle_acceleration: float = 0.03
    goal_velocity: float = 0.0
    goal_acceleration: float = 0.0
    stiffness: float | np.ndarray = 0.0  # M, as a velocity weight that beta does not scale


@dataclass
class _Terms:
    """Weights on some (frames, rows) errors, on their changes, and on the changes of those."""

    value: np.ndarray  # (frames, rows)
    velocity: np.ndarray  # (frames - 1, rows)
    acceleration: np.ndarray  # (frames - 2, rows)

    @classmethod
    def over_time(
        cls, value: np.ndarray, steadiness: np.ndarray, velocity: float, acceleration: float
    ) -> "_Terms":
        pairs = np.minimum(value[1:], value[:-1])
        triples = np.minimum(pairs[1:], pairs[:-1])
        return cls(value, pairs * velocity**2 + steadiness[:-1], triples * acceleration**4)

    def pull(self, errors: np.ndarray) -> np.ndarray:
        """Half the cost's gradient with respect to the errors."""
        change = self.velocity * np.diff(errors, axis=0)
        bend = self.acceleration * np.diff(errors, n=2, axis=0)
        change[1:] += bend
        change[:-1] -= bend
        result = self.value * errors
        result[1:] += change
        result[:-1] -= change
        return result

    def curvature(self) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian's diagonal, and the negated coupling of each frame to the next.

        Acceleration enters by a velocity term that bounds it. That keeps the system tridiagonal,
        a quarter of the work, and since `pull` is exact the minimum is the same.
        """
        coupling = self.velocity.copy()
        coupling[1:] += 2 * self.acceleration
        coupling[:-1] += 2 * self.acceleration
        diagonal = self.value.copy()
        diagonal[1:] += coupling
        diagonal[:-1] += coupling
        return diagonal, coupling


def solve_clip(
    linkage: Linkage,
    example: Pose,
    imitation: Imitation,
    rate: float,
    *,
    start: np.ndarray | None = None,
    free: np.ndarray | None = None,
    bounds: tuple[np.ndarray, np.ndarray] | None = None,
    iterations: int = 30,
    tolerance: float = 1e-5,
) -> Task[np.ndarray]:
    """The (frames, freedoms) corrections that best meet the linkage's goals; see `corrected`.

    rate: frames per second.
    start: corrections to begin from. A straight limb needs a nudge towards its natural side.
    free: (frames,) or (frames, freedoms) bool; the other corrections stay at `start`.
    bounds: lowest and highest corrections, held firmly but not exactly.
    """
    base = linkage.compact(example)
    base_world = linkage.world(base)
    shape = (len(base), len(linkage.joints))
    corrections = np.zeros(shape) if start is None else start.copy()
    movable = np.ones(shape, bool) if free is None else _per_row(free, *shape) > 0
    if not linkage.goals or not movable.any():
        return corrections

    mobility = linkage.joints.mobility
    angle_terms = _Terms.over_time(
        np.broadcast_to(imitation.angles / mobility, shape),
        np.broadcast_to(imitation.stiffness * rate**2 / mobility, shape),
        imitation.angle_velocity * rate,
        imitation.angle_acceleration * rate,
    )
    goal_terms = _goal_terms(linkage, linkage.residuals(base_world), imitation, rate)
    strain, last_step = np.zeros(goal_terms.value.shape), np.zeros(shape)
    calm = np.zeros((len(base), 1))
    for iteration in range(iterations):
        pose = linkage.moved(base, base_world, corrections)
        residuals, jacobians = linkage.linearise(pose, linkage.world(pose), corrections)
        residual, jacobian = np.concatenate(residuals, axis=1), np.concatenate(jacobians, axis=1)
        if free is not None:
            jacobian *= movable[:, None]
        # Gauss-Newton leaves out a curvature about as large as the force on a joint. Putting that
        # back as damping calms a limb that strains at full reach, and is nil once goals are met.
        damping = np.sqrt(strain**2 @ jacobian.any(axis=0)) * ~linkage.joints.slides / 2
        damping += calm * angle_terms.value
        step = _step(
            residual, jacobian, goal_terms, corrections, angle_terms, movable, bounds, damping
        )
        longest = np.abs(step).max(axis=1, keepdims=True)
        if not np.isfinite(longest).all():
            raise LimbwiseError("A goal or a key is not a number. Check the keys and targets")
        step *= LONGEST_STEP / np.maximum(longest, LONGEST_STEP)
        corrections += step
        # A frame that swings to and fro, as at the edge of a floor or a bound, is damped more.
        swings = rot.dot(step, last_step) < -0.5 * rot.norm(step) * rot.norm(last_step)
        calm, last_step = np.where(swings[:, None], 4 * calm + 10, calm * 0.7), step
        strain = goal_terms.pull(residual + (jacobian @ step[..., None])[..., 0])
        yield (iteration + 1) / iterations
        if longest.max() < tolerance:
            break
    return corrections


def corrected(linkage: Linkage, example: Pose, corrections: np.ndarray) -> Pose:
    """The whole pose that corrections to the example give."""
    base = linkage.compact(example)
    return linkage.expanded(linkage.moved(base, linkage.world(base), corrections), example)


def _per_row(values: float | np.ndarray, frames: int, rows: int) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    return np.broadcast_to(array[:, None] if array.ndim == 1 else array, (frames, rows))


def _goal_terms(
    linkage: Linkage, residuals: list[np.ndarray], imitation: Imitation, rate: float
) -> _Terms:
    pairs = list(zip(linkage.goals, residuals, strict=True))
    return _Terms.over_time(
        np.hstack([_per_row(goal.weight, *residual.shape) for goal, residual in pairs]),
        np.hstack([_per_row(goal.steadiness, *residual.shape) for goal, residual in pairs]),
        imitation.goal_velocity * rate,
        imitation.goal_acceleration * rate,
    )


def _step(
    residual: np.ndarray,
    jacobian: np.ndarray,
    goal_terms: _Terms,
    corrections: np.ndarray,
    angle_terms: _Terms,
    movable: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray] | None,
    damping: np.ndarray,
) -> np.ndarray:
    """One damped Gauss-Newton step for every frame."""
    across = rot.transposed(jacobian)
    gradient = (goal_terms.pull(residual)[:, None] @ jacobian)[:, 0] + angle_terms.pull(corrections)
    own, own_coupling = angle_terms.curvature()
    own += damping
    if bounds is not None:
        excess = corrections - np.clip(corrections, *bounds)
        firmness = BOUND_WEIGHT * angle_terms.value * (excess != 0)
        gradient += firmness * excess
        own += firmness

    weight, coupling = goal_terms.curvature()
    diagonal = across @ (weight[..., None] * jacobian)
    each = np.arange(corrections.shape[1])
    diagonal[:, each, each] += np.where(movable, own + 1e-10 * (1 + weight.max()), 1.0)
    gradient *= movable
    if not (coupling.any() or own_coupling.any()):
        return -np.linalg.solve(diagonal, gradient[..., None])[..., 0]
    upper = across[:-1] @ (-coupling[..., None] * jacobian[1:])
    upper[:, each, each] -= own_coupling * (movable[1:] & movable[:-1])
    return -solve_tridiagonal(diagonal, upper, gradient)
