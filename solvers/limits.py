"""How far each joint may turn and slide.

A joint's rotation is a swing after a twist, as in Blender's own IK limits. Its three angles are the
swing about X, the twist about Y and the swing about Z. Two swing limits bound an ellipse.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cache

import numpy as np

from . import rotations as rot
from . import swing_twist
from .skeleton import Pose

SWING = slice(0, 3, 2)
NO_ROOM = 1e-4  # radians: a side of an ellipse this narrow is a wall


def _three(value: float | bool) -> np.ndarray:
    return field(default_factory=lambda: np.full(3, value))


@dataclass(frozen=True, eq=False)
class JointLimit:
    """One bone's freedom. The default turns any way and does not slide."""

    low: np.ndarray = _three(-np.inf)
    high: np.ndarray = _three(np.inf)
    held: np.ndarray = _three(False)  # these angles keep whatever value they have
    mobility: np.ndarray = _three(1.0)  # each angle's share of the motion
    # The bone's rotation channel is before @ (the rotation that the angles give) @ after.T.
    before: np.ndarray = field(default_factory=rot.IDENTITY.copy)
    after: np.ndarray = field(default_factory=rot.IDENTITY.copy)
    centre: np.ndarray = _three(0.0)  # added to the angles when they are shown
    euler: str = ""  # an order, if the angles are Euler angles because one of those is locked
    bend: np.ndarray = _three(0.0)  # a knee's or elbow's natural axis, in the bone's own space
    trunk: np.ndarray | None = None  # a shoulder's outward, backward and up, in its socket
    movable: np.ndarray = _three(False)  # the axes of its location channel that may change
    sliding: bool = False  # it slides whenever it is in a chain, and not only as the hips
    slide_low: np.ndarray = _three(-np.inf)
    slide_high: np.ndarray = _three(np.inf)

    @property
    def is_ball(self) -> bool:
        """Whether nothing restrains it or favours one axis."""
        bounded = np.isfinite(self.low).any() or np.isfinite(self.high).any()
        return not (bounded or self.held.any() or np.ptp(self.mobility))

    @property
    def hinge(self) -> np.ndarray | None:
        """The one axis that it swings about, in its own untwisted space."""
        if self.held[0] == self.held[2]:
            return None
        return self.after[:, 2 if self.held[0] else 0]


class Limits:
    """Every joint's limit, each found when it is first needed."""

    def __init__(self, find: Callable[[int], JointLimit] = lambda bone: JointLimit()) -> None:
        self.of = cache(find)

    def ranges(self, bones: Iterable[int]) -> Ranges:
        return Ranges.stacked([self.of(int(bone)) for bone in bones])

    def clamp(
        self, pose: Pose, bones: Iterable[int], example: Pose | None = None
    ) -> tuple[Pose, list[int]]:
        """The pose with these bones' rotations within limits, and the bones that were not.

        example: where it is itself outside a limit, that much is allowed, and locked angles keep
            its values. The rest pose by default. One frame, or as many as `pose`.
        """
        chosen = np.array([b for b in bones if not self.of(int(b)).is_ball], dtype=int)
        if not len(chosen):
            return pose.copy(), []
        ranges = self.ranges(chosen)
        start = ranges.angles(rot.IDENTITY if example is None else example.rotation[:, chosen])
        angles = ranges.angles(pose.rotation[:, chosen])
        clamped = ranges.admitting(start).clamp(angles)
        cut = np.abs(clamped - angles).max(axis=-1) > 1e-6
        result = pose.copy()
        result.rotation[:, chosen] = np.where(
            cut[..., None, None], ranges.rotations(clamped), pose.rotation[:, chosen]
        )
        return result, chosen[cut.any(axis=0)].tolist()


