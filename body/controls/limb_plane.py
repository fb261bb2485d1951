"""The plane in which a limb bends, and where its pole stands in it."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from .plan import IkLimb

CLEAR_BEND = 0.02  # of a limb's length; a knee nearer to straight points as its thigh does


@dataclass(eq=False)
class LimbPlane:
    """Arrays lead with a frame axis."""

    start: np.ndarray  # the hip
    axes: np.ndarray  # (frames, 3, 3): X runs to the ankle, and Y to the knee's side
    knee: np.ndarray  # (frames, 2): how far along X, and how far from it
    reach: np.ndarray  # from hip to ankle
    length: np.ndarray  # by way of the knee

    @classmethod
    def of(cls, limb: IkLimb, parts: np.ndarray) -> LimbPlane:
        """parts: (frames, bones, 4, 4)."""
        start, middle, end = (parts[:, b, :3, 3] for b in (limb.root, limb.middle, limb.end))
        upper, whole = middle - start, end - start
        along, length = rot.unit(whole), rot.norm(upper) + rot.norm(end - middle)
        natural = rot.unit(rot.reject(parts[:, limb.root, :3, :3] @ limb.bend, along))
        aside = rot.reject(upper, along)
        shown = aside / length.clip(rot.TINY)[:, None]
        # IK cannot bend a knee backward, and must not turn the leg round to try.
        forward = rot.dot(shown, natural)
        shown += natural * (np.hypot(forward.clip(0), CLEAR_BEND) - forward)[:, None]
        side = rot.unit(shown)
        axes = rot.from_columns(along, side, rot.cross(along, side))
        knee = np.column_stack([rot.dot(upper, along), rot.norm(aside)])
        return cls(start, axes, knee, rot.norm(whole), length)

    def of_frames(self, rows: np.ndarray) -> LimbPlane:
        """rows: in order, and each once."""
        if len(rows) == len(self.start):
            return self
        return LimbPlane(*(getattr(self, each.name)[rows] for each in fields(self)))

    @cached_property
    def fold(self) -> np.ndarray:
        """0 for a straight limb and 1 for a shut one; it grows evenly with the bend."""
        return np.sqrt((1 - self.reach / self.length.clip(rot.TINY)).clip(0))

    def azimuth(self, vectors: np.ndarray) -> np.ndarray:
        """The angle about the limb's axis, from the knee's side."""
        return np.arctan2(rot.dot(vectors, self.axes[..., 2]), rot.dot(vectors, self.axes[..., 1]))

    def pole_offset(self, pole: np.ndarray) -> np.ndarray:
        """(frames, 3): how far past the knee along and out from the axis, and its azimuth."""
        local = rot.rotate(rot.transposed(self.axes), pole - self.start)
        out = np.hypot(local[:, 1], local[:, 2])
        beyond = (np.column_stack([local[:, 0], out]) - self.knee) / self.length[:, None]
        return np.column_stack([beyond, np.arctan2(local[:, 2], local[:, 1])])

    def pole(self, offset: np.ndarray, swivel: np.ndarray) -> np.ndarray:
        """(frames, 3): the pole that keeps this offset, turned about the axis by `swivel`."""
        along, out = (self.knee + offset[:, :2] * self.length[:, None]).T
        out, angle = np.maximum(out, CLEAR_BEND * self.length), offset[:, 2] + swivel
        local = np.column_stack([along, out * np.cos(angle), out * np.sin(angle)])
        return self.start + rot.rotate(self.axes, local)
