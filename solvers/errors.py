"""The one exception that reaches users, and wording for its messages."""

from collections.abc import Sequence


class LimbwiseError(Exception):
    """Bad input. The message names the cause and the remedy, and is shown as it is."""


def listed(names: Sequence[str], most: int = 4, quote: str = "'") -> str:
    """Names for a message: 'a', 'b' and 3 more."""
    shown = [quote + name + quote for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
