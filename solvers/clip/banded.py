"""Block-tridiagonal systems by cyclic reduction: linear cost, in log2(frames) batched calls."""

import numpy as np

from ..rotations import transposed

# Below these sizes the cost is in the number of calls.
LARGEST_DENSE, FEW_BLOCKS = 80, 16  # unknowns; blocks


def solve_tridiagonal(diagonal: np.ndarray, upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve a symmetric positive-definite system.

    diagonal: (frames, n, n). upper: (frames - 1, n, n), coupling each frame to the next.
    right: (frames, n), and so is the result. It is NaN if the system is not positive definite.
    """
    try:
        return _reduce(diagonal, upper, right[..., None])[..., 0]
    except np.linalg.LinAlgError:
        return np.full(right.shape, np.nan)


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
    padded = np.concatenate([right, np.zeros((frames % 2, n))]).reshape(pairs, 2 * n)
    return solve_tridiagonal(blocks, above, padded).reshape(-1, n)[:frames]


def _reduce(diagonal: np.ndarray, upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    frames, n = right.shape[:2]
    if frames == 1 or frames * n <= LARGEST_DENSE:
        return _dense(diagonal, upper, right)
    # Each odd frame is expressed by the even frames beside it, which leaves half the system.
    from_before, to_after = upper[0::2], upper[1::2]
    odd, inner = len(from_before), len(to_after)
    root = _inverse_root(diagonal[1::2])
    by_before, by_after = root @ transposed(from_before), root[:inner] @ to_after
    alone = root @ right[1::2]

    even_diagonal, even_right = np.empty_like(diagonal[0::2]), right[0::2].copy()
    np.matmul(transposed(by_before), by_before, out=even_diagonal[:odd])
    even_diagonal[odd:] = 0
    even_diagonal[1:] += transposed(by_after) @ by_after
    np.subtract(diagonal[0::2], even_diagonal, out=even_diagonal)
    even_right[:odd] -= transposed(by_before) @ alone
    even_right[1:] -= transposed(by_after) @ alone[:inner]
    coupling = transposed(by_before[:inner]) @ by_after
    even = _reduce(even_diagonal, np.negative(coupling, out=coupling), even_right)

    result = np.empty_like(right)
    result[0::2] = even
    alone -= by_before @ even[:odd]
    alone[:inner] -= by_after @ even[1:]
    result[1::2] = transposed(root) @ alone
    return result


def _inverse_root(blocks: np.ndarray) -> np.ndarray:
    """W with W^T W = A^-1: the inverse of Cholesky's factor. It takes half as long as A^-1."""
    root, each = np.linalg.cholesky(blocks), np.arange(blocks.shape[1])
    if len(blocks) < FEW_BLOCKS:
        return np.linalg.inv(root)
    scales = 1 / root[:, each, each]
    root *= -scales[..., None]
    root[:, each, each] = scales
    for row in each[1:].tolist():
        root[:, row : row + 1, :row] = root[:, row : row + 1, :row] @ root[:, :row, :row]
    return root


def _dense(diagonal: np.ndarray, upper: np.ndarray, right: np.ndarray) -> np.ndarray:
    (frames, n), each = right.shape[:2], np.arange(len(right))
    matrix = np.zeros((frames, n, frames, n))
    matrix[each, :, each] = diagonal
    matrix[each[:-1], :, each[1:]], matrix[each[1:], :, each[:-1]] = upper, transposed(upper)
    return np.linalg.solve(matrix.reshape(frames * n, -1), right.ravel()).reshape(right.shape)
