"""Spare long work the cost of fresh memory."""

import numpy as np

LARGEST_REUSED = 32_000_000  # bytes; glibc's own limit is just over this


def reuse_freed_memory() -> None:
    """Have glibc keep freed arrays for the next ones, and not hand their pages back each time.

    It keeps up to twice the largest block that it has seen freed, and this block is never touched.
    Other allocators are not affected.
    """
    np.empty(LARGEST_REUSED, np.uint8)
