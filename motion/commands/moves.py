"""Unfold a command into plain moves: calls followed, parameters filled in and sides mirrored."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...body.articulation import TRUNK_JOINTS
from ...body.roles import other_side, side_of
from .command import DIRECTIONS, NUMBERS, Command, Step
from .library import Library
from .messages import subject_of

MAX_AMOUNT = 10.0


@dataclass(frozen=True)
class Use:
    """How a command is applied."""

    amount: float = 1.0
    mirror: bool = False
    only: str = ""  # L or R: leave out the steps that are not for this side
    parameters: Mapping[str, float] = field(default_factory=dict)  # in their own units


@dataclass(frozen=True, eq=False)
class Move:
    step: Step  # holds plain numbers, and is mirrored already unless it names a bone
    amount: float
    mirrored: bool
    human_ranges: bool
    # An absolute move at less than full amount starts from the pose that its command began in.
    # These stand for the commands that it is within and that have an amount of their own.
    scopes: tuple[object, ...]

    @property
    def subject(self) -> str:
        """What it moves, for a message."""
        return subject_of(self.step)

    @property
    def absolute(self) -> bool:
        return self.step.get("mode") != "relative"

    def vector(self, names: tuple[str, ...]) -> np.ndarray:
        return np.array([self.step.get(name, 0.0) for name in names], dtype=float)


def unfold(
    library: Library, command: Command, use: Use, scopes: tuple[object, ...] = ()
) -> Iterator[Move]:
    values = {
        p.name: min(max(use.parameters.get(p.name, p.default), p.low), p.high)
        for p in command.parameters
    }
    for stored in command.steps:
        filled: Step = stored | {n: _number(stored[n], values) for n in NUMBERS if n in stored}
        for mirror in (use.mirror, not use.mirror) if stored.get("both_sides") else (use.mirror,):
            step = _mirrored(filled) if mirror else filled
            if step["do"] != "run":
                if not use.only or _side(step) == use.only:
                    yield Move(step, use.amount, mirror, command.human_ranges, scopes)
            elif not use.only or step.get("only", use.only) == use.only:
                amount = step.get("amount", 1.0)
                inner = replace(
                    use,
                    amount=float(np.clip(use.amount * amount, -MAX_AMOUNT, MAX_AMOUNT)),
                    mirror=mirror != step.get("mirror", False),
                    only=step.get("only", use.only),
                    parameters={
                        n: _number(v, values) for n, v in step.get("parameters", {}).items()
                    },
                )
                within = scopes if amount == 1 else (*scopes, object())
                yield from unfold(library, library.find(step["command"], command), inner, within)


def _number(value: Any, parameters: Mapping[str, float]) -> float:
    if isinstance(value, dict):
        return parameters[value["parameter"]] * value.get("times", 1) + value.get("plus", 0)
    return float(value)


def _side(step: Step) -> str:
    return side_of(step.get("joint") or step.get("effector", ""))


def _mirrored(step: Step) -> Step:
    central = step.get("joint") in TRUNK_JOINTS
    result = dict(step)
    for name, value in step.items():
        if name in ("joint", "effector", "at"):
            result[name] = other_side(value)
        elif name in ("hold", "on", "anchor"):
            result[name] = [other_side(effector) for effector in value]
        elif name == "only":
            result[name] = "R" if value == "L" else "L"
        elif name == "left" or (central and name in ("abduct", "twist")):
            result[name] = -value
        elif name in DIRECTIONS:
            result[name] = [-value[0], *value[1:]]
        elif name == "shape" and central:
            result[name] = [[flex, -abduct, -twist] for flex, abduct, twist in value]
    return result
