"""The one exception that reaches users."""


class LimbwiseError(Exception):
    """Bad input. The message names the cause and the remedy, and is shown as it is."""
