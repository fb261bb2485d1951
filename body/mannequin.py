"""The sample figures' skin: an artist's mannequin of rounded pieces and ball joints."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..solvers import rotations as rot
from ..solvers.skeleton import Skeleton
from .figure import FINGER_LAYOUT, FORWARD, LEFT, MIRROR, UP, figure_skeleton, proportions
from .roles import other_side

BODY, DARK, PALE = range(3)  # joints and eyes are dark; the nose, palms and soles are pale
SPINE = ("hips", "spine", "chest", "upper_chest")

# Profiles: how far along the piece, then half its width, half its depth, and its shift in depth.
TORSO = [
    (0.0, 0.130, 0.090, -0.004),
    (0.16, 0.152, 0.104, -0.012),
    (0.29, 0.132, 0.090, -0.002),
    (0.40, 0.112, 0.080, 0.004),
    (0.52, 0.126, 0.094, 0.008),
    (0.70, 0.152, 0.112, 0.012),
    (0.86, 0.172, 0.098, 0.002),
    (1.0, 0.150, 0.074, -0.006),
]
BARREL = [  # at the same stations
    (0.0, 0.160, 0.115, 0.002),
    (0.16, 0.200, 0.160, 0.016),
    (0.29, 0.218, 0.182, 0.030),
    (0.40, 0.220, 0.186, 0.034),
    (0.52, 0.212, 0.176, 0.030),
    (0.70, 0.190, 0.145, 0.018),
    (0.86, 0.172, 0.108, 0.004),
    (1.0, 0.135, 0.074, -0.006),
]
HEAD = [(0, 0.056, 0.062, 0.036), (0.3, 0.074, 0.092, 0.02), (0.65, 0.083, 0.1, 0.008)]
FOOT = [(0.0, 0.036, 0.05, 0.024), (0.3, 0.04, 0.056, 0.026), (1, 0.05, 0.03, 0.014)]
TOES = [(0.0, 0.05, 0.03, 0.014), (1, 0.042, 0.021, 0.01)]
PALM = [(0, 0.14, 0.09, 0), (0.5, 0.225, 0.085, 0), (1, 0.24, 0.06, 0)]  # in hand lengths
# Each limb bone's ball radius, and its radius along its length.
LIMBS = {
    "upper_arm": (0.05, [(0, 0.046), (0.4, 0.047), (1, 0.035)]),
    "forearm": (0.033, [(0, 0.036), (0.28, 0.04), (1, 0.024)]),
    "thigh": (0.066, [(0, 0.074), (0.3, 0.078), (1, 0.05)]),
    "shin": (0.047, [(0, 0.048), (0.3, 0.057), (0.75, 0.036), (1, 0.031)]),
}


@dataclass(frozen=True, eq=False)
class MannequinMesh:
    vertices: np.ndarray  # (vertices, 3) at rest, in armature space
    faces: list[list[int]]
    paints: np.ndarray  # (faces,) BODY, DARK or PALE
    weights: np.ndarray  # (vertices, bones); each row sums to one


class _Piece(NamedTuple):
    bone: str
    rings: np.ndarray  # (rings, sides, 3); the first and last have shrunk to points
    paint: int = BODY
    pale_side: np.ndarray | None = None  # faces that look this way are pale


def figure_skin(build: str = "AVERAGE") -> MannequinMesh:
    skeleton = figure_skeleton(build)
    left = _left_pieces(build, skeleton)
    right = [p._replace(bone=other_side(p.bone), rings=p.rings[:, ::-1] * MIRROR) for p in left]
    vertices, faces, paints, weights = [], [], [], []
    count = 0
    for piece in _central_pieces(build, skeleton) + left + right:
        points, polygons = _surface(piece.rings)
        vertices.append(points)
        faces += [[count + corner for corner in polygon] for polygon in polygons]
        paints.append(_paints(piece, points, polygons))
        weights.append(_weights(piece.bone, points, skeleton))
        count += len(points)
    return MannequinMesh(np.vstack(vertices), faces, np.concatenate(paints), np.vstack(weights))


def _rounded(
    start: np.ndarray,
    end: np.ndarray,
    profile: ArrayLike,
    front: np.ndarray = FORWARD,
    bluntness: float = 8,
    rings: int = 13,
    sides: int = 14,
) -> np.ndarray:
    """(rings, sides, 3): ellipses from start to end, closing at both as a superellipse does."""
    stations, *columns = np.array(profile, dtype=float).T
    along = (1 - np.cos(np.linspace(0, np.pi, rings))) / 2
    width, depth, shift = (np.interp(along, stations, c)[:, None, None] for c in columns)
    closing = np.sqrt(1 - np.abs(2 * along - 1) ** bluntness)[:, None, None]
    _, deep, wide = rot.frame_from(end - start, front).T
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    outline = depth * np.cos(angles) * deep + width * np.sin(angles) * wide
    return start + along[:, None, None] * (end - start) + shift * deep + closing * outline


def _ball(centre: np.ndarray, radius: float, tall: float = 1, sides: int = 12) -> np.ndarray:
    rise = radius * tall * UP
    profile = [(0, radius, radius, 0)]
    return _rounded(centre - rise, centre + rise, profile, FORWARD, 2, sides // 2 + 1, sides)


def _ends(skeleton: Skeleton, name: str) -> tuple[np.ndarray, np.ndarray]:
    bone = skeleton.index(name)
    head = skeleton.rest[bone, :3, 3]
    return head, head + skeleton.lengths[bone] * skeleton.rest[bone, :3, 1]


def _central_pieces(build: str, skeleton: Skeleton) -> list[_Piece]:
    size = proportions(build)
    crotch = _ends(skeleton, "hips")[0] - 0.09 * size.girth * UP
    collar, nape = _ends(skeleton, "neck")
    torso = TORSO + size.belly * np.subtract(BARREL, TORSO)
    torso[:, 1:] *= size.girth
    neck = [(0, 0.04 * size.girth, 0.04 * size.girth, 0)]
    scale = size.head / proportions().head
    skull = np.multiply(HEAD, (1, scale, scale, scale))
    chin, crown = nape - 0.035 * scale * UP, nape + size.head * UP
    nostrils, brow = nape + scale * (0.106 * FORWARD + np.outer([0.04, 0.105], UP))
    nose = scale * np.array([(0, 0.018, 0.024, 0.004), (1 / scale, 0.006, 0.01, -0.002)])
    pieces = [
        _Piece("hips", _rounded(crotch, collar + 0.012 * UP, torso, FORWARD, 9, 27, 20)),
        _Piece("neck", _rounded(collar - 0.03 * UP, nape + 0.04 * UP, neck, rings=7), DARK),
        _Piece("head", _rounded(chin, crown, skull, FORWARD, 2.5, 15, 20)),
        _Piece("head", _rounded(nostrils, brow, nose, FORWARD, 3, 7, 8), PALE),
    ]
    for side in (LEFT, -LEFT):
        eye = nape + scale * (0.033 * side + 0.096 * FORWARD + 0.105 * UP)
        pieces.append(_Piece("head", _ball(eye, 0.012 * scale, tall=1.3, sides=8), DARK))
    return pieces


def _left_pieces(build: str, skeleton: Skeleton) -> list[_Piece]:
    size = proportions(build)
    girdle = [(0, 0.034 * size.girth, 0.034 * size.girth, 0)]  # shows when the shoulder lifts
    pieces = [_Piece("clavicle.L", _rounded(*_ends(skeleton, "clavicle.L"), girdle, rings=7), DARK)]
    for part, (ball, radii) in LIMBS.items():
        head, tail = _ends(skeleton, f"{part}.L")
        gap = rot.unit(tail - head) * ball * size.girth
        profile = [(along, size.girth * r, size.girth * r, 0) for along, r in radii]
        pieces.append(_Piece(f"{part}.L", _ball(head, ball * size.girth), DARK))
        pieces.append(_Piece(f"{part}.L", _rounded(head + 0.25 * gap, tail - 0.2 * gap, profile)))

    wrist, knuckles = _ends(skeleton, "hand.L")
    palm = np.multiply(PALM, (1, size.hand, size.hand, size.hand))
    pieces.append(_Piece("hand.L", _ball(wrist, 0.022 * size.girth), DARK))
    palm_rings = _rounded(wrist, knuckles + 0.04 * size.hand * LEFT, palm, UP, rings=9)
    pieces.append(_Piece("hand.L", palm_rings, BODY, -UP))
    for finger in FINGER_LAYOUT:
        for joint in (1, 2, 3):
            name = f"{finger}.0{joint}.L"
            head, tail = _ends(skeleton, name)
            radius = size.hand * ((0.076 if finger == "thumb" else 0.058) - 0.005 * joint)
            start = head - rot.unit(tail - head) * radius
            rings = _rounded(start, tail, [(0, radius, radius, 0)], UP, 6, 6, 6)
            pieces.append(_Piece(name, rings, BODY, -UP))

    ankle = _ends(skeleton, "foot.L")[0]
    pieces.append(_Piece("foot.L", _ball(ankle, 0.03 * size.girth), DARK))
    stretch = (1, size.foot / proportions().foot, *[size.ankle / proportions().ankle] * 2)
    for name, outline, span in (("foot.L", FOOT, (-0.23, 0.58)), ("toe.L", TOES, (0.47, 0.77))):
        start, end = ankle * LEFT + np.outer(span, size.foot * FORWARD)
        rings = _rounded(start, end, np.multiply(outline, stretch), UP, 7, 11, 16)
        rings[..., 2] = np.maximum(rings[..., 2], 0)  # a flat sole
        pieces.append(_Piece(name, rings, BODY, -UP))
    return pieces


def _surface(rings: np.ndarray) -> tuple[np.ndarray, list[list[int]]]:
    """Quads between the rings, and a fan of triangles at each end."""
    inner = rings[1:-1]
    points = np.vstack([inner.reshape(-1, 3), rings[0, 0], rings[-1, 0]])
    grid = np.arange(len(points) - 2).reshape(inner.shape[:2])
    beside = np.roll(grid, -1, axis=1)
    first, last = np.full_like(grid[0], grid.size), np.full_like(grid[0], grid.size + 1)
    quads = np.stack([grid[:-1], beside[:-1], beside[1:], grid[1:]], axis=-1).reshape(-1, 4)
    fans = np.hstack([[first, beside[0], grid[0]], [last, grid[-1], beside[-1]]]).T
    return points, quads.tolist() + fans.tolist()


def _paints(piece: _Piece, points: np.ndarray, polygons: list[list[int]]) -> np.ndarray:
    paints = np.full(len(polygons), piece.paint)
    if piece.pale_side is not None:
        a, b, c = points[[polygon[:3] for polygon in polygons]].swapaxes(0, 1)
        paints[rot.unit(rot.cross(b - a, c - a)) @ piece.pale_side > 0.55] = PALE
    return paints


def _weights(bone: str, points: np.ndarray, skeleton: Skeleton) -> np.ndarray:
    """Pieces are rigid, but for the torso, which blends from one spine bone to the next."""
    weights = np.zeros((len(points), len(skeleton)))
    if bone != "hips":
        weights[:, skeleton.index(bone)] = 1
        return weights
    middles = [np.mean(_ends(skeleton, name), axis=0)[2] for name in SPINE]
    for name, peak in zip(SPINE, np.eye(len(SPINE)), strict=True):
        weights[:, skeleton.index(name)] = np.interp(points[:, 2], middles, peak)
    return weights