@dataclass(frozen=True, eq=False)
class Ranges:
    """Several joints' limits as arrays. Angles are (..., joints, 3)."""

    low: np.ndarray  # bounds on single angles
    high: np.ndarray
    held: np.ndarray
    # (..., joints, 2): one over the ellipse's half axes in the swing's quaternion, or 0.
    narrow_low: np.ndarray
    narrow_high: np.ndarray
    before: np.ndarray
    after: np.ndarray
    eulers: tuple[tuple[int, str], ...]

    @classmethod
    def stacked(cls, limits: list[JointLimit]) -> Ranges:
        def column(name: str, *shape: int) -> np.ndarray:
            return np.reshape([getattr(limit, name) for limit in limits], (len(limits), *shape))

        low, high, held = column("low", 3), column("high", 3), column("held", 3) > 0
        oval = ~held[:, SWING].any(axis=1, keepdims=True)
        narrow = []
        for bounds, sign in ((low, -1), (high, 1)):
            reach = np.abs(bounds[:, SWING])
            curved = oval & np.isfinite(reach) & (reach > NO_ROOM)
            narrow.append(curved / np.sin(reach.clip(NO_ROOM, np.pi) / 2))
            bounds[:, SWING][curved] = sign * np.inf
        eulers = tuple((joint, limit.euler) for joint, limit in enumerate(limits) if limit.euler)
        frames = column("before", 3, 3), column("after", 3, 3)
        return cls(low, high, held, narrow[0], narrow[1], *frames, eulers)

    def of_joint(self, joint: int) -> Ranges:
        """One joint's alone, still with an axis for joints."""
        return self.of_joints(np.array([joint]))

    def of_joints(self, joints: np.ndarray) -> Ranges:
        """They may repeat."""
        arrays = {f.name: getattr(self, f.name)[joints] for f in fields(self)[:-1]}
        eulers = [(at, o) for j, o in self.eulers for at in np.flatnonzero(joints == j).tolist()]
        return Ranges(**arrays, eulers=tuple(eulers))

    def of_frames(self, rows: np.ndarray) -> Ranges:
        """On some frames, if it admits a clip."""
        axes = {"low": 2, "high": 2, "narrow_low": 2, "narrow_high": 2, "before": 3}
        by_frame = {n: v for n, count in axes.items() if (v := getattr(self, n)).ndim > count}
        return replace(self, **{name: values[rows] for name, values in by_frame.items()})

    def admitting(self, angles: np.ndarray) -> Ranges:
        """Widened to take in these angles, so that they do not jump. Held angles stay at them."""
        parts, narrow, size = self._swing(angles)
        # Only the half axes on the swing's own side grow, and mostly the one that it lies along.
        scaled = np.abs(parts * narrow)
        lesser = np.minimum(scaled.min(axis=-1, keepdims=True), np.sqrt(0.5))
        wanted = np.minimum(scaled, np.sqrt(1 - lesser**2))
        narrow = np.where(
            (size[..., None] > 1) & (scaled > 0), wanted / (np.abs(parts) + rot.TINY), narrow
        )
        return replace(
            self,
            low=np.where(self.held, angles, np.minimum(self.low, angles)),
            high=np.where(self.held, angles, np.maximum(self.high, angles)),
            narrow_low=np.where(parts < 0, narrow, self.narrow_low),
            narrow_high=np.where(parts < 0, self.narrow_high, narrow),
        )

    def angles(self, rotations: np.ndarray) -> np.ndarray:
        """For (..., joints, 3, 3) rotation channels."""
        turns = rot.transposed(self.before) @ rotations @ self.after
        angles = swing_twist.to_angles(turns)
        for joint, order in self.eulers:
            angles[..., joint, :] = swing_twist.nearest_euler(
                turns[..., joint, :, :], order, self.held[joint]
            )
        return angles

    def rotations(self, angles: np.ndarray) -> np.ndarray:
        turns = swing_twist.from_angles(angles)
        for joint, order in self.eulers:
            turns[..., joint, :, :] = rot.from_euler(angles[..., joint, :], order)
        return self.before @ turns @ rot.transposed(self.after)

    def axes(self, angles: np.ndarray) -> np.ndarray:
        """(..., joints, 3, 3): in rows, the turn in the bone's posed frame for a unit of each."""
        axes = swing_twist.axes(angles)
        for joint, order in self.eulers:
            axes[..., joint, :, :] = swing_twist.euler_axes(angles[..., joint, :], order)
        return axes @ rot.transposed(self.after)

    def _swing(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The swing's quaternion x and z, their gains, and its size: 1 on the ellipse."""
        swing = angles[..., SWING]
        angle = np.hypot(swing[..., :1], swing[..., 1:]) + 1e-12
        parts = swing * (np.sin(np.minimum(angle, np.pi) / 2) / angle)
        narrow = np.where(swing < 0, self.narrow_low, self.narrow_high)
        scaled = parts * narrow
        return parts, narrow, np.hypot(scaled[..., 0], scaled[..., 1])

    def clamp(self, angles: np.ndarray) -> np.ndarray:
        angles = np.minimum(np.maximum(angles, self.low), self.high)
        parts, narrow, size = self._swing(angles)
        outside = size > 1
        if outside.any():
            parts = np.where(narrow > 0, parts / np.maximum(size, 1)[..., None], parts)
            sine = np.hypot(parts[..., :1], parts[..., 1:]).clip(1e-12, 1)
            inside = parts * (2 * np.arcsin(sine) / sine)
            angles[..., SWING] = np.where(outside[..., None], inside, angles[..., SWING])
        return angles

    def swing_margins(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each swing is inside its ellipse, roughly in radians, and the (..., 2) slope."""
        parts, narrow, size = self._swing(angles)
        swing = angles[..., SWING]
        angle = np.hypot(swing[..., :1], swing[..., 1:]) + 1e-12
        half, radial = np.minimum(angle, np.pi) / 2, swing / angle
        by_parts = parts * narrow**2 / np.maximum(size, 1e-12)[..., None]
        across = np.sin(half) / angle
        along = (np.cos(half) / 2 - across) * rot.dot(by_parts, radial)[..., None]
        radians = 2 / np.maximum(np.maximum(self.narrow_low, self.narrow_high).max(axis=-1), 1)
        return (1 - size) * radians, -(across * by_parts + along * radial) * radians[..., None]
