"""A command, and the words that its steps may use. docs/formats/command.md is the reference."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

from ...body.articulation import JOINTS
from ...body.landmarks import EFFECTORS, LANDMARKS

FORMAT, VERSION = "limbwise-command", 1
USER_CATEGORY = "My Commands"

MAX_FILE_BYTES = 1 << 20
MAX_JSON_DEPTH = 12
MAX_NAME, MAX_DESCRIPTION = 100, 500  # characters
MAX_PARAMETERS = 16
MAX_INCLUDES = 100
MAX_NUMBER = 1e4
# These three count through every command that a command runs.
MAX_NESTING = 16
MAX_STEPS = 4000
MAX_SOLVES = 200  # steps that need IK or the whole body's position

# A step is kept as the JSON object that it was read from, checked.
Step = dict[str, Any]

ANGLES = ("flex", "abduct", "twist")
OFFSETS = ("left", "forward", "up")
BONE_AXES = ("x", "y", "z")
DIRECTIONS = ("along", "palm", "bend")
NUMBERS = (*ANGLES, *OFFSETS, *BONE_AXES, "share", "amount", "clear")
UNITS = ("degrees", "leg lengths", "arm lengths", "factor")

# The fields of each kind of step, by whether it names a bone. The first says what it acts on.
FIELDS: dict[tuple[str, bool], tuple[str, ...]] = {
    ("rotate", False): ("joint", "mode", *ANGLES, "space", "shape", "clear", "hold"),
    ("rotate", True): ("bone", "mode", *BONE_AXES),
    ("translate", False): ("mode", *OFFSETS, "on", "anchor", "hold"),
    ("translate", True): ("bone", "mode", *BONE_AXES),
    ("position", False): ("effector", "mode", "at", *OFFSETS, "unit", "from", *DIRECTIONS, "avoid"),
    ("position", True): ("bone", "mode", "at", *OFFSETS, "from"),
    ("aim", False): ("joint", "share"),
    ("aim", True): ("bone", "share"),
    ("run", False): ("command", "amount", "mirror", "only", "parameters"),
}
COMMON_FIELDS = ("do", "both_sides")
KINDS = tuple(dict.fromkeys(kind for kind, _ in FIELDS))
AIMING_JOINTS = ("pelvis", "spine", "chest", "neck", "head", "shoulder.L", "shoulder.R")
CHAIN_STARTS = ("wrist", "elbow", "shoulder", "clavicle", "ankle", "knee", "hip", "spine", "body")
_CHOICES: dict[str, tuple[str, ...]] = {
    "do": KINDS,
    "mode": ("absolute", "relative"),
    "joint": JOINTS,
    "effector": EFFECTORS,
    "hold": EFFECTORS,
    "on": EFFECTORS,
    "anchor": EFFECTORS,
    "at": (*LANDMARKS, "floor", "target"),
    "from": CHAIN_STARTS,
    "space": ("parent", "heading", "stage"),
    "unit": UNITS[1:3],
    "only": ("L", "R"),
}


def fields_of(step: Step) -> tuple[str, ...]:
    return FIELDS[step["do"], "bone" in step and step["do"] != "run"]


def choices_of(step: Step, name: str) -> tuple[str, ...] | None:
    """The words that a field of this step may hold; None if it is not one of a fixed few."""
    if "bone" in step and name in ("at", "from"):
        return ("rest", "target") if name == "at" else None
    return AIMING_JOINTS if (step.get("do"), name) == ("aim", "joint") else _CHOICES.get(name)


def summary(step: Step) -> str:
    """A step in a few words, for lists and reports."""
    subject = step.get("bone", step.get(fields_of(step)[0]))
    if step["do"] == "translate" and "bone" not in step:
        subject = "body"
    return f"{step['do']} {subject or '?'}" + (", both sides" if step.get("both_sides") else "")


def name_key(name: str) -> str:
    """Names that differ only in case, outer spaces or how an accent is encoded are the same."""
    return unicodedata.normalize("NFC", name).strip().casefold()


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    default: float
    low: float = -MAX_NUMBER
    high: float = MAX_NUMBER


@dataclass(frozen=True)
class Command:
    name: str
    steps: tuple[Step, ...]
    category: str = USER_CATEGORY
    description: str = ""
    parameters: tuple[Parameter, ...] = ()
    human_ranges: bool = True  # False for a recording that went beyond them
    source: str = field(default="", compare=False)  # the file's name, for messages
    built_in: bool = field(default=False, compare=False)

    def where(self, index: int) -> str:
        """Names the file and the step."""
        return f"'{self.source or self.name}', step {index + 1}"

    def called(self) -> list[str]:
        return [step["command"] for step in self.steps if step["do"] == "run"]
