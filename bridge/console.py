"""Keeps what Blender's importers and exporters print, from Python or from C, off the terminal."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop the standard output and error of the whole process for a while."""
    flush_output()
    with open(os.devnull, "wb") as nowhere, contextlib.ExitStack() as restore:
        for stream in (1, 2):
            try:
                saved = os.dup(stream)
            except OSError:  # an application started without a console has none
                continue
            restore.callback(os.close, saved)
            restore.callback(os.dup2, saved, stream)
            os.dup2(nowhere.fileno(), stream)
        restore.callback(flush_output)
        yield


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        if stream:
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
