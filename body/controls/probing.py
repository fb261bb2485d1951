"""Nudge a rig's controls, and measure what follows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from .spaces import SpaceReader, Spaces
from .wiring import Wiring

NUDGE = 0.1  # radians, or limb lengths; well over the error of Blender's IK, and well within reach
SLIDE_NUDGE = 0.03

# Given nodes and their channels on some frames, returns (frames, all nodes, 4, 4) as evaluated.
Play = Callable[[Sequence[int], Pose], np.ndarray]
# Given those matrices, returns the (frames, bones, 4, 4) of the working skeleton.
ReadParts = Callable[[np.ndarray], np.ndarray]


@dataclass(eq=False)
class Response:
    """What each free channel of one node does, per radian or per unit of distance.

    Arrays lead with the channel. Nothing is said of what the node cannot move.
    """

    axes: np.ndarray  # (channels, 3): the nudges, in armature space
    channels: np.ndarray  # (channels,) which of the three they are
    turns: np.ndarray  # (channels, bones, 3): each part's rotation vector
    shifts: np.ndarray  # (channels, bones, 3): each part's joint
    rows: np.ndarray  # (channels,) the frames on which they were played

    def __len__(self) -> int:
        return len(self.axes)


class Probe:
    """Candidates that have no part in common are nudged on the same frame."""

    def __init__(
        self,
        wiring: Wiring,
        nodes: Sequence[int],
        free: np.ndarray,
        witnesses: np.ndarray,
        probed: np.ndarray,
        play: Play,
        read_parts: ReadParts,
    ) -> None:
        """free: (candidates, 6) bool, the location and rotation channels to try.

        witnesses: (bones,) nodes. probed: (bones,) bool, the parts that are of interest.
        """
        self.wiring, self.nodes, self.play, self.read_parts = wiring, list(nodes), play, read_parts
        self.reader = SpaceReader(wiring, nodes)
        reach = np.zeros((len(nodes), len(wiring)), bool)
        for column, node in enumerate(nodes):
            reach[column, wiring.downstream([node])] = True
        self.feeds = reach[:, witnesses] & probed  # (candidates, bones)
        self.carries = reach[:, self.nodes]  # (candidates, candidates)
        self.free = free

    def frames_for(self, columns: Sequence[int]) -> list[int]:
        """The frame on which to make each of these nudges, given by its candidate."""
        masks = [int.from_bytes(np.packbits(parts).tobytes(), "big") for parts in self.feeds]
        taken: list[int] = []  # for each frame, a bit for each part that is moved on it
        found = [0] * len(columns)
        for index in sorted(range(len(columns)), key=lambda i: -masks[columns[i]].bit_count()):
            mask = masks[columns[index]]
            frame = next((n for n, used in enumerate(taken) if not used & mask), len(taken))
            taken += [0] * (frame == len(taken))
            taken[frame] |= mask
            found[index] = frame
        return found

    def show(self, channels: Pose) -> tuple[np.ndarray, Spaces]:
        """The parts' matrices, and the candidates' spaces."""
        shown = self.play(self.nodes, channels)
        return self.read_parts(shown), self.reader.read(shown, channels)


class ProbeSurvey:
    """Every candidate's effect on one pose, given as its one-frame `channels`."""

    def __init__(self, probe: Probe, channels: Pose, length: float) -> None:
        self.probe, self.length = probe, length
        _, spaces = probe.show(channels)
        sizes = rot.norm(rot.transposed(spaces.slide[0])).clip(rot.TINY)
        self._rows = np.zeros(probe.free.shape, dtype=int)  # the first frame is not nudged
        self._rows[probe.free] = 1 + np.array(probe.frames_for(probe.free.nonzero()[0].tolist()))
        nudged = channels.of_frames(np.zeros(1 + self._rows.max(), dtype=int))
        for column, channel in np.argwhere(probe.free).tolist():
            row, axis = self._rows[column, channel], channel % 3
            if channel < 3:
                nudged.location[row, column, axis] += SLIDE_NUDGE * length / sizes[column, axis]
            else:
                turn = rot.about(rot.IDENTITY[axis], NUDGE)
                nudged.rotation[row, column] = turn @ channels.rotation[0, column]
        self.shown, self.spaces = probe.show(nudged)
        self.parts = self.shown[0]
        self.heads = self.parts[:, :3, 3]
        rotations = rot.orthonormal(self.shown[..., :3, :3])
        self.rotations = rotations[0]
        self._turns = rot.to_vector(rotations @ rot.transposed(self.rotations))
        self._shifts = self.shown[..., :3, 3] - self.heads

    @cached_property
    def sliding(self) -> list[Response]:
        axes = rot.unit(rot.transposed(self.spaces.slide[0]))
        step = SLIDE_NUDGE * self.length
        return [self._response(column, 0, axes[column], step) for column in range(len(axes))]

    @cached_property
    def turning(self) -> list[Response]:
        turn = self.spaces.turn[0]
        axes = rot.transposed(turn) * np.sign(rot.determinant(turn))[:, None, None]
        return [self._response(column, 3, axes[column], NUDGE) for column in range(len(axes))]

    def _response(self, column: int, first: int, axes: np.ndarray, step: float) -> Response:
        channels = np.flatnonzero(self.probe.free[column, first : first + 3])
        rows = self._rows[column, first + channels]
        scale = self.probe.feeds[column, :, None] / step
        turns, shifts = self._turns[rows] * scale, self._shifts[rows] * scale
        return Response(axes[channels], channels, turns, shifts, rows)
