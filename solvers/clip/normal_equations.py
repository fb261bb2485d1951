"""Assemble and solve (J^T W J + H) s = -g, which is block-banded over frames.

The cost of a block grows with the cube of its size. So freedoms that share no row, such as an arm's
and the legs', are solved apart, and each only around the frames where something pushes it. Those
that share rows only for a while are each condensed to that while, and meet there.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .. import rotations as rot
from .banded import Tridiagonal
from .cost import TemporalCost
from .linearisation import Linearisation

LARGEST_EXACT = 30  # freedoms; a larger block is cheaper to iterate on than to solve exactly
FEWEST_APART = 100  # frames; to solve parts apart on fewer saves less than the calls cost


@dataclass(frozen=True, eq=False)
class NormalEquations:
    state: Linearisation
    reads: np.ndarray  # (rows, freedoms): the pattern of J
    goals: TemporalCost  # its Hessian is W
    own: TemporalCost  # its Hessian is H
    gradient: np.ndarray  # (frames, freedoms); zero where a freedom is not free
    free: np.ndarray

    def solve(self, reach: int) -> np.ndarray:
        """The step; NaN if there is none. reach: frames beyond which a push has died away."""
        step, (weight, coupling) = np.zeros(self.gradient.shape), self.goals.hessian()
        for frames, columns in _blocks(self.reads, self.gradient, self.free, reach):
            cost = self.own.of_rows(columns)
            # The bound on acceleration slows convergence where it outweighs the velocity term.
            exact = len(columns) <= LARGEST_EXACT and len(frames) > 2
            exact = exact and bool((2 * cost.acceleration > cost.velocity[1:]).any())
            own = cost.exact_hessian() if exact else cost.hessian()
            try:
                found = _Block(self, frames, columns, weight, coupling, own).solve()
            except np.linalg.LinAlgError:
                return np.full(step.shape, np.nan)
            step[np.ix_(frames, columns)] = found.reshape(-1, len(columns))[: len(frames)]
        return step


@dataclass(frozen=True, eq=False)
class _Block:
    """Some freedoms on some frames, which nothing ties to the others."""

    whole: NormalEquations
    frames: np.ndarray
    columns: np.ndarray
    weight: np.ndarray  # the bands of W, on all frames and rows
    coupling: np.ndarray
    own: tuple[np.ndarray, ...]  # two or three bands of H, on all frames and these columns

    def solve(self) -> np.ndarray:
        """With three bands, the frames come in pairs."""
        every, grouped = np.arange(len(self.columns)), len(self.own) - 1
        parts, joined = self._parts()
        kept = np.logical_or.reduceat(joined, np.arange(0, len(joined), grouped))
        kept[0] |= not kept.any()
        if grouped * (~kept).sum() < FEWEST_APART or any(len(p) == len(every) for p in parts):
            return self._system(self.frames, every).solve()
        system = self._system(self.frames[kept.repeat(grouped)[: len(joined)]], every)
        substitutions = []
        for part in parts:
            own, substitute = self._system(self.frames, part).condensed(kept)
            places = (part + len(every) * np.arange(grouped)[:, None]).ravel()
            system.diagonal[:, places[:, None], places] = own.diagonal
            system.upper[:, places[:, None], places] = own.upper
            system.right[:, places] = own.right
            substitutions.append((places, substitute))
        found = np.zeros((len(kept), grouped * len(every)))
        found[kept] = meeting = system.solve()
        for places, substitute in substitutions:
            found[:, places] = substitute(meeting[:, places])
        return found

    def _parts(self) -> tuple[list[np.ndarray], np.ndarray]:
        """The groups of its columns that are apart for most of the time, and (frames,) bool when
        they are not. A freedom that is seldom free, such as the back, is in no group.
        """
        if len(self.frames) <= FEWEST_APART:
            return [], np.ones(len(self.frames), bool)
        free, weighs = self.whole.free[self.frames][:, self.columns], self.weight[self.frames] > 0
        usual, reads = free.mean(axis=0) > 0.5, self.whole.reads[:, self.columns]
        limbs = self.whole.state.linkage.limbs[:, self.columns]
        lasting = np.vstack([reads[weighs.mean(axis=0) > 0.5], limbs])
        parts = connected(lasting, np.flatnonzero(usual)) if usual.any() else []
        bridges = sum((reads[:, part].any(axis=1) for part in parts), np.zeros(len(reads))) > 1
        # Through a row's time terms, a freedom also meets the frames beside its own.
        beside = np.convolve(free[:, ~usual].any(axis=1), np.ones(3), "same") > 0
        return parts, weighs[:, bridges].any(axis=1) | beside

    def _system(self, frames: np.ndarray, part: np.ndarray) -> Tridiagonal:
        """On some of its frames, and these of its columns."""
        whole, columns, each = self.whole, self.columns[part], np.arange(len(part))
        weight = self.weight[frames]
        rows = np.flatnonzero(whole.reads[:, columns].any(axis=1) & weight.any(axis=0))
        block, movable = whole.state.jacobian(frames, rows, columns), whole.free[frames][:, columns]
        if not movable.all():
            block *= movable[:, None]
        tied, weight = (np.diff(frames) == 1)[:, None], weight[:, rows]
        diagonal = rot.transposed(block) @ (weight[..., None] * block)
        pull = self.coupling[frames[:-1]][:, rows] * tied
        lasting = np.flatnonzero(pull.any(axis=0))
        block, pull = block.take(lasting, axis=1), pull[:, lasting]
        upper = rot.transposed(block[:-1]) @ (-pull[..., None] * block[1:])

        middle, first, *second = (band[:, part] for band in self.own)
        steady = 1e-10 * (1 + weight.max(initial=0))  # for a freedom that nothing weighs
        diagonal[:, each, each] += np.where(movable, middle[frames] + steady, 1.0)
        tied = tied & movable[1:] & movable[:-1]
        upper[:, each, each] -= first[frames[:-1]] * tied
        system = Tridiagonal(diagonal, upper, -whole.gradient[frames][:, columns])
        return system.paired(second[0][frames[:-2]] * (tied[1:] & tied[:-1])) if second else system


def _blocks(
    reads: np.ndarray, gradient: np.ndarray, free: np.ndarray, reach: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The frames and columns of each block that can be solved on its own."""
    for columns in connected(reads, np.arange(reads.shape[1])):
        frames = _pushed(gradient[:, columns], free[:, columns], reach)
        starts = np.flatnonzero(np.diff(frames, prepend=-2) > 1)
        if not len(starts):
            continue
        # A joint that is seldom free, such as the back, ties the arms together only while it is.
        used = np.logical_or.reduceat(free[frames][:, columns], starts)
        firsts: dict[bytes, int] = {}
        alike = [firsts.setdefault(pattern.tobytes(), run) for run, pattern in enumerate(used)]
        kinds = np.repeat(alike, np.diff(starts, append=len(frames)))
        for kind in firsts.values():
            whole = used[kind].all()
            for part in [columns] if whole else connected(reads, columns[used[kind]]):
                own = frames[kinds == kind]
                own = own[free[own][:, part].any(axis=1)]
                if gradient[own][:, part].any():
                    yield own, part


def _pushed(gradient: np.ndarray, free: np.ndarray, reach: int) -> np.ndarray:
    size = np.abs(gradient).max(axis=1)
    near = np.convolve(size > 1e-4 * np.minimum(size.max(), 10), np.ones(2 * reach + 1))
    return np.flatnonzero((near[reach:-reach] > 0) & free.any(axis=1))


def connected(reads: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
    """These columns of a (rows, columns) pattern, grouped by the rows that they share."""
    reads = reads[:, columns].astype(float)
    linked = (reads.T @ reads + np.eye(len(columns))) > 0
    while ((wider := linked.astype(float) @ linked > 0) != linked).any():
        linked = wider
    labels = np.where(reads.any(axis=0), linked.argmax(axis=0), -1)  # unread ones go together
    return [columns[labels == label] for label in np.unique(labels)]
