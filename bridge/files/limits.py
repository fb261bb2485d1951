"""What a clip or rig file may hold. Each limit is far above real use."""

from ...solvers.errors import LimbwiseError
from ..text_files import MEGABYTE

MAX_BVH_BYTES = 256 * MEGABYTE
MAX_BYTES = 2048 * MEGABYTE
MAX_JOINTS = 2_000
MAX_NODES = 100_000
MAX_DEPTH = 200
MAX_FRAMES = 500_000
MAX_ELEMENTS = 100_000_000  # in one glTF array
MAX_RATE = 10_000


def check_limit(file_name: str, what: str, amount: float, limit: int) -> None:
    if not amount <= limit:
        raise LimbwiseError(
            f"'{file_name}' is over the limit of {limit:,} {what}. "
            "Check that it is the right file, or split it"
        )
