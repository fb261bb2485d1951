"""Which bones may move for a goal."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field

from . import rotations as rot
from .joints import Joints
from .limits import Limits


@dataclass(frozen=True)
class Chain:
    """Bones by index, each with its share of the motion. `a | b` joins two."""

    turns: dict[int, float] = field(default_factory=dict)
    slides: dict[int, float] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.turns or self.slides)

    def __or__(self, other: Chain) -> Chain:
        return Chain(_larger(self.turns, other.turns), _larger(self.slides, other.slides))

    @property
    def bones(self) -> set[int]:
        return {*self.turns, *self.slides}

    def without(self, bones: Collection[int]) -> Chain:
        return Chain(
            {bone: share for bone, share in self.turns.items() if bone not in bones},
            {bone: share for bone, share in self.slides.items() if bone not in bones},
        )

    def stiffened(self, bones: Collection[int], factor: float) -> Chain:
        return Chain(
            {b: share * (factor if b in bones else 1) for b, share in self.turns.items()},
            {b: share * (factor if b in bones else 1) for b, share in self.slides.items()},
        )

    def joints(self, limits: Limits) -> Joints:
        """The freedoms for the clip solver. Pair them with `goals.within_limits.limit_goals`.

        A joint with two free angles has no two fixed axes, so it gets three and its limit goal
        holds the third.
        """
        parts = []
        for bone, share in sorted(self.turns.items()):
            limit = limits.of(bone)
            for axis in range(3):
                if not limit.held[axis] or limit.held.sum() == 1:
                    mobility = share * limit.mobility[axis]
                    parts.append(Joints.turning(bone, limit.after[:, axis], mobility))
        for bone, share in sorted(self.slides.items()):
            parts.append(Joints.sliding(bone, rot.IDENTITY[limits.of(bone).movable], share))
        return Joints.joined(parts)


def _larger(first: dict[int, float], second: dict[int, float]) -> dict[int, float]:
    return {bone: max(first.get(bone, 0), second.get(bone, 0)) for bone in first | second}
