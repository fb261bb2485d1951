"""Where a command fell short, in an animator's words."""

from collections.abc import Iterable

from ...body.roles import part_of, side_of
from .command import Step

MOST_WARNINGS = 5
PARTS = {
    "palm": "hand",
    "wrist": "hand",
    "ankle": "foot",
    "clavicle": "collarbone",
    "pelvis": "hips",
}


def part_name(name: str) -> str:
    """Of a joint or an effector: "the left hand"."""
    side = {"L": "left ", "R": "right "}.get(side_of(name), "")
    return f"the {side}{PARTS.get(part_of(name), part_of(name))}"


def subject_of(step: Step) -> str:
    if "bone" in step:
        return f"'{step['bone']}'"
    name = step.get("joint") or step.get("effector")
    return part_name(name) if name else "the body"


def warnings(command: str, shortfalls: Iterable[tuple[str, str]]) -> list[str]:
    """One line for each part, from (part, what became of it) in the order that they happened."""
    lines = [f"{command}: {part} {fate}" for part, fate in dict(shortfalls).items()]
    if len(lines) > MOST_WARNINGS:
        more = len(lines) - MOST_WARNINGS + 1
        lines[MOST_WARNINGS - 1 :] = [f"{command}: {more} more parts fall short"]
    return lines
