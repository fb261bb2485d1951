"""The freedoms that a solver may use."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .rotations import IDENTITY


@dataclass(frozen=True, eq=False)
class Joints:
    """A list of freedoms, each a turn or a slide of one bone.

    A turn's axis is in the bone's posed frame, so a hinge keeps its axis. A slide's axis is in the
    space of the bone's location channel.
    """

    bones: np.ndarray  # (freedoms,) index
    axes: np.ndarray  # (freedoms, 3), unit
    slides: np.ndarray  # (freedoms,) bool
    mobility: np.ndarray  # (freedoms,) positive: a freedom's share of the motion

    def __len__(self) -> int:
        return len(self.bones)

    @classmethod
    def turning(cls, bone: int, axes: np.ndarray = IDENTITY, mobility: float = 1.0) -> Joints:
        """A ball joint; or, given one axis, a hinge."""
        return cls._of(bone, axes, False, mobility)

    @classmethod
    def sliding(cls, bone: int, axes: np.ndarray = IDENTITY, mobility: float = 1.0) -> Joints:
        return cls._of(bone, axes, True, mobility)

    @classmethod
    def _of(cls, bone: int, axes: np.ndarray, slides: bool, mobility: float) -> Joints:
        axes = np.reshape(axes, (-1, 3))
        count = len(axes)
        return cls(np.full(count, bone), axes, np.full(count, slides), np.full(count, mobility))

    @classmethod
    def joined(cls, parts: Iterable[Joints]) -> Joints:
        every = [cls.turning(0, np.empty((0, 3))), *parts]
        return cls(
            np.concatenate([part.bones for part in every]),
            np.concatenate([part.axes for part in every]),
            np.concatenate([part.slides for part in every]),
            np.concatenate([part.mobility for part in every]),
        )
