"""A rotation as three joint angles, and how it turns as each angle grows.

Angles are (..., 3): the swing's rotation vector in X and Z, and between them the twist about Y.
"""

import numpy as np

from . import rotations as rot


def from_angles(angles: np.ndarray) -> np.ndarray:
    x, twist, z = angles[..., 0], angles[..., 1] / 2, angles[..., 2]
    swing = np.hypot(x, z) + 1e-12
    straight, gain = np.cos(swing / 2), np.sin(swing / 2) / swing
    cosine, sine = np.cos(twist), np.sin(twist)
    quaternions = np.empty((*angles.shape[:-1], 4))
    quaternions[..., 0] = straight * cosine
    quaternions[..., 1] = gain * (x * cosine - z * sine)
    quaternions[..., 2] = straight * sine
    quaternions[..., 3] = gain * (z * cosine + x * sine)
    return rot.from_quaternion(quaternions)


def to_angles(matrices: np.ndarray) -> np.ndarray:
    """Swing and twist are each at most half a turn."""
    quaternions = rot.to_quaternion(matrices)
    w, x, y, z = (quaternions[..., i] for i in range(4))
    straight, bent = np.hypot(w, y), np.hypot(x, z) + 1e-12
    twist = np.where(straight > 1e-6, np.arctan2(y, w), 0.0)  # folded back, any twist would do
    cosine, sine, gain = np.cos(twist), np.sin(twist), 2 * np.arctan2(bent, straight) / bent
    angles = np.empty(matrices.shape[:-1])
    angles[..., 0] = gain * (x * cosine + z * sine)
    angles[..., 1] = 2 * twist
    angles[..., 2] = gain * (z * cosine - x * sine)
    return angles


def axes(angles: np.ndarray) -> np.ndarray:
    """(..., 3, 3): in rows, the turn for a unit of each angle, in the turned frame."""
    x, twist, z = angles[..., 0], angles[..., 1], angles[..., 2]
    swing = np.maximum(np.hypot(x, z), 1e-4)
    first, second = (1 - np.cos(swing)) / swing**2, (swing - np.sin(swing)) / swing**3
    xx, xz, zz = 1 - second * z * z, second * x * z, 1 - second * x * x
    cosine, sine = np.cos(twist), np.sin(twist)
    result = np.zeros((*angles.shape, 3))
    result[..., 0, 0], result[..., 0, 2] = xx * cosine - xz * sine, xx * sine + xz * cosine
    result[..., 2, 0], result[..., 2, 2] = xz * cosine - zz * sine, xz * sine + zz * cosine
    result[..., 0, 1], result[..., 1, 1], result[..., 2, 1] = -first * z, 1, first * x
    return result


def euler_axes(angles: np.ndarray, order: str) -> np.ndarray:
    """The same for Euler angles."""
    result, inner = np.empty((*angles.shape, 3)), rot.IDENTITY
    for axis in map("XYZ".index, order):
        result[..., axis, :] = inner[..., axis, :]
        inner = rot.about(rot.IDENTITY[axis], angles[..., axis]) @ inner
    return result


def nearest_euler(matrices: np.ndarray, order: str, held: np.ndarray) -> np.ndarray:
    """Of the two sets of Euler angles, the one whose held angles are nearer to zero."""
    first = rot.to_euler(matrices, order)
    second = first * np.where(np.arange(3) == "XYZ".index(order[1]), -1, 1)
    second -= np.copysign(np.pi, second)
    nearer = np.abs(second) @ held < np.abs(first) @ held
    return np.where(nearer[..., None], second, first)
