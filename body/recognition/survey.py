"""A skeleton's joints, as recognition measures them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from ...solvers.kinematics import World
from ...solvers.skeleton import Skeleton
from .names import Hint

NONE = -1
MOST_FRAMES = 16
SAME_SPOT = 0.004  # of the skeleton's size


class Survey:
    """Points are numbered as the bones whose heads they are. Tails follow, as a last resort."""

    def __init__(self, skeleton: Skeleton, world: World, hints: list[Hint]) -> None:
        self.skeleton, self.world, self.hints = skeleton, world, hints
        self.parents: list[int] = skeleton.parents.tolist()
        self.children = skeleton.children
        rows = np.linspace(0, len(world) - 1, min(len(world), MOST_FRAMES)).astype(int)
        matrix = np.nan_to_num(world.matrix[rows], posinf=0, neginf=0)
        heads = matrix[..., :3, 3]
        tails = heads + matrix[..., :3, 1] * skeleton.lengths[:, None]
        self.points = np.concatenate([heads, tails], axis=1)  # (frames, 2 * bones, 3)
        self.is_still = len(rows) == 1
        self._tracks = self.points.swapaxes(0, 1).tolist()
        self._gaps: dict[tuple[int, int], float] = {}

    def tail(self, bone: int) -> int:
        return bone + len(self.parents)

    def gap(self, first: int, second: int) -> float:
        """The mean distance between two points."""
        if (first, second) not in self._gaps:
            distances = map(math.dist, self._tracks[first], self._tracks[second])
            self._gaps[first, second] = sum(distances) / len(self.points)
        return self._gaps[first, second]

    def together(self, first: int, second: int) -> bool:
        return self.gap(first, second) <= SAME_SPOT * self.size

    def vector(self, start: int, end: int) -> np.ndarray:
        """(frames, 3)"""
        return self.points[:, end] - self.points[:, start]

    @cached_property
    def size(self) -> float:
        """About a body's height. Roots are left out: one may stay behind as the body walks off."""
        carried = np.flatnonzero(self.skeleton.parents >= 0)
        heads = self.points[:, carried] if len(carried) > 1 else self.points
        away = rot.norm(heads - np.median(heads, axis=1, keepdims=True))
        return 1.5 * float(np.median(np.quantile(away, 0.95, axis=1)))

    @cached_property
    def depths(self) -> list[int]:
        depths = np.zeros(len(self.parents), dtype=int)
        for depth, level in enumerate(self.skeleton.levels):
            depths[level] = depth
        return depths.tolist()

    def fork(self, first: int, second: int) -> int:
        """The nearest bone that is, or carries, both."""
        while first != second and NONE not in (first, second):
            if self.depths[first] > self.depths[second]:
                first = self.parents[first]
            else:
                second = self.parents[second]
        return first if first == second else NONE

    def carries(self, above: int, below: int) -> bool:
        return self.fork(above, below) == above

    def between(self, above: int, below: int) -> list[int]:
        """The bones on the way down, without either end."""
        line = self.skeleton.lineage(below)[1:]
        return line[: line.index(above) if above in line else None][::-1]

    def means(self, bone: int, part: str) -> bool:
        return part in self.hints[bone].parts and not self.hints[bone].helper

    def are_kin(self, first: int, second: int) -> bool:
        """Whether their names begin alike, as those of a control rig's deforming bones do."""
        return self.skeleton.names[first][:3] == self.skeleton.names[second][:3]

    def finger_count(self, bone: int) -> int:
        """How many chains, as against lone bones, fan out from this one."""
        return sum(bool(self.children[child]) for child in self.children[bone])


@dataclass(frozen=True)
class Limb:
    bones: tuple[int, ...]  # one to three, from the body outward
    end: int  # the point where its wrist or ankle is

    @property
    def start(self) -> int:
        return self.bones[0]

    def length(self, survey: Survey) -> float:
        joints = (*self.bones[:2], self.end)
        return sum(map(survey.gap, joints, joints[1:]))


Pair = tuple[Limb, Limb]


def mean_cosine(first: np.ndarray, second: np.ndarray) -> float:
    """Of the angle between two (frames, 3) vectors."""
    return float((rot.unit(first) * rot.unit(second)).sum() / len(first))
