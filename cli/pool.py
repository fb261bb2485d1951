"""Runs clips in worker processes, so that a file that crashes or stalls Blender costs one clip."""

import contextlib
import glob
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator
from pathlib import Path
from queue import Empty, Queue
from typing import Any

from ..bridge.text_files import SCRATCH_PREFIX
from .plan import Job

TAG = "@limbwise "  # marks a worker's messages among whatever Blender prints
NEW_PROCESS_GROUP = 0x200  # subprocess names it only on Windows
Message = dict[str, Any]  # {"progress": fraction}, or else a clip's result


def worker_command() -> list[str]:
    start = str(Path(__file__).with_name("start_worker.py"))
    blender = sys.modules["bpy"].app.binary_path if "bpy" in sys.modules else ""
    if blender:
        return [blender, "--background", "--factory-startup", "--python", start]
    return [sys.executable, "-P", start]


def order_for(job: Job, settings: dict[str, Any]) -> Message:
    return {**settings, "clip": str(job.clip), "output": str(job.output), "name": job.name}


def own_group(system: str) -> dict[str, Any]:
    """Arguments for Popen, so that Ctrl+C reaches only the parent, which then tidies up."""
    if system == "nt":
        return {"creationflags": NEW_PROCESS_GROUP}
    return {"start_new_session": True}


class _Worker:
    def __init__(self, inbox: Queue, environment: dict[str, str]) -> None:
        self.process: Any = subprocess.Popen(
            worker_command(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            **own_group(os.name),
        )
        self.began = time.monotonic()
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def _listen(self, inbox: Queue) -> None:
        last_words = ""
        with self.process.stdout as lines:
            for line in lines:
                text, tag, message = line.decode(errors="replace").partition(TAG)
                last_words = text.strip() or last_words
                if tag and message.endswith("\n"):
                    inbox.put((self, json.loads(message)))
        status = self.process.wait()
        cause = f"Blender stopped with status {status} ({last_words[:200] or 'no message'})"
        inbox.put((self, {"error": f"{cause}. Check that it can import both files", "dead": True}))

    def give(self, job: Job, settings: dict[str, Any]) -> None:
        self.began = time.monotonic()
        with contextlib.suppress(OSError):  # if it has died, the listener says so
            self.process.stdin.write(json.dumps(order_for(job, settings)).encode() + b"\n")
            self.process.stdin.flush()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with contextlib.suppress(OSError):
            self.process.stdin.close()


def run_jobs(
    jobs: list[Job], settings: dict[str, Any], workers: int, timeout: float
) -> Generator[tuple[Job, Message], None, None]:
    """Yields each job's progress, then its result. Closing the generator stops the workers."""
    waiting = jobs[::-1]
    inbox: Queue[tuple[_Worker, Message]] = Queue()
    busy: dict[_Worker, Job] = {}
    with tempfile.TemporaryDirectory(prefix="limbwise-", ignore_cleanup_errors=True) as scratch:
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment |= dict.fromkeys(
            ("TMPDIR", "TEMP", "TMP"), scratch
        )  # Windows reads the last two

        def assign(worker: _Worker) -> None:
            busy[worker] = waiting.pop()
            sweep(busy[worker].output)
            worker.give(busy[worker], settings)

        try:
            while waiting or busy:
                while waiting and len(busy) < workers:
                    assign(_Worker(inbox, environment))
                worker, message = _next_message(inbox, busy, timeout)
                job = busy[worker]
                if "progress" not in message:
                    if message.pop("dead", False) or not waiting:
                        worker.stop()
                        sweep(busy.pop(worker).output)
                    else:
                        assign(worker)
                yield job, message
        finally:
            for worker, job in busy.items():
                worker.stop()
                sweep(job.output)


def _next_message(
    inbox: Queue, busy: dict[_Worker, Job], timeout: float
) -> tuple[_Worker, Message]:
    while True:
        for worker in busy:
            if time.monotonic() - worker.began > timeout > 0:
                cause = f"Not finished after {timeout:g} s. Check the file, or raise --timeout"
                return worker, {"error": cause, "dead": True}
        with contextlib.suppress(Empty):
            worker, message = inbox.get(timeout=0.25)
            if worker in busy:
                return worker, message


def sweep(output: Path) -> None:
    """Remove what a killed writer left of this output."""
    output = Path(os.path.realpath(output))
    with contextlib.suppress(OSError):
        for half_written in output.parent.glob(f"{SCRATCH_PREFIX}*/{glob.escape(output.name)}"):
            shutil.rmtree(half_written.parent, ignore_errors=True)
        if output.suffix.lower() == ".blend":
            output.with_name(output.name + "@").unlink(missing_ok=True)  # Blender's own scratch
