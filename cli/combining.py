"""Many clips in one file: each is solved on its own, and one more worker gathers the actions."""

import contextlib
import tempfile
from collections.abc import Callable, Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .plan import Job
from .pool import Message

Messages = Generator[tuple[Job, Message], None, None]


def run_combined(
    run: Callable[[list[Job], dict[str, Any]], Messages], jobs: list[Job], settings: dict[str, Any]
) -> Messages:
    """As `run`, but a clip's result comes only once the file that holds it is written."""
    if not jobs:
        return
    solved: dict[Job, Message] = {}
    with tempfile.TemporaryDirectory(prefix="limbwise-", ignore_cleanup_errors=True) as scratch:
        parts = {replace(j, output=Path(scratch, f"{n}.blend")): j for n, j in enumerate(jobs)}
        order = settings | {"part_of": str(jobs[0].output)}
        with contextlib.closing(run(list(parts), order)) as messages:
            for part, message in messages:
                if "action" in message:
                    solved[parts[part]] = message
                    yield parts[part], {"progress": 0.95}
                else:
                    yield parts[part], message
        if not solved:
            return
        files = {job: str(part.output) for part, job in parts.items() if job in solved}
        listing = [solved[job].pop("part") | {"file": file} for job, file in files.items()]
        with contextlib.closing(run([jobs[0]], settings | {"parts": listing})) as messages:
            *_, (_, outcome) = messages
    for job in files:
        if "error" not in outcome:
            solved[job]["warnings"] += outcome.pop("warnings", [])
        yield job, outcome if "error" in outcome else solved[job]
