"""Block-tridiagonal systems by cyclic reduction: linear cost, in log2(frames) batched calls."""

import numpy as np

from ..rotations import transposed


def solve_tridiagonal(diagonal: np.ndarray, upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a symmetric positive-definite system.

    diagonal: (frames, n, n). upper: (frames - 1, n, n), coupling each frame to the next.
    right: (frames, n), and so is the result.
    """
    return _reduce(diagonal, upper, right[..., None])[..., 0]


def solve_pentadiagonal(
    diagonal: np.ndarray, upper: np.ndarray, second: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """The same, where (frames - 2, n) `second` couples each unknown to itself two frames on.

    Frames are taken in pairs, which makes it tridiagonal again at about four times the cost.
    """
    frames, n = right.shape
    pairs, each = (frames + 1) // 2, np.arange(n)
    blocks, above = np.zeros((pairs, 2 * n, 2 * n)), np.zeros((pairs - 1, 2 * n, 2 * n))
    blocks[-1, n + each, n + each] = 1  # a frame of padding, if the count is odd
    blocks[:, :n, :n], blocks[: frames // 2, n:, n:] = diagonal[0::2], diagonal[1::2]
    blocks[: frames // 2, :n, n:] = upper[0::2]
    blocks[: frames // 2, n:, :n] = transposed(upper[0::2])
    above[:, n:, :n], above[:, each, each] = upper[1::2], second[0::2]
    above[: frames // 2 - 1, n + each, n + each] = second[1::2]
    padded = np.pad(right, ((0, frames % 2), (0, 0))).reshape(pairs, 2 * n)
    return solve_tridiagonal(blocks, above, padded).reshape(-1, n)[:frames]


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
