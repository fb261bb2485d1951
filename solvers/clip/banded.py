"""Block-tridiagonal systems by cyclic reduction: linear cost, in log2(frames) batched calls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..rotations import TINY, transposed

FEW = 12  # blocks; for fewer, the calls cost more than the arithmetic

# From the solution on some frames, that on all.
Substitution = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Tridiagonal:
    """A symmetric positive-definite system; any other raises `LinAlgError`."""

    diagonal: np.ndarray  # (frames, n, n)
    upper: np.ndarray  # (frames - 1, n, n), coupling each frame to the next
    right: np.ndarray  # (frames, n)

    def paired(self, second: np.ndarray) -> Tridiagonal:
        """With (frames - 2, n) `second` coupling each unknown to itself two frames on.

        Frames are taken in pairs, which makes it tridiagonal again at about four times the cost.
        An odd count gains a frame of padding.
        """
        diagonal, upper, (frames, n) = self.diagonal, self.upper, self.right.shape
        pairs, each = (frames + 1) // 2, np.arange(n)
        blocks, above = np.zeros((pairs, 2 * n, 2 * n)), np.zeros((pairs - 1, 2 * n, 2 * n))
        blocks[-1, n + each, n + each] = 1
        blocks[:, :n, :n], blocks[: frames // 2, n:, n:] = diagonal[0::2], diagonal[1::2]
        blocks[: frames // 2, :n, n:] = upper[0::2]
        blocks[: frames // 2, n:, :n] = transposed(upper[0::2])
        above[:, n:, :n], above[:, each, each] = upper[1::2], second[0::2]
        above[: len(second) // 2, n + each, n + each] = second[1::2]
        right = np.concatenate([self.right, np.zeros((frames % 2, n))])
        return Tridiagonal(blocks, above, right.reshape(pairs, 2 * n))

    def solve(self) -> np.ndarray:
        """(frames, n)"""
        frames = len(self.right)
        if frames == 1:
            root = _inverse_root(self.diagonal)[0]
            return self.right @ root.T @ root
        rest, substitute = self._without(np.arange(frames) % 2 == 1, _as_slice)
        return substitute(rest.solve())

    def condensed(self, kept: np.ndarray) -> tuple[Tridiagonal, Substitution]:
        """The Schur complement on the (frames,) kept, of which there must be some."""
        if kept.all():
            return self, lambda solution: solution
        frames = np.arange(len(kept))
        gone = (frames - np.maximum.accumulate(np.where(kept, frames, -1))) % 2 == 1
        half, outer = self._without(gone, np.asarray)
        rest, inner = half.condensed(kept[~gone])
        return rest, lambda solution: outer(inner(solution))

    def _without(
        self, mask: np.ndarray, index: Callable[[np.ndarray], np.ndarray | slice]
    ) -> tuple[Tridiagonal, Substitution]:
        """Each of these frames, no two of them neighbours, is expressed by the two beside it.

        index: how to index by rising frames. A slice spares a copy.
        """
        frames, [gone], [stay] = len(mask), mask.nonzero(), (~mask).nonzero()
        # All have a frame before and a frame after, but for one at either end.
        late, early = slice(int(gone[0] == 0), None), slice(len(gone) - (gone[-1] == frames - 1))
        between, places = slice(late.start, early.stop), gone - np.arange(len(gone))
        before, after = index(places[late] - 1), index(places[early])

        root = _inverse_root(self.diagonal[index(gone)])
        by_before = root[late] @ transposed(self.upper[index(gone[late] - 1)])
        by_after = root[early] @ self.upper[index(gone[early])]
        alone = root @ self.right[gone, :, None]

        diagonal, upper = self.diagonal.take(stay, axis=0), self.upper.take(stay[:-1], axis=0)
        right = self.right[stay, :, None]
        for beside, by, own in ((before, by_before, alone[late]), (after, by_after, alone[early])):
            diagonal[beside] -= transposed(by) @ by
            right[beside] -= transposed(by) @ own
        across = transposed(by_before[: early.stop - late.start]) @ by_after[late]
        upper[index(places[between] - 1)] = np.negative(across, out=across)

        def substitute(solution: np.ndarray) -> np.ndarray:
            left, result = alone.copy(), np.empty((frames, solution.shape[1]))
            left[late] -= by_before @ solution[before, :, None]
            left[early] -= by_after @ solution[after, :, None]
            result[stay], result[gone] = solution, (transposed(root) @ left)[..., 0]
            return result

        return Tridiagonal(diagonal, upper, right[..., 0]), substitute


def _as_slice(indices: np.ndarray) -> np.ndarray | slice:
    """They must be evenly spaced."""
    if len(indices) < 2:
        return indices
    return slice(indices[0], indices[-1] + 1, indices[1] - indices[0])


def _inverse_root(blocks: np.ndarray) -> np.ndarray:
    """W with W^T W = A^-1: the inverse of Cholesky's factor.

    It is quicker than `np.linalg.inv`, which in numpy 1 also wakes OpenBLAS's threads.
    """
    count, n = blocks.shape[:2]
    each = np.arange(n)
    if count <= FEW:  # the factor of [[A, I], [I, huge]] has W^T under that of A
        bordered = np.zeros((count, 2 * n, 2 * n))
        bordered[:, :n, :n], bordered[:, n + each, each] = blocks, 1
        bordered[:, n + each, n + each] = 1 / TINY
        return transposed(np.linalg.cholesky(bordered)[:, n:, :n])
    root = np.linalg.cholesky(blocks)
    scales = 1 / root[:, each, each]
    root *= -scales[..., None]
    root[:, each, each] = scales
    for row in each[1:].tolist():
        root[:, row : row + 1, :row] = root[:, row : row + 1, :row] @ root[:, :row, :row]
    return root
