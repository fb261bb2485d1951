"""Rotations as the numbers that Blender's rotation modes store, without flips between frames."""

import numpy as np

from . import rotations as rot

TURN = 2 * np.pi


def to_matrices(values: np.ndarray, mode: str) -> np.ndarray:
    """`mode` is QUATERNION, AXIS_ANGLE (angle first) or an Euler order."""
    if mode == "QUATERNION":
        return rot.from_quaternion(values)
    if mode == "AXIS_ANGLE":
        return rot.about(rot.unit(values[..., 1:]), values[..., 0])
    return rot.from_euler(values, mode)


def to_values(matrices: np.ndarray, mode: str, near: np.ndarray | None = None) -> np.ndarray:
    """(frames, 3 or 4) values for (frames, 3, 3) rotations, each continuing the one before.

    near: values that the first frame should continue; or (frames, 3 or 4), one for each frame,
        when the result has to fit into existing curves.
    """
    if near is not None and near.ndim == 2:
        return _each_near(matrices, mode, near)
    if mode == "QUATERNION":
        return _continuous_quaternions(matrices, near)
    if mode == "AXIS_ANGLE":
        return _continuous_axis_angles(matrices, near)
    return _continuous_eulers(matrices, mode, np.zeros(3) if near is None else near)


def _each_near(matrices: np.ndarray, mode: str, near: np.ndarray) -> np.ndarray:
    if mode == "QUATERNION":
        quaternions = rot.to_quaternion(matrices)
        return np.where(rot.dot(quaternions, near)[:, None] < 0, -quaternions, quaternions)
    if mode == "AXIS_ANGLE":
        vectors = rot.to_vector(matrices)
        turned = rot.norm(vectors)[:, None] > 1e-9
        axes = np.where(turned, rot.unit(vectors), near[:, 1:])
        axes *= np.where(rot.dot(axes, near[:, 1:]) < 0, -1.0, 1.0)[:, None]
        angles = near[:, 0] + _wrapped(rot.dot(vectors, axes) - near[:, 0])
        return np.column_stack([angles, axes])
    first, second = (_wrapped(angles - near) for angles in _both_eulers(matrices, mode))
    return near + np.where((rot.norm(first) <= rot.norm(second))[:, None], first, second)


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return angles - TURN * np.round(angles / TURN)


def _aligned_signs(vectors: np.ndarray, start: np.ndarray) -> np.ndarray:
    """(frames, 1) signs that keep each vector on the side of the one before."""
    before = np.vstack([start, vectors[:-1]])
    return np.cumprod(np.where(rot.dot(vectors, before) < 0, -1.0, 1.0))[:, None]


def _continuous_quaternions(matrices: np.ndarray, near: np.ndarray | None) -> np.ndarray:
    quaternions = rot.to_quaternion(matrices)
    return quaternions * _aligned_signs(quaternions, quaternions[0] if near is None else near)


def _continuous_axis_angles(matrices: np.ndarray, near: np.ndarray | None) -> np.ndarray:
    start = np.array([0.0, 0.0, 1.0, 0.0]) if near is None else near
    vectors = rot.to_vector(matrices)
    # No turn has no axis: it borrows the latest one.
    turned = np.append(True, rot.norm(vectors) > 1e-9)
    latest = np.maximum.accumulate(np.where(turned, np.arange(len(turned)), 0))
    axes = np.vstack([start[1:], rot.unit(vectors)])[latest[1:]]
    axes *= _aligned_signs(axes, start[1:])
    return np.column_stack([np.unwrap(np.append(start[0], rot.dot(vectors, axes)))[1:], axes])


def _both_eulers(matrices: np.ndarray, order: str) -> tuple[np.ndarray, np.ndarray]:
    first = rot.to_euler(matrices, order)
    second = first + np.pi
    middle = "XYZ".index(order[1])
    second[:, middle] = np.pi - first[:, middle]
    return first, second


def _continuous_eulers(matrices: np.ndarray, order: str, near: np.ndarray) -> np.ndarray:
    first, second = _both_eulers(matrices, order)
    before = np.vstack([near, first[:-1]])
    crosses = rot.norm(_wrapped(second - before)) < rot.norm(_wrapped(first - before))
    chosen = np.where((np.cumsum(crosses) % 2 == 1)[:, None], second, first)
    return np.unwrap(np.vstack([near, chosen]), axis=0)[1:]
