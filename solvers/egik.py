"""Example-guided inverse kinematics (Tak and Ko), solved for a whole clip at once.

The unknowns are corrections to an example motion. Time terms act on the corrections, not the
motion, so the example's detail survives and nothing lags. Errors are in chain lengths, which is the
paper's L squared on the angle term. `clip/objective.py` states the cost, and `clip/solver.py` also
says whether it converged.
"""

import numpy as np

from .clip.problem import ClipProblem, Imitation
from .clip.solver import solve
from .linkage import Linkage
from .skeleton import Pose
from .tasks import Task

__all__ = ["Imitation", "corrected", "solve_clip"]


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
    problem = ClipProblem.of(linkage, example, imitation, rate, free, bounds)
    solution = yield from solve(problem, start, iterations, tolerance)
    return solution.corrections


def corrected(linkage: Linkage, example: Pose, corrections: np.ndarray) -> Pose:
    """The whole pose that corrections to the example give."""
    return linkage.expanded(linkage.moved(linkage.compact(example), None, corrections), example)
