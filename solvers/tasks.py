"""Long work as generators, so that a caller can show progress and stop between any two steps."""

from collections.abc import Generator
from typing import TypeVar

Result = TypeVar("Result")

# Yields the fraction done, and returns its result. Closed early, it leaves nothing changed.
Task = Generator[float, None, Result]


def finish(task: Task[Result]) -> Result:
    """Run a task to its end."""
    while True:
        try:
            next(task)
        except StopIteration as stop:
            return stop.value


def part(task: Task[Result], start: float, end: float) -> Task[Result]:
    """A task as one stretch of a longer one: `result = yield from part(task, 0.2, 0.8)`."""
    try:
        while True:
            yield start + (end - start) * next(task)
    except StopIteration as stop:
        return stop.value
    finally:
        task.close()
