"""Silencing an importer, on Windows too."""

import io
import os
import sys

from limbwise.bridge.console import silenced


class WindowsConsole(io.StringIO):
    """As CPython's: writing fails once the descriptor is no longer the console."""

    def __init__(self):
        super().__init__()
        self.device = os.fstat(1)

    def write(self, text):
        if not os.path.samestat(os.fstat(1), self.device):
            raise OSError("[WinError 1] Incorrect function")
        return super().write(text)


def test_nothing_is_written_to_a_console_whose_descriptor_is_redirected(capfd, monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, console := WindowsConsole())
    with silenced():
        print("from Python")
        print("from Python", file=sys.stderr)
        os.write(1, b"from C")
    print("after", file=sys.stderr)
    assert (console.getvalue(), capfd.readouterr().out) == ("after\n", "")
