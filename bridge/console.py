"""Keeps what Blender's importers and exporters print, from Python or from C, off the terminal."""

import contextlib
import ctypes
import io
import os
import sys
from collections.abc import Iterator


class _Discard(io.StringIO):
    """Never closed, since an importer's log handler may keep it."""

    def write(self, text: str) -> int:
        return len(text)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop the standard output and error of the whole process for a while.

    Python's streams are replaced too: on Windows they write with the console's own calls, which
    fail once their descriptor is no console.
    """
    flush_output()
    with contextlib.ExitStack() as restore:
        nowhere = restore.enter_context(open(os.devnull, "wb"))
        restore.enter_context(contextlib.redirect_stdout(_Discard()))
        restore.enter_context(contextlib.redirect_stderr(_Discard()))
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
    with contextlib.suppress(OSError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
