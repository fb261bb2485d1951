"""Checks a BVH file as someone saved it, and restates it in the one form Blender reads rightly.

Blender's importer depends on the layout of lines and on the system's code page, and takes a
damaged row for a good one.
"""

import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from ...solvers.errors import LimbwiseError
from ..text_files import read_text
from .limits import MAX_BVH_BYTES, MAX_DEPTH, MAX_FRAMES, MAX_JOINTS, MAX_RATE, check_limit
from .rates import nominal_rate

CHANNELS = [f"{axis}{kind}" for kind in ("position", "rotation") for axis in "xyz"]
MOTION = re.compile(r"^[^\S\n]*+motion[^\S\n]*+$", re.IGNORECASE | re.MULTILINE)
NUMBER = re.compile(r"[-+]?(\d++\.?\d*+|\.\d++)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)
HEADER = re.compile(
    r"\s*+(?:frames\s*+:?[^\S\n]*+(?P<count>\S*+)\s*+)?"
    r"(?:frame\s*+time\s*+:?[^\S\n]*+(?P<time>\S*+))?",
    re.IGNORECASE,
)
LARGEST = 1e12
USUAL_RATES = (15, 24, 30, 48, 60, 90, 120, 240)  # whose frame times no decimal holds exactly


@dataclass
class TidyBvh:
    text: str  # ASCII; joint i is named `joint_alias(i)`
    names: list[str]
    rate: float | None  # None if the file gives no usable one
    notes: list[str]


def joint_alias(index: int) -> str:
    return f"limbwise:{index}"


def read_bvh(path: Path) -> TidyBvh:
    text = read_text(path, MAX_BVH_BYTES).replace("\N{MINUS SIGN}", "-")
    start = MOTION.search(text)
    hierarchy = _Hierarchy(path.name, text[: start.start()] if start else text)
    if not start:
        raise LimbwiseError(f"'{path.name}' has no MOTION section. Export it again with its frames")
    header = HEADER.match(text, start.end())
    first_line = text.count("\n", 0, header.end()) + 1
    rows, notes = _rows(path.name, text[header.end() :], first_line, len(hierarchy.columns))
    if header["count"] and header["count"].lstrip("0") != str(len(rows)):
        notes.append(f"The file states {header['count'][:20]} frames and holds {len(rows)}")
    rate = _rate(header["time"] or "")
    lines = [*hierarchy.lines, "MOTION", f"Frames: {len(rows)}", f"Frame Time: {1 / (rate or 30)}"]
    return TidyBvh("\n".join(lines + hierarchy.completed(rows)), hierarchy.names, rate, notes)


def stated_rate(path: Path, frames: int) -> float | None:
    """The rate in a file's header, if that can be read and states this many frames."""
    try:
        text = read_text(path, MAX_BVH_BYTES)
    except LimbwiseError:
        return None
    header = (start := MOTION.search(text)) and HEADER.match(text, start.end())
    return _rate(header["time"] or "") if header and header["count"] == str(frames) else None


def _number(word: str) -> float | None:
    word = word.replace(",", ".")
    return float(word) if NUMBER.fullmatch(word) and abs(float(word)) < LARGEST else None


def _rate(word: str) -> float | None:
    seconds = _number(word)
    if not seconds or not 1 / MAX_RATE <= seconds <= 1:
        return None
    last_digit = 10.0 ** int(Decimal(word.replace(",", ".")).normalize().as_tuple().exponent)
    slack = min(last_digit, 0.05 * seconds)
    usual = next((float(rate) for rate in USUAL_RATES if abs(1 / rate - seconds) < slack), None)
    exact = nominal_rate(seconds, 1e-5 * seconds)
    return exact or usual or nominal_rate(seconds, min(slack, 1e-3 * seconds)) or 1 / seconds


def _rows(name: str, text: str, first_line: int, width: int) -> tuple[np.ndarray, list[str]]:
    """(frames, width) values."""
    check_limit(name, "frames", text.count("\n") / 2, MAX_FRAMES)  # some files are double-spaced
    lines = [(n, line) for n, line in enumerate(text.split("\n"), first_line) if line.strip()]
    check_limit(name, "frames", len(lines), MAX_FRAMES)
    notes = []
    if len(lines) > 1 and _is_cut_off(lines[-1][1], lines[-2][1], width, text[-1].isspace()):
        notes.append(f"The last frame, on line {lines.pop()[0]}, is cut off and was left out")
    if not lines:
        raise LimbwiseError(f"'{name}' holds no frames. Export it again with its motion")
    rows = []
    mark = "." if "." in text else ","  # beside decimal points, a comma is something else
    for number, line in lines:
        words = line.replace(mark, ".").split()
        if len(words) != width:
            raise LimbwiseError(
                f"'{name}' has {len(words)} values on line {number}, where its joints have "
                f"{width} channels. Correct that line, or export the file again"
            )
        try:
            rows.append(np.array(words, dtype=float))
            sound = "_" not in line and np.abs(rows[-1]).max() < LARGEST
        except ValueError:
            sound = False
        if not sound:
            word = next((word for word in words if "," in word or _number(word) is None), line)
            raise LimbwiseError(
                f"'{name}' has '{word[:20]}' on line {number}, which is not a usable number. "
                "Correct it, or export the file again"
            )
    return np.array(rows), notes


def _is_cut_off(last: str, before: str, width: int, ended: bool) -> bool:
    words = last.split()
    if len(words) != width or ended:
        return len(words) < width
    # The cut may fall inside the very last number, which then has fewer decimals than the others.
    decimals = [len(re.split("[.,]", word + ".")[1]) for word in before.split() + words]
    fixed = len(set(decimals[:-1])) == 1
    return _number(words[-1]) is None or (fixed and decimals[-1] < decimals[0])


class _Hierarchy:
    """Parses the HIERARCHY section word by word, and writes it out again in `lines`."""

    def __init__(self, file_name: str, text: str) -> None:
        self.file_name = file_name
        self.words = (
            (number, word[0])
            for number, line in enumerate(text.split("\n"), start=1)
            for word in re.finditer(r"[{}]|[^\s{}]+", line)
        )
        self.line, self.word = 1, ""
        self.lines = ["HIERARCHY"]
        self.names: list[str] = []
        self.columns: list[int] = []  # where each of the file's channels goes in a written row
        self.defaults: list[float] = []  # a written row before the file's values are put in
        self._take()
        if self._take().lower() != "hierarchy":
            raise LimbwiseError(
                f"'{file_name}' does not begin with HIERARCHY, so it is not a BVH file. "
                "Check that it is the right file"
            )
        self._expect("ROOT")
        self._joint("ROOT", depth=1)
        while self.word:
            self._expect("ROOT", or_else="MOTION")
            self._joint("ROOT", depth=1)

    def completed(self, rows: np.ndarray) -> list[str]:
        """The frames as lines, with the channels that the file's joints lack filled in."""
        full = np.tile(self.defaults, (len(rows), 1))
        full[:, self.columns] = rows
        form = " ".join(["%.9g"] * full.shape[1])
        return [form % tuple(row.tolist()) for row in full]

    def _take(self) -> str:
        taken = self.word
        self.line, self.word = next(self.words, (self.line, ""))
        return taken

    def _refuse(self, expected: str) -> LimbwiseError:
        found = f"'{self.word[:20]}'" if self.word else "nothing more"
        return LimbwiseError(
            f"'{self.file_name}' has {found} at line {self.line}, where {expected} should be. "
            "Correct it there, or export the file again"
        )

    def _expect(self, keyword: str, or_else: str = "") -> None:
        if self.word.upper().rstrip(":") != keyword:
            raise self._refuse(or_else or keyword)
        self._take()

    def _rest_of_name(self) -> str:
        words = []
        line = self.line
        while self.word not in ("{", "") and self.line == line:
            words.append(self._take())
        return "_".join(words)  # as Blender names it, so that saved bone maps fit

    def _offset(self) -> list[float]:
        self._expect("{")
        self._expect("OFFSET")
        offset = []
        for _ in range(3):
            if (value := _number(self.word)) is None:
                raise self._refuse("a number")
            offset.append(value)
            self._take()
        self.lines += ["{", "OFFSET {} {} {}".format(*offset)]
        return offset

    def _channels(self, offset: list[float]) -> None:
        given: list[str] = []
        if self.word.upper().rstrip(":") == "CHANNELS":
            self._take()
            if self.word not in list("0123456"):
                raise self._refuse("a channel count of 0 to 6")
            for _ in range(int(self._take())):
                if self.word.lower() not in set(CHANNELS) - set(given):
                    raise self._refuse("another position or rotation channel")
                given.append(self._take().lower())
        # Blender reads a missing axis from the end of the row, so all three are always written.
        kinds = {channel[1:] for channel in given}
        written = given + [c for c in CHANNELS if c[1:] in kinds and c not in given]
        self.columns += range(len(self.defaults), len(self.defaults) + len(given))
        self.defaults += [[*offset, 0.0, 0.0, 0.0][CHANNELS.index(c)] for c in written]
        self.lines.append(f"CHANNELS {len(written)} {' '.join(written)}")

    def _joint(self, keyword: str, depth: int) -> None:
        check_limit(self.file_name, "levels of joints", depth, MAX_DEPTH)
        check_limit(self.file_name, "joints", len(self.names) + 1, MAX_JOINTS)
        self.lines.append(f"{keyword} {joint_alias(len(self.names))}")
        self.names.append(self._rest_of_name() or "Joint")
        self._channels(self._offset())
        while self.word != "}":
            if self.word.lower() in ("end", "endsite"):
                self._rest_of_name()
                self.lines.append("End Site")
                self._offset()
                self._expect("}")
                self.lines.append("}")
            else:
                self._expect("JOINT", or_else="JOINT, End Site or }")
                self._joint("JOINT", depth + 1)
        self.lines.append(self._take())
