"""Batched vector and rotation arithmetic.

Vectors are (..., 3), matrices (..., 3, 3) acting on columns, quaternions (..., 4) as w, x, y, z.
Angles are radians.

Long clips are laid out in memory with the frames running fastest. numpy then works on whole rows
of frames at once, which is several times quicker than on thousands of tiny matrices.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

TINY = 1e-30
IDENTITY = np.eye(3)
X, Y, Z = IDENTITY
LONG = 64  # frames
ONE_THREAD = 250_000  # multiplications in one matrix product
MANY = 6000  # numbers, from which plain multiplication keeps up with einsum, and beats numpy 1's


def empty(shape: tuple[int, ...]) -> np.ndarray:
    return np.empty(shape, order="F" if len(shape) > 1 and shape[0] >= LONG else "C")


def repeated(values: np.ndarray, *counts: int) -> np.ndarray:
    """A new (*counts, ...) array that holds the same values throughout."""
    result = empty((*counts, *values.shape))
    result[...] = values
    return result


def taken(array: np.ndarray, indices: Sequence[int] | np.ndarray, axis: int) -> np.ndarray:
    """Some frames (axis 0) or bones (axis 1) of an array, in the same layout."""
    if len(array) < LONG:
        return array[indices] if axis == 0 else array[:, indices]
    indices = np.arange(array.shape[axis])[indices]
    if array.flags.f_contiguous:  # otherwise `take` would first copy it all
        return array.T.take(indices, axis=-1 - axis).T
    if axis == 0:
        return np.asfortranarray(array[indices])
    result = empty((len(array), len(indices), *array.shape[2:]))
    for place, index in enumerate(indices.tolist()):
        result[:, place] = array[:, index]
    return result


def product(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """The matrix product; on long clips, quicker than the @ operator."""
    for other in others:
        if (first.ndim > 2 and len(first) >= LONG) or (other.ndim > 2 and len(other) >= LONG):
            first = _long_product(first, other)
        else:
            first = first @ other
    return first


def _long_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """With the first axis running fastest."""
    clip = a if a.ndim > b.ndim else b
    if a.ndim != b.ndim and LONG <= len(clip) <= ONE_THREAD // 16:
        # One side is the same on every frame, so BLAS can take each row of all frames at once.
        shape = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        result = np.empty((*shape, a.shape[-2], b.shape[-1]), np.result_type(a, b), order="F")
        fixed, clip, out = (
            (transposed(b), a, result) if clip is a else (a, *map(transposed, (b, result)))
        )
        frames_last = (*range(1, clip.ndim), 0)
        np.matmul(fixed[..., None, :, :], clip.transpose(frames_last), out.transpose(frames_last))
        return result
    if max(a.size, b.size) < MANY:
        return np.einsum("...ij,...jk->...ik", a, b, order="F")
    result = np.multiply(a[..., 0, None], b[..., None, 0, :], order="F")
    for inner in range(1, a.shape[-1]):
        result += np.multiply(a[..., inner, None], b[..., None, inner, :], order="F")
    return result


def tall_product(tall: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """(rows, m) @ (m, n), in pieces too small for OpenBLAS to wake its threads.

    At these sizes they gain nothing, and on a busy machine each call waits milliseconds for them.
    """
    rows = max(ONE_THREAD // max(matrix.size, 1), 1)
    if len(tall) <= rows:
        return tall @ matrix
    result = np.empty((len(tall), matrix.shape[1]), np.result_type(tall, matrix))
    for first in range(0, len(tall), rows):
        np.matmul(tall[first : first + rows], matrix, out=result[first : first + rows])
    return result


def from_columns(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    result = empty((*z.shape, 3))
    result[..., 0], result[..., 1], result[..., 2] = x, y, z
    return result


# For so few numbers the calls cost more than the arithmetic, and one product with a table wins.
FEW = 400
_CROSSING = np.cross(IDENTITY[:, None], IDENTITY)  # [i, j] is axis i x axis j
_CROSS_MATRICES = _CROSSING.swapaxes(1, 2).reshape(3, 9)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", a, b)


def norm(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scale to length one; a zero vector stays zero."""
    return vectors / np.maximum(norm(vectors), TINY)[..., None]


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Several times quicker than np.cross on small arrays."""
    if a.size < FEW and b.size < FEW:
        pairs = a[..., None] * b[..., None, :]
        return pairs.reshape(*pairs.shape[:-2], 9) @ _CROSSING.reshape(9, 3)
    first = a[..., 1] * b[..., 2] - a[..., 2] * b[..., 1]
    result = empty((*np.shape(first), 3))
    result[..., 0] = first
    result[..., 1] = a[..., 2] * b[..., 0] - a[..., 0] * b[..., 2]
    result[..., 2] = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return result


def reject(vectors: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The part of each vector that is square to a unit axis."""
    return vectors - dot(vectors, axis)[..., None] * axis


