"""One lock's settings as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...solvers import rotations as rot
from ..signals import smoothstep
from .kinds import LockKind


class FrameRange(NamedTuple):
    start: int
    end: int  # inclusive
    ease_in: int = 0  # frames before the start
    ease_out: int = 0


@dataclass(eq=False)
class LockSpec:
    """The fields are those of docs/formats/locks.md, with bones by index."""

    kind: LockKind
    bone: int
    label: str = ""
    index: int = -1  # its place among the armature's locks
    weight: float = 1.0
    chain: str = "AUTO"
    base: int | None = None
    other: int | None = None  # the bone that an Attach lock holds on to
    offset: np.ndarray = field(default_factory=lambda: np.zeros(3))
    held_axes: str = "ALL"
    aim_axis: np.ndarray = field(default_factory=rot.Y.copy)
    # (frames or 1, 4, 4): the space of the next three. It moves if the lock follows an object.
    space: np.ndarray = field(default_factory=lambda: np.eye(4)[None])
    location: np.ndarray = field(default_factory=lambda: np.zeros(3))
    rotation: np.ndarray = field(default_factory=rot.IDENTITY.copy)
    direction: np.ndarray = field(default_factory=rot.Z.copy)
    follows: bool = False
    ranges: Sequence[FrameRange] = ()
    is_plant: bool = False

    @property
    def axes(self) -> np.ndarray:
        """(frames or 1, 3, 3): the space's, without scale."""
        return rot.orthonormal(self.space[:, :3, :3])

    @property
    def place(self) -> np.ndarray:
        """(frames or 1, 3): `location` in the world."""
        return self.space[:, :3, :3] @ self.location + self.space[:, :3, 3]

    def strength(self, frames: np.ndarray) -> np.ndarray:
        return strength(self.ranges, frames)


def strength(ranges: Sequence[FrameRange], frames: np.ndarray) -> np.ndarray:
    """(frames,): 1 within the ranges, easing to 0 outside them. With no range, always 1."""
    result = np.full(len(frames), 0.0 if ranges else 1.0)
    for span in ranges:
        if span.start <= span.end:
            before = (span.start - frames) / (span.ease_in + 1)
            after = (frames - span.end) / (span.ease_out + 1)
            result = np.maximum(result, smoothstep(1 - np.maximum(before, after).clip(0, 1)))
    return result
