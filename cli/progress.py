"""A line for each finished clip and, on a terminal, a progress bar below them."""

import shutil
import sys
import time
from typing import TextIO

from .plan import Job

BAR_WIDTH = 24


def say(text: str, stream: TextIO | None = None) -> None:
    """Print, even where the terminal cannot show a file's name."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class Progress:
    def __init__(self, total: int, quiet: bool) -> None:
        self.total, self.finished, self.quiet = total, 0, quiet
        self.running: dict[Job, float] = {}
        self.began = time.monotonic()
        self.shown = 0  # characters of the bar that are on screen

    def advance(self, job: Job, fraction: float) -> None:
        self.running[job] = fraction
        self._draw()

    def finish(self, job: Job, lines: list[str], failed: bool) -> None:
        self.running.pop(job, None)
        self.finished += 1
        self.clear()
        count = f"[{self.finished}/{self.total}] " if self.total > 1 else ""
        if failed or not self.quiet:
            say(count + "\n  ".join(lines), sys.stderr if failed else sys.stdout)
        self._draw()

    def clear(self) -> None:
        if self.shown:
            print("\r" + " " * self.shown, end="\r", file=sys.stderr, flush=True)
            self.shown = 0

    def _on_terminal(self) -> bool:
        return sys.stderr.isatty()

    def _draw(self) -> None:
        if self.quiet or not self._on_terminal():
            return
        done = (self.finished + sum(self.running.values())) / self.total
        line = f"[{'#' * round(done * BAR_WIDTH):-<{BAR_WIDTH}}] {done:4.0%}"
        if self.finished:
            left = round((time.monotonic() - self.began) * (1 - done) / done)
            line += f"  {self.finished} of {self.total} clips, {left // 60}:{left % 60:02} left"
        line = line.ljust(self.shown)[: shutil.get_terminal_size().columns - 1]
        print("\r" + line, end="", file=sys.stderr, flush=True)
        self.shown = len(line)
