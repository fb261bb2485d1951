"""What a clip or rig file may hold. Each limit is far above real use."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager

from ...solvers.errors import LimbwiseError
from ..text_files import MEGABYTE

MAX_BVH_BYTES = 256 * MEGABYTE
MAX_BYTES = 2048 * MEGABYTE
MAX_JOINTS = 2_000
MAX_NODES = 100_000
MAX_DEPTH = 200
MAX_FRAMES = 500_000
MAX_ELEMENTS = 100_000_000  # in one array
MAX_RECORDS = 20_000_000  # in an FBX file
MAX_RATE = 10_000


def check_limit(file_name: str, what: str, amount: float, limit: int) -> None:
    if not amount <= limit:
        raise LimbwiseError(
            f"'{file_name}' is over the limit of {limit:,} {what}. "
            "Check that it is the right file, or split it"
        )


@contextmanager
def refusing_damage(file_name: str, kind: str) -> Iterator[None]:
    """A part that is missing, or is not what the format says, becomes an error for the user."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, struct.error):
        raise LimbwiseError(
            f"'{file_name}' is not a valid {kind} file: a part of it is missing or damaged. "
            "Export it again"
        ) from None
