"""The ground: its height under any point. Where there is none, features take `None`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np


class Ground(ABC):
    @abstractmethod
    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        """Under (frames, ..., 3) points; NaN past its edge.

        part: of the body that the points belong to, if that is known.
        """

    def of_frames(self, rows: np.ndarray) -> Ground:
        return self


@dataclass(frozen=True)
class FlatGround(Ground):
    level: float

    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        return np.full(points.shape[:-1], self.level)


@dataclass(frozen=True, eq=False)
class SteppedGround(Ground):
    """What a capture shows of it: the level under each foot on each frame.

    The rest of the body only has to clear the lowest of those.
    """

    feet: list[str]
    levels: np.ndarray  # (frames, feet)
    # For a part, (frames,) bool: it is past the edge.
    edges: dict[str, np.ndarray] = field(default_factory=dict)

    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        own = self.levels[:, self.feet.index(part)] if part in self.feet else self.levels.min(1)
        own = np.where(self.edges.get(part, False), np.nan, own)
        return np.broadcast_to(own, points.shape[-2::-1]).T

    def of_frames(self, rows: np.ndarray) -> Ground:
        edges = {part: past[rows] for part, past in self.edges.items()}
        return replace(self, levels=self.levels[rows], edges=edges)


@dataclass(frozen=True)
class MeshGround(Ground):
    """It may have floors above floors, so it is the first surface below a point that counts."""

    cast: Callable[[float, float, float], float]  # straight down from x, y, z

    def heights(self, points: np.ndarray, part: str = "") -> np.ndarray:
        found = [self.cast(*point) for point in points.reshape(-1, 3).tolist()]
        return np.reshape(found, points.shape[:-1])
