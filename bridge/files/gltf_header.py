"""Reads a glTF or VRM file's JSON before Blender does: for the limits, and for the frame rate."""

import json
import struct
from pathlib import Path
from typing import Any

from ...solvers.errors import LimbwiseError
from ..text_files import check_nesting, read_text
from .limits import MAX_BYTES, MAX_DEPTH, MAX_ELEMENTS, MAX_NODES, MAX_RATE, check_limit
from .rates import nominal_rate

USUAL_RATE = 30.0
SLOWEST_CAPTURE = 10


def checked_rate(path: Path) -> float:
    """The rate at which the animations were sampled. glTF itself only gives times in seconds."""
    try:
        text = _json_text(path)
        check_nesting(text, path.name, MAX_DEPTH)
        document = json.loads(text)
        _check_nodes(path.name, document.get("nodes", []))
        for accessor in document.get("accessors", []):
            check_limit(path.name, "elements in one array", accessor["count"], MAX_ELEMENTS)
        return _rate(document)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, struct.error):
        raise LimbwiseError(
            f"'{path.name}' is not a valid glTF file: its JSON part is missing or damaged. "
            "Export it again"
        ) from None


def _json_text(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(4) != b"glTF":
            return read_text(path, MAX_BYTES)
        _, total, length, _ = struct.unpack("<4I", file.read(16))
        if max(total, length) > path.stat().st_size:
            raise LimbwiseError(f"'{path.name}' is cut off. Copy or export it again")
        return file.read(length).decode("utf-8-sig").rstrip("\0")


def _check_nodes(name: str, nodes: list[Any]) -> None:
    check_limit(name, "nodes", len(nodes), MAX_NODES)
    level, depth = set(range(len(nodes))), 0
    while level:  # a loop of nodes is endlessly deep
        depth += 1
        check_limit(name, "levels of nodes", depth, MAX_DEPTH)
        level = {child for node in level for child in nodes[node].get("children", ())}


def _rate(document: Any) -> float:
    clocks = [
        document["accessors"][sampler["input"]]
        for animation in document.get("animations", [])
        for sampler in animation["samplers"]
    ]
    steps = [
        (clock["max"][0] - clock["min"][0]) / (clock["count"] - 1)
        for clock in clocks
        if clock["count"] > 2 and "min" in clock and "max" in clock
    ]
    step = min((step for step in steps if step >= 1 / MAX_RATE), default=1)
    if step > 1 / SLOWEST_CAPTURE:  # sparse keys, set by hand
        return USUAL_RATE
    return nominal_rate(step, 1e-4 * step) or max(USUAL_RATE, round(1 / step))
