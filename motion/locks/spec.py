"""One lock's settings as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ..signals import smoothstep
from .kinds import ANKLE_BEND, LockKind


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
    # A Plant lock's. Each may also be given for each frame.
    toe_rotation: np.ndarray = field(default_factory=rot.IDENTITY.copy)  # in the flat foot's frame
    ankle_bend: float | np.ndarray = ANKLE_BEND
    follows: bool = False
    ranges: Sequence[FrameRange] = ()
    is_plant: bool = False
    keyed: bool = False
    frame: float = 0.0  # on which its target was set

    @property
    def follows_keys(self) -> bool:
        """Whether it is a pin that is wherever the key poses have its bone."""
        return self.keyed and self.kind.pins and not (self.ranges or self.follows)

    def gives_way_to_commands(self, move_locks: bool) -> bool:
        """Whether a command may move its limb elsewhere. move_locks: the lock then goes along."""
        return self.follows_keys or (
            move_locks and self.kind.pins and not (self.ranges or self.follows)
        )

    @property
    def axes(self) -> np.ndarray:
        """(frames or 1, 3, 3): the space's, without scale."""
        return rot.orthonormal(self.space[:, :3, :3])

    @property
    def place(self) -> np.ndarray:
        """(frames or 1, 3): `location` in the world."""
        return self.space[:, :3, :3] @ self.location + self.space[:, :3, 3]

    def world_rotation(self, world: World) -> np.ndarray:
        """(frames or 1, 3, 3): `rotation` in the world, mirrored if the bone is."""
        axes = self.axes
        mirrored = rot.determinant(axes) * rot.determinant(world.rotation(self.bone)[:1])
        return axes @ self.rotation * mirrored[:, None, None]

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
