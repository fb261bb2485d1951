"""`limbwise retarget`. This process plans and reports; workers do all that needs Blender."""

import contextlib
import importlib.util
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial

from ..solvers.errors import LimbwiseError
from .arguments import make_parser, settings_of
from .combining import run_combined
from .plan import Job, make_plan
from .pool import Message, run_jobs
from .progress import Progress, say
from .report import Report

SOME_FAILED, REFUSED, INTERRUPTED = 1, 2, 130


def console() -> None:
    sys.exit(main(sys.argv[1:]))


def main(words: Sequence[str], program: str = "limbwise") -> int:
    try:
        arguments = make_parser(program).parse_args(words)
    except SystemExit as stop:  # help, or a usage error; inside Blender the status is returned
        return int(stop.code or 0)
    try:
        with _interruptible():
            return _retarget(arguments)
    except (LimbwiseError, OSError) as error:
        say(f"limbwise: {error}", sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        say("limbwise: Interrupted. Run the same command again to go on", sys.stderr)
        return INTERRUPTED


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """Make a request to terminate act as Ctrl+C does, and make Ctrl+C work inside Blender."""
    names = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Windows's Ctrl+Break
    stops = [getattr(signal, name) for name in names if hasattr(signal, name)]
    earlier = [signal.signal(stop, signal.default_int_handler) for stop in stops]
    try:
        yield
    finally:
        for stop, handler in zip(stops, earlier, strict=True):
            signal.signal(stop, handler or signal.SIG_DFL)


def _retarget(arguments: Namespace) -> int:
    if "bpy" not in sys.modules and not importlib.util.find_spec("bpy"):
        raise LimbwiseError('Blender\'s bpy is not installed. Install with: pip install ".[cli]"')
    plan, settings = make_plan(arguments), settings_of(arguments)
    report = Report(plan, settings)
    jobs = [job for job in plan.jobs if arguments.force or not report.is_current(job)]
    jobs = plan.jobs if jobs and plan.combined else jobs
    run = partial(
        run_jobs, workers=arguments.jobs or os.cpu_count() or 1, timeout=arguments.timeout
    )
    progress, failed = Progress(len(jobs), arguments.quiet), 0
    work = run_combined(run, jobs, settings) if plan.combined else run(jobs, settings)
    with contextlib.closing(work) as messages:
        try:
            for job, message in messages:
                if "progress" in message:
                    progress.advance(job, message["progress"])
                    continue
                if message.get("fatal"):  # no other clip would fare better
                    raise LimbwiseError(message["error"])
                report.record(job, message)
                failed += "error" in message
                progress.finish(job, _described(job, message), "error" in message)
        finally:
            progress.clear()
    if plan.report and not arguments.quiet:
        counts = f"{len(jobs) - failed} written, {len(plan.jobs) - len(jobs)} already up to date"
        say(f"{counts}, {failed} failed. Report: {plan.report}")
    return SOME_FAILED if failed else 0


def _described(job: Job, result: Message) -> list[str]:
    if "error" in result:
        return [f"{job.clip.name} failed: {result['error']}"]
    timing = f"{result['frames']} frames at {result['rate']:.5g} fps"
    return [
        f"{job.clip.name} -> {job.output}: {timing}",
        f"{result['plants']} plants, feet slide {result['slide']:.4f} a second, under the floor "
        f"{result['under_floor']:.4f}, inside the body {result['inside_body']:.4f}",
        *(f"Warning: {warning}" for warning in result["warnings"]),
        *(f"Note: {note}" for note in result["notes"]),
    ]
