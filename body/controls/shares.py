"""Controls that bend a chain by shares, fitted by least squares.

With b the bends that are wanted less those shown, and J what each channel did to them in the
probes, the channels change by (J^T J + damping)^-1 J^T b.
"""

from collections.abc import Sequence

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Skeleton
from .layout import Layout
from .plan import Curl
from .probing import NUDGE, ProbeSurvey

DAMPING = 0.02  # keeps a channel that does next to nothing from running away
LEAST_SHARE = 0.1  # of a control's turn, at a joint that has no control of its own
MOST_CONTROLS = 3


def bends(skeleton: Skeleton, parts: np.ndarray, chain: Sequence[int]) -> np.ndarray:
    """(frames, 3 * len(chain)): the joints' rotation vectors, summed from the body outward.

    parts: (frames, bones, 4, 4). A sum, unlike a product, goes on past half a turn, as a fist does.
    """
    line = [skeleton.parents[chain[0]], *chain]
    turned = rot.orthonormal(parts[:, line, :3, :3]) @ rot.transposed(skeleton.rest[line, :3, :3])
    joints = rot.to_vector(rot.transposed(turned[:, :-1]) @ turned[:, 1:])
    return joints.cumsum(axis=1).reshape(len(parts), -1)


def curl_for(
    survey: ProbeSurvey, layout: Layout, columns: list[int], chain: list[int], unserved: list[int]
) -> Curl | None:
    """Of these candidates, those that bend the unserved joints of the chain."""
    skeleton, probe = layout.body.skeleton, survey.probe
    slopes = {}
    for column in sorted(columns, key=lambda c: -probe.wiring.access[probe.nodes[c]]):
        response = survey.turning[column]
        shown = bends(skeleton, survey.shown[[0, *response.rows]], chain)
        slope = np.zeros((3 * len(chain), 3))
        slope[:, response.channels] = (shown[1:] - shown[0]).T / NUDGE
        joints = np.diff(slope.reshape(-1, 3, 3), axis=0, prepend=0)
        if np.abs(joints[[chain.index(part) for part in unserved]]).max() > LEAST_SHARE:
            slopes[probe.nodes[column]] = slope
    nodes = tuple(slopes)[:MOST_CONTROLS]
    if not nodes:
        return None
    jacobian = np.hstack([slopes[node] for node in nodes])
    normal = jacobian.T @ jacobian + DAMPING * np.eye(3 * len(nodes))
    return Curl(nodes, tuple(chain), np.linalg.solve(normal, jacobian.T))
