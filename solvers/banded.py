"""Block-tridiagonal systems by cyclic reduction: linear cost, in log2(frames) batched calls."""

import numpy as np

from .rotations import transposed


def solve_tridiagonal(diagonal: np.ndarray, upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a symmetric positive-definite system.

    diagonal: (frames, n, n). upper: (frames - 1, n, n), coupling each frame to the next.
    right: (frames, n), and so is the result.
    """
    return _reduce(diagonal, upper, right[..., None])[..., 0]


def _reduce(diagonal: np.ndarray, upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    if len(diagonal) == 1:
        return np.linalg.solve(diagonal, right)
    # Each odd frame is expressed by the even frames beside it, which leaves half the system.
    from_before, to_after = upper[0::2], upper[1::2]
    odd, inner = len(from_before), len(to_after)
    inverse = np.linalg.inv(diagonal[1::2])
    by_before = inverse @ transposed(from_before)
    by_after = inverse[:inner] @ to_after
    alone = inverse @ right[1::2]

    even_diagonal, even_right = diagonal[0::2].copy(), right[0::2].copy()
    even_diagonal[:odd] -= from_before @ by_before
    even_diagonal[1:] -= transposed(to_after) @ by_after
    even_right[:odd] -= from_before @ alone
    even_right[1:] -= transposed(to_after) @ alone[:inner]
    even = _reduce(even_diagonal, -(from_before[:inner] @ by_after), even_right)

    result = np.empty_like(right)
    result[0::2] = even
    alone -= by_before @ even[:odd]
    alone[:inner] -= by_after @ even[1:]
    result[1::2] = alone
    return result
