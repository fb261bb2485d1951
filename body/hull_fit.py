"""Fit a hull's table of radii to points of skin, whatever holes and layers the mesh has."""

import numpy as np

from ..solvers.hulls import AROUND, CAP, ROWS, SIDE, table_coordinates

FEWEST_POINTS = 24
OUTER_LAYER = 0.88  # of the furthest point in one direction; nearer ones are under the clothes
# Skin this many times further out than a part's thin side is a skirt, a cape, a brim or hair.
LOOSE = 2.2
JOINT_CAP = 0.8  # of the least radius; a fuller end would poke out of its neighbour at a bend
SECTORS = 12


def thin_radius(ring: np.ndarray) -> float:
    """How far the skin is from the axis on its nearer sides; 0 if it does not go round it."""
    furthest = np.zeros(SECTORS)
    np.maximum.at(furthest, _sectors(ring), np.hypot(ring[:, 0], ring[:, 1]))
    found = np.sort(furthest[furthest > 0])
    return float(found[len(found) // 4]) if len(found) > SECTORS / 2 else 0.0


def core(ring: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The middle of a (points, 2) cross-section, from near it. A cape does not pull it aside."""
    centre = start if thin_radius(ring - start) else np.median(ring, axis=0)
    for _ in range(3):
        sectors, distances = _sectors(ring - centre), np.hypot(*(ring - centre).T)
        order = np.lexsort((distances, sectors))
        # In each direction, the innermost of whatever layers lie there, a few strays aside.
        firsts, counts = np.unique(sectors[order], return_index=True, return_counts=True)[1:]
        inner = ring[order[firsts + counts // 10]]
        centre = (inner.min(axis=0) + inner.max(axis=0)) / 2
    return centre


def _sectors(ring: np.ndarray) -> np.ndarray:
    return ((np.arctan2(ring[:, 1], ring[:, 0]) / (2 * np.pi) + 0.5) * SECTORS).astype(
        int
    ) % SECTORS


def middle(points: np.ndarray) -> np.ndarray:
    """Of the points' bounding box, a few strays aside."""
    strays = len(points) // 100
    return np.sort(points, axis=0)[[strays, -1 - strays]].mean(axis=0)


def fit_radii(local: np.ndarray, length: float, joined: tuple[bool, bool]) -> np.ndarray:
    """(ROWS, AROUND) from points in the hull's space.

    joined: whether each end meets another part, and so is rounded off whatever skin lies beyond.
    """
    distance, row, column = table_coordinates(local, length)
    row, column = np.rint(row).astype(int), np.rint(column).astype(int) % AROUND
    node = row * AROUND + column * (row % (ROWS - 1) > 0)  # a pole is one node
    furthest = np.zeros(ROWS * AROUND)
    np.maximum.at(furthest, node, distance)
    outer = distance >= OUTER_LAYER * furthest[node]
    counts = np.bincount(node[outer], minlength=len(furthest))
    radii = np.bincount(node[outer], distance[outer], len(furthest)) / np.maximum(counts, 1)
    radii = radii.reshape(ROWS, AROUND)
    radii[[0, -1]] = radii[[0, -1], :1]
    radii = _filled(radii)
    angles = np.linspace(0, np.pi / 2, CAP + 1)[:, None]
    for is_joined, rows in zip(joined, (radii[CAP::-1], radii[CAP + SIDE :]), strict=True):
        if is_joined:
            dome = 1 / np.hypot(
                np.cos(angles) / rows[0], np.sin(angles) / rows[0].min() / JOINT_CAP
            )
            np.minimum(rows, dome, out=rows)
    radii[[0, -1]] = radii[[0, -1]].mean(axis=1, keepdims=True)
    return np.maximum(radii, 0.05 * radii.max())


def _filled(radii: np.ndarray) -> np.ndarray:
    """Holes, and the dents where only an inner layer was seen, closed from their neighbours."""
    while True:
        known = radii > 0
        sums, counts = _neighbours(radii), _neighbours(1.0 * known)
        means = sums / np.maximum(counts, 1)
        if known.all():
            return np.where(radii < OUTER_LAYER * means, means, radii)
        radii = np.where(known, radii, means)


def _neighbours(values: np.ndarray) -> np.ndarray:
    """The sum of each node's four."""
    sums = values[:, _NEXT] + values[:, _NEXT - 2]
    sums[1:] += values[:-1]
    sums[:-1] += values[1:]
    return sums


_NEXT = (np.arange(AROUND) + 1) % AROUND