def perpendicular(vectors: np.ndarray) -> np.ndarray:
    """Some unit vector square to each."""
    return unit(cross(vectors, IDENTITY[np.abs(vectors).argmin(axis=-1)]))


def angle_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.arctan2(norm(cross(a, b)), dot(a, b))


def rotate(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def determinant(matrices: np.ndarray) -> np.ndarray:
    return dot(cross(matrices[..., 0], matrices[..., 1]), matrices[..., 2])


def inverse(matrices: np.ndarray) -> np.ndarray:
    """Inverse of 3x3 matrices; finite, and meaningless, where one is singular."""
    x, y, z = matrices[..., 0], matrices[..., 1], matrices[..., 2]
    rows = transposed(from_columns(cross(y, z), cross(z, x), cross(x, y)))
    volume = dot(rows[..., 0, :], x)
    return rows / np.where(np.abs(volume) < TINY, 1.0, volume)[..., None, None]


def affine_inverse(matrices: np.ndarray) -> np.ndarray:
    """The same for 4x4 transforms."""
    result = np.zeros(matrices.shape)
    result[..., :3, :3] = back = inverse(matrices[..., :3, :3])
    result[..., :3, 3], result[..., 3, 3] = -rotate(back, matrices[..., :3, 3]), 1
    return result


def cross_matrix(vectors: np.ndarray) -> np.ndarray:
    """The matrix M with M @ b == cross(vector, b)."""
    if vectors.size < FEW:
        return (vectors @ _CROSS_MATRICES).reshape(*vectors.shape, 3)
    result = np.zeros((*vectors.shape, 3))
    result[..., 2, 1], result[..., 0, 2], result[..., 1, 0] = (vectors[..., i] for i in range(3))
    return result - transposed(result)


def orthonormal(matrices: np.ndarray) -> np.ndarray:
    """Strip scale and shear, keeping the Y axis, which runs along a bone, and any mirroring."""
    y = unit(matrices[..., 1])
    x = unit(reject(matrices[..., 0], y))
    z = cross(x, y)
    z *= np.where(dot(z, matrices[..., 2]) < 0, -1.0, 1.0)[..., None]
    result = from_columns(x, y, z)
    collapsed = dot(z, z) < 0.5  # a zero scale leaves no orientation to keep
    if collapsed.any():
        result[collapsed] = IDENTITY
    return result


def frame_from(primary: np.ndarray, secondary: np.ndarray) -> np.ndarray:
    """The rotation whose X lies along `primary` and whose Y leans towards `secondary`."""
    x = unit(primary)
    y = reject(unit(secondary), x)
    y = np.where(norm(y)[..., None] > 1e-9, unit(y), perpendicular(x))
    return from_columns(x, y, cross(x, y))


def from_quaternion(quaternions: np.ndarray) -> np.ndarray:
    """Any length is accepted; the zero quaternion gives no rotation."""
    gain = 2 / np.maximum(dot(quaternions, quaternions), TINY)
    if quaternions.size < FEW:
        pairs = quaternions[..., None] * (gain[..., None] * quaternions)[..., None, :]
        return (pairs.reshape(-1, 16) @ _TURNS).reshape(*quaternions.shape[:-1], 3, 3) + IDENTITY
    w, x, y, z = (quaternions[..., i] for i in range(4))
    gx, gy, gz = gain * x, gain * y, gain * z
    xx, yy, zz = gx * x, gy * y, gz * z
    xy, xz, yz, wx, wy, wz = gx * y, gx * z, gy * z, gx * w, gy * w, gz * w
    result = empty((*quaternions.shape[:-1], 3, 3))
    result[..., 0, 0], result[..., 0, 1], result[..., 0, 2] = 1 - yy - zz, xy - wz, xz + wy
    result[..., 1, 0], result[..., 1, 1], result[..., 1, 2] = xy + wz, 1 - xx - zz, yz - wx
    result[..., 2, 0], result[..., 2, 1], result[..., 2, 2] = xz - wy, yz + wx, 1 - xx - yy
    return result


def _quaternion_products() -> np.ndarray:
    """(9, 16): takes a flattened rotation to 4 q q^T less the identity."""
    table = np.zeros((3, 3, 4, 4))
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        table[i, i] = np.diag([1.0, *(2 * IDENTITY[i] - 1)])
        table[k, j, 0, i + 1] = table[k, j, i + 1, 0] = 1
        table[j, k, 0, i + 1] = table[j, k, i + 1, 0] = -1
        for row, column in ((j, k), (k, j)):
            table[row, column, j + 1, k + 1] = table[row, column, k + 1, j + 1] = 1
    return table.reshape(9, 16)


_PRODUCTS = _quaternion_products()
# The way back: takes 2 q q^T to the flattened rotation less the identity.
_TURNS = (_PRODUCTS.T - np.outer(np.eye(4), IDENTITY)) / 2


def to_quaternion(matrices: np.ndarray) -> np.ndarray:
    """Unit quaternions with w >= 0."""
    flat = matrices.reshape(-1, 9)
    products = tall_product(flat, _PRODUCTS)
    products[:, ::5] += 1
    # Every row of q q^T is a multiple of q; the longest loses the least to rounding.
    rows = products.reshape(-1, 4, 4)[np.arange(len(flat)), products[:, ::5].argmax(axis=1)]
    rows /= np.copysign(norm(rows), rows[:, 0])[:, None]
    return rows.reshape(*matrices.shape[:-2], 4)


def from_vector(vectors: np.ndarray) -> np.ndarray:
    """Rotations from rotation vectors: axis times angle."""
    angle = np.maximum(norm(vectors), TINY)
    quaternions = empty((*vectors.shape[:-1], 4))
    quaternions[..., 0] = 1
    quaternions[..., 1:] = vectors * (np.tan(angle / 2) / angle)[..., None]
    return from_quaternion(quaternions)


def _cosine_and_sine(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By the tangent of the half angle, which numpy finds several times quicker than either."""
    tangent = np.tan(angles / 2)
    gain = 2 / (1 + tangent * tangent)
    return gain - 1, gain * tangent


def to_vector(matrices: np.ndarray) -> np.ndarray:
    """Rotation vectors, at most half a turn long."""
    quaternions = to_quaternion(matrices)
    sine = np.maximum(norm(quaternions[..., 1:]), TINY)
    return quaternions[..., 1:] * (2 * np.arctan2(sine, quaternions[..., 0]) / sine)[..., None]


def about(axis: np.ndarray, angle: ArrayLike) -> np.ndarray:
    """Rotations by `angle` about a unit axis."""
    return from_vector(axis * np.asarray(angle, dtype=float)[..., None])


def between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The smallest rotation that lays the direction `start` on `end`."""
    start, end = np.broadcast_arrays(unit(start), unit(end))
    axis = cross(start, end)
    in_line = norm(axis)[..., None] <= 1e-12
    axis = np.where(in_line, perpendicular(start), unit(axis)) if in_line.any() else unit(axis)
    return about(axis, angle_between(start, end))


def blend(start: np.ndarray, end: np.ndarray, fraction: ArrayLike) -> np.ndarray:
    """Turn from `start` towards `end` along the shortest arc."""
    arc = to_vector(product(transposed(start), end))
    return product(start, from_vector(arc * np.asarray(fraction, dtype=float)[..., None]))


def average(matrices: np.ndarray) -> np.ndarray:
    """The rotation nearest to the mean over the first axis."""
    left, _, right = np.linalg.svd(matrices.mean(axis=0))
    left[..., 2] *= np.sign(determinant(left @ right) * determinant(matrices[0]))[..., None]
    return left @ right


def twist_angle(matrices: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The angle t in rotation = swing @ about(axis, t), between -pi and pi."""
    quaternions = to_quaternion(matrices)
    return 2 * np.arctan2(dot(quaternions[..., 1:], axis), quaternions[..., 0])


def from_euler(angles: np.ndarray, order: str) -> np.ndarray:
    """`angles` is (..., 3) as x, y, z; `order` names the axis that turns first, first."""
    i, j, k = ("XYZ".index(letter) for letter in order)
    sign = 1.0 if (j - i) % 3 == 1 else -1.0
    (ci, si), (cj, sj), (ck, sk) = (_cosine_and_sine(sign * angles[..., n]) for n in (i, j, k))
    result = empty((*angles.shape, 3))
    result[..., i, i], result[..., j, i], result[..., k, i] = cj * ck, cj * sk, -sj
    result[..., k, j], result[..., k, k] = cj * si, cj * ci
    result[..., i, j], result[..., j, j] = sj * si * ck - ci * sk, sj * si * sk + ci * ck
    result[..., i, k], result[..., j, k] = sj * ci * ck + si * sk, sj * ci * sk - si * ck
    return result


def to_euler(matrices: np.ndarray, order: str) -> np.ndarray:
    """The Euler angles whose middle angle is within a quarter turn."""
    i, j, k = ("XYZ".index(letter) for letter in order)
    m = matrices
    middle = np.arctan2(-m[..., k, i], np.hypot(m[..., i, i], m[..., j, i]))
    first = np.arctan2(m[..., k, j], m[..., k, k])
    # Found from the first angle, so that the two stay consistent in gimbal lock.
    sine, cosine = np.sin(first), np.cos(first)
    last = np.arctan2(
        sine * m[..., i, k] - cosine * m[..., i, j], cosine * m[..., j, j] - sine * m[..., j, k]
    )
    angles = np.empty(m.shape[:-1])
    angles[..., i], angles[..., j], angles[..., k] = first, middle, last
    return angles if (j - i) % 3 == 1 else -angles
